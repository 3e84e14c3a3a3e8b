test_that("estimates, errors and the likelihood are those of nlme", {
  formula <- log(zinc) ~ sqrt(dist) + ffreq
  ours <- on_meuse(formula, FREE, method = "reml")
  theirs <- nlme::gls(formula, meuse, nlme::corExp(c(200, 0.3), ~ x + y, nugget = TRUE))
  expect_equal(coef(ours, "trend"), coef(theirs), tolerance = 1e-5)
  expect_equal(vcov(ours, "trend"), vcov(theirs), tolerance = 1e-3)
  expect_equal(c(logLik(ours), AIC(ours), BIC(ours)), c(logLik(theirs), AIC(theirs), BIC(theirs)))
  expect_equal(sum(coef(ours)[c("nugget", "sill")]), theirs$sigma^2, tolerance = 1e-4)
  expect_equal(confint(ours, 1:4, 0.9), confint(theirs, level = 0.9), tolerance = 1e-4)
  expect_identical(rownames(vcov(ours)), names(coef(ours)))
  expect_true(all(confint(ours)[, 1] < coef(ours) & coef(ours) < confint(ours)[, 2]))
  expect_equal(coef(summary(ours))[, "Std. Error"], sqrt(diag(vcov(ours))))
  expect_output(print(summary(ours)), "ffreq3")
  expect_output(print(ours), "log(zinc) ~ sqrt(dist) + ffreq", fixed = TRUE)
})

test_that("predictions and cross-validation are those of gstat", {
  models <- c(FREE,
              "anisotropic(nugget(0.05) + matern(0.2, 150, 1.5), 40, 0.5) + power(0.001, 0.5)")
  formulas <- c(log(zinc) ~ sqrt(dist) * ffreq, log(zinc) ~ x + y)
  for (k in 1:2) {
    fit <- on_meuse(formulas[[k]], models[k])
    theirs <- gstat::krige(formulas[[k]], ~ x + y, meuse, cells, as_vgm(fit), debug.level = 0)
    ours <- predict(fit, cells)
    expect_identical(ours[names(cells)], cells)
    expect_equal(c(ours$mean, ours$variance), c(theirs$var1.pred, theirs$var1.var),
                 tolerance = 1e-6)
  }
  fit <- on_meuse(log(zinc) ~ 0 + ffreq)
  theirs <- gstat::krige.cv(log(zinc) ~ ffreq, ~ x + y, meuse, as_vgm(fit), nfold = rep(1:5, 31),
                            verbose = FALSE)
  expect_equal(cross_validate(fit, rep(letters[1:5], 31))$zscore, theirs$zscore)
})

test_that("blocks, neighbours and the knots of a basis carry over to newdata", {
  fit <- on_meuse(log(zinc) ~ 1)
  offsets <- data.frame(x = c(-20, 20, 0), y = c(0, 5, 30))
  theirs <- gstat::krige(log(zinc) ~ 1, ~ x + y, meuse, cells, as_vgm(fit), block = offsets,
                         nmax = 30, debug.level = 0)
  expect_equal(predict(fit, cells, block = offsets, neighbors = 30)$mean, theirs$var1.pred,
               tolerance = 1e-6)
  expect_equal(predict(on_meuse(log(zinc) ~ poly(dist, 2)), cells[5, ]),
               predict(on_meuse(log(zinc) ~ dist + I(dist^2)), cells[5, ]))
})

test_that("a transform predicts in the units of the data", {
  logs <- predict(on_meuse(log(zinc) ~ sqrt(dist)), cells)
  fit <- on_meuse(zinc ~ sqrt(dist), transform = "log")
  zinc <- predict(fit, cells, level = 0.9, quantiles = 0.5, exceedances = 500)
  deviation <- sqrt(logs$variance)
  expect_equal(zinc$mean, exp(logs$mean + logs$variance / 2))
  expect_equal(zinc$q0.5, exp(logs$mean))
  expect_equal(zinc$upper, qlnorm(0.95, logs$mean, deviation))
  expect_equal(zinc$above500, plnorm(500, logs$mean, deviation, lower.tail = FALSE))
  expect_named(coef(on_meuse(zinc ~ 1, "exponential", transform = "boxcox"), "model"),
               c("sill", "range", "power"))
})

test_that("with next to no field, families and limits are glm's and a tobit's", {
  none <- "exponential(1e-9, 100)"
  counts <- transform(meuse, n = round(cadmium), hours = 1 + landuse %in% "W",
                      high = factor(zinc > 400))
  same_as_glm <- function(formula, family) {
    ours <- on_meuse(formula, none, counts, family = family, method = "ml")
    theirs <- glm(formula, family, counts)
    expect_equal(c(coef(ours), logLik(ours)), c(coef(theirs), logLik(theirs)), tolerance = 1e-5)
    ours
  }
  fit <- same_as_glm(n ~ dist + offset(log(hours)), poisson)
  same_as_glm(high ~ dist, binomial("probit"))
  same_as_glm(cbind(n, 20 - n) ~ dist, binomial())
  by_name <- lagwise(n ~ dist, counts, xy, none, family = "poisson", exposure = hours,
                     method = "ml")
  expect_equal(predict(fit, cbind(cells, hours = 3))$mean, 3 * predict(by_name, cells)$mean)
  expect_equal(predict(by_name)$mean, predict(by_name, counts, exposure = hours)$mean)
  limited <- lagwise(pmax(cadmium, 0.4) ~ 1, meuse, xy, "nugget(9) + exponential(1e-9, 1)",
                     below = cadmium < 0.4, method = "ml")
  tobit <- function(m) {
    sum(ifelse(meuse$cadmium < 0.4, pnorm(0.4, m, 3, log.p = TRUE),
               dnorm(meuse$cadmium, m, 3, TRUE)))
  }
  expect_equal(c(logLik(limited)), optimize(tobit, c(0, 9), maximum = TRUE)$objective,
               tolerance = 1e-6)
})

test_that("simulations follow set.seed, and scatter as the predictions say", {
  fit <- on_meuse(log(zinc) ~ sqrt(dist))
  draws <- lapply(c(1, 1, 2), function(seed) {
    set.seed(seed)
    simulate(fit, 2)
  })
  expect_identical(draws[[1]], draws[[2]])
  expect_false(identical(draws[[1]], draws[[3]]))
  expect_named(draws[[1]], c("sim_1", "sim_2"))
  fields <- as.matrix(simulate(fit, 1000, seed = 1, newdata = cells)[-seq_along(cells)])
  kriged <- predict(fit, cells)
  expect_lt(max(abs(rowMeans(fields) - kriged$mean) / sqrt(kriged$variance / 1000)), 4)
  expect_equal(unname(apply(fields, 1, var)), kriged$variance, tolerance = 0.1)
})

test_that("the plot has gstat's variogram", {
  pdf(NULL)
  on.exit(dev.off())
  theirs <- gstat::variogram(log(zinc) ~ sqrt(dist), ~ x + y, meuse)
  expect_equal(plot(on_meuse(log(zinc) ~ sqrt(dist)))$gamma[1:10], theirs$gamma[1:10],
               tolerance = 1e-3)
  expect_length(unique(plot(on_meuse(log(zinc) ~ 1, "anisotropic(exp(0.6, 400), 40, 0.5)"))$label),
                4)
})

test_that("a fit is read back in another process", {
  fit <- on_meuse(zinc ~ sqrt(dist) + soil, FREE, transform = "log")
  file <- tempfile()
  saveRDS(list(fit = fit, cells = cells), file)
  source <- "library(lagwise); file <- commandArgs(TRUE); x <- readRDS(file)
    saveRDS(list(predict(x$fit, x$cells), confint(x$fit)), file)"
  writeLines(source, script <- tempfile())
  system2(file.path(R.home("bin"), "Rscript"), shQuote(c(script, file)), env = "R_TESTS=")
  expect_equal(readRDS(file), list(predict(fit, cells), confint(fit)))
})
