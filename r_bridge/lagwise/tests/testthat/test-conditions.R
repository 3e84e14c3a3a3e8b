test_that("Python's errors and warnings are conditions, with R's row numbers", {
  bad <- meuse
  bad$zinc[c(2, 7, 9)] <- c(NA, 0, -1)
  expect_error(on_meuse(zinc ~ 1, data = bad, transform = "log"), "rows 7 and 9",
               class = "lagwise_data_error")
  expect_error(on_meuse(zinc ~ 1, "exponental"), "Did you mean", class = "lagwise_model_error")
  far <- data.frame(x = c(NA, 180000, 0), y = 331000)
  expect_warning(predict(on_meuse(log(zinc) ~ 1), far), "target 3 ", class = "lagwise_warning")
  expect_warning(expect_true(is.na(logLik(on_meuse(log(zinc) ~ 1)))), "no full likelihood")
})

test_that("what cannot be used is named", {
  fit <- on_meuse(log(zinc) ~ elev)
  elev <- rep(1, nrow(cells))
  expect_error(predict(fit, cells), "column 'elev'")
  expect_error(predict(fit, meuse, nmax = 3), "nmax")
  expect_error(lagwise(zinc ~ 1, meuse), "coords = ")
  expect_error(lagwise(zinc ~ 1, meuse, c("x", "north")), "'north'")
  expect_error(lagwise(soil ~ 1, meuse, xy), "response")
  expect_error(lagwise(zinc ~ 1, meuse, xy, transform = "log"), "Give a model")
  expect_error(on_meuse(zinc ~ offset(dist)), "offset")
  expect_error(on_meuse(zinc ~ 1, family = Gamma()), "inverse link")
  expect_error(on_meuse(zinc ~ 1, control = list(cutoff = 3)), "max_distance")
  expect_error(as_vgm(on_meuse(log(zinc) ~ 1, "cauchy(1, 100, 1)")), "Cauchy")
  expect_error(install_lagwise(tempfile()), "source must be")
})
