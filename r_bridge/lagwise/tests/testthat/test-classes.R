expected <- predict(on_meuse(log(zinc) ~ sqrt(dist) + soil), cells)
as_sf <- function(x) sf::st_as_sf(x, coords = xy, crs = 28992)

test_that("sf comes back in its own reference system", {
  fit <- lagwise(log(zinc) ~ sqrt(dist) + soil, as_sf(meuse), model = KNOWN)
  degrees <- sf::st_transform(as_sf(cells), 4326)
  found <- predict(fit, degrees)
  expect_identical(sf::st_geometry(found), sf::st_geometry(degrees))
  expect_identical(found$soil, cells$soil)
  expect_equal(found$mean, expected$mean, tolerance = 1e-5)
  expect_equal(predict(fit, cells, coords = xy), expected)
  expect_error(predict(on_meuse(zinc ~ 1), degrees), "is not known", class = "lagwise_data_error")
})

test_that("longitudes and latitudes give distances in km", {
  fit <- lagwise(log(zinc) ~ sqrt(dist) + soil, sf::st_transform(as_sf(meuse), 4326),
                 model = "nugget(0.05) + exponential(0.15, 0.2)")
  expect_equal(predict(fit, as_sf(cells))$variance, expected$variance, tolerance = 0.002)
})

test_that("polygons get their means", {
  fit <- lagwise(log(zinc) ~ 1, as_sf(meuse), model = KNOWN)
  squares <- sf::st_buffer(as_sf(cells[c(5, 9), ]), 100, endCapStyle = "SQUARE")
  boxes <- predict(fit, as_sf(cells[c(5, 9), ]), block = 200)
  expect_equal(predict(fit, squares)$mean, boxes$mean, tolerance = 1e-3)
  found <- predict(fit, sf::as_Spatial(sf::st_geometry(squares)))
  expect_s4_class(found, "SpatialPolygonsDataFrame")
  expect_equal(found$variance, boxes$variance, tolerance = 0.1)
})

test_that("points, pixels and grids of sp keep their class", {
  points <- sp::SpatialPointsDataFrame(meuse[xy], meuse[-(1:2)],
                                       proj4string = sp::CRS("EPSG:28992"))
  fit <- lagwise(log(zinc) ~ sqrt(dist) + soil, points, model = KNOWN)
  pixels <- sp::SpatialPixelsDataFrame(meuse.grid[xy], meuse.grid[-(1:2)])
  for (class in c("SpatialPointsDataFrame", "SpatialPixelsDataFrame", "SpatialGridDataFrame")) {
    found <- predict(fit, as(pixels, class))
    expect_s4_class(found, class)
    expect_equal(sp::over(sp::SpatialPoints(cells[xy]), found)$mean, expected$mean)
  }
  expect_identical(is.na(found$mean), is.na(found$dist))
  expect_identical(cross_validate(fit, 3)@proj4string, points@proj4string)
})

test_that("spacetime and dates agree with krigeST", {
  set.seed(1)
  sites <- sp::SpatialPoints(cbind(x = runif(6, 0, 900), y = runif(6, 0, 900)))
  hours <- as.POSIXct("2021-03-27 20:00", "Europe/Amsterdam") + 3600 * 0:9
  network <- spacetime::STFDF(sites, hours, data.frame(z = replace(rnorm(60), 8, NA)))
  new <- spacetime::STF(sp::SpatialPoints(cbind(x = c(300, 500), y = 400)), hours[c(3, 9)] + 600)
  models <- c("separable(nugget(0.2) + exp(1, 300), gau(1, 0.1))",
              "nugget(0.1) + metric(sph(1, 700), 900)",
              "productsum(exp(1, 300), exp(0.5, 0.1), 0.4)",
              "summetric(exp(1, 90), exp(1, 1), sph(1, 500), 99)")
  for (model in models) {
    fit <- lagwise(z ~ 1, network, model = model)
    ours <- predict(fit, new)
    theirs <- gstat::krigeST(z ~ 1, as(network, "STSDF"), new, as_vgm(fit), progress = FALSE)
    expect_equal(ours@data$mean, theirs@data$var1.pred, tolerance = 1e-6)
  }
  expect_s4_class(ours, "STFDF")
  for (class in c("STSDF", "STIDF")) {
    expect_equal(predict(lagwise(z ~ 1, as(network, class), model = model), new), ours)
  }
  long <- as.data.frame(ours)[c(xy, "time")]
  attr(long$time, "tzone") <- "Asia/Tokyo"
  found <- predict(lagwise(z ~ 1, as.data.frame(network), xy, model, time = "time"), long)
  expect_identical(found$time, long$time)
  expect_equal(found$mean, ours@data$mean)
  day <- data.frame(x = 300, y = 400, day = as.Date("2021-03-28"),
                    hour = as.POSIXct("2021-03-28", "UTC"))
  expect_equal(predict(fit, day, time = "day"), predict(fit, day, time = "hour"))
  expect_error(predict(fit, day), "needs them too")
})

test_that("rows with NA are left out of a fit, and keep their place in a result", {
  holes <- meuse
  holes$zinc[2] <- holes$x[5] <- holes$soil[9] <- NA
  fit <- on_meuse(log(zinc) ~ soil, data = holes)
  expect_equal(coef(fit), coef(on_meuse(log(zinc) ~ soil, data = meuse[-c(2, 5, 9), ])))
  expect_output(print(fit), "3 left out")
  expect_identical(which(is.na(predict(fit, holes)$mean)), c(5L, 9L))
  expect_identical(which(is.na(cross_validate(fit)$mean)), c(2L, 5L, 9L))
  expect_identical(which(is.na(simulate(fit)$sim_1)), c(2L, 5L, 9L))
  points <- sf::st_as_sf(holes, coords = xy, na.fail = FALSE)
  sf::st_geometry(points)[[5]] <- sf::st_point()
  expect_equal(predict(fit, points)$mean, predict(fit, holes)$mean)
})

test_that("levels are matched by name", {
  fit <- on_meuse(log(zinc) ~ sqrt(dist) + soil)
  expect_equal(predict(fit, transform(cells, soil = factor(soil, 3:1)))$mean, expected$mean)
  expect_equal(predict(fit, transform(cells, soil = as.character(soil)))$mean, expected$mean)
  expect_error(predict(on_meuse(zinc ~ soil, data = meuse[meuse$soil != 3, ]), cells), "new level")
})
