# Fits by the packages themselves.

nlme_fit <- function(sample, start, method, to_user) {
  need("nlme")
  frame <- data.frame(z = sample$z, in_space(sample$coords))
  frame$design <- sample$design
  make <- getExportedValue("nlme", start$correlation)
  correlation <- make(start$value, form = ~ s1 + s2 + s3, nugget = start$nugget)
  control <- nlme::glsControl(tolerance = 1e-10, msTol = 1e-12, apVar = FALSE)
  fit <- nlme::gls(z ~ design - 1, frame, correlation, method = method, control = control)
  shape <- coef(fit$modelStruct$corStruct, unconstrained = FALSE)
  share <- if (start$nugget) shape[["nugget"]] else 0
  list(
    nugget = fit$sigma^2 * share, sill = fit$sigma^2 * (1 - share), range = shape[["range"]],
    objective = -2 * c(logLik(fit)) - if (method == "REML") 2 * log_units(to_user) else 0
  )
}

fields_loglik <- function(sample, model) {
  need("fields")
  # fields looks its covariance functions up by name.
  if (!"package:fields" %in% search()) {
    before <- search()
    library("fields", character.only = TRUE)
    on.exit(for (name in setdiff(search(), before)) detach(name, character.only = TRUE))
  }
  slopes <- if (ncol(sample$design) > 1) sample$design[, -1, drop = FALSE]
  fit <- fields::mKrig(sample$coords, sample$z, Z = slopes, m = 1, lambda = model$lambda,
                       cov.function = model$cov.function, cov.args = model$cov.args,
                       find.trA = FALSE)
  # mKrig's likelihood is at its own estimate of the sill.
  ratio <- fit$summary[["sigma2"]] / model$sigma2
  fit$summary[["lnProfileLike.FULL"]] - length(sample$z) / 2 * (ratio - 1 - log(ratio))
}

gstat_fit <- function(bins, start, sills, ranges, method) {
  start <- as_vgm(start)
  bins <- data.frame(bins, dir.hor = 0, dir.ver = 0, id = factor("var1"))
  bins <- structure(bins, class = c("gstatVariogram", "data.frame"))
  attr(bins, "direct") <- data.frame(id = "var1", is.direct = TRUE)
  fit <- gstat::fit.variogram(bins, start, sills, ranges, fit.method = method, debug.level = 0)
  list(psill = fit$psill, range = fit$range)
}

geomodels_semivariance <- function(term, distance) {
  param <- c(utils::modifyList(term$param, list(sill = 1, nugget = 0)), mean = 0)
  found <- GeoModels::GeoCorrFct(x = distance, corrmodel = term$corrmodel, param = param)
  term$psill * (1 - if (is.list(found)) found$corr else found)
}

most_neighbours <- function(sample, max_distance) {
  max(tabulate(pairs_within(sample, max_distance, NULL)))
}

geomodels_fit <- function(sample, start, kind, max_distance) {
  free <- c("sill", "scale", if (start$param$nugget > 0) "nugget")
  fixed <- c(start$param[setdiff(names(start$param), free)], mean = 0)
  fit <- GeoModels::GeoFit(
    data = trend_residuals(sample), coordx = sample$coords, corrmodel = start$corrmodel,
    likelihood = if (kind == "conditional") "Conditional" else "Marginal",
    type = "Pairwise", maxdist = min(max_distance, 2 * max(dist(sample$coords))),
    start = start$param[free], fixed = fixed
  )
  found <- c(as.list(fit$param), fixed)
  nugget <- found$sill * found$nugget
  list(nugget = nugget, sill = found$sill - nugget, range = found$scale)
}
