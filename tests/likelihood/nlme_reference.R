# The values in test_references.py. Run with: Rscript nlme_reference.R
library(nlme)
data(meuse, package = "sp")
cat(R.version.string, "nlme", format(packageVersion("nlme")), "\n")

report <- function(formula, correlation, method) {
  control <- glsControl(tolerance = 1e-10, msTol = 1e-12)
  fit <- gls(formula, meuse, correlation = correlation, method = method, control = control)
  shape <- coef(fit$modelStruct$corStruct, unconstrained = FALSE)
  cat(class(correlation)[1], deparse(formula), method, "\n")
  print(c(
    nugget = fit$sigma^2 * shape[["nugget"]], sill = fit$sigma^2 * (1 - shape[["nugget"]]),
    range = shape[["range"]], loglik = c(logLik(fit)), aic = AIC(fit)
  ), digits = 10)
  print(rbind(coef(fit), sqrt(diag(vcov(fit)))), digits = 8)
}

for (method in c("ML", "REML")) {
  report(log(zinc) ~ sqrt(dist), corExp(c(200, 0.2), ~ x + y, nugget = TRUE), method)
  report(log(zinc) ~ sqrt(dist), corSpher(c(400, 0.3), ~ x + y, nugget = TRUE), method)
  report(log(zinc) ~ x + y + sqrt(dist), corGaus(c(200, 0.3), ~ x + y, nugget = TRUE), method)
}
