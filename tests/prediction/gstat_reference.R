# Records gstat's predictions for test_gstat.py. From the root of the repository:
#   Rscript tests/prediction/gstat_reference.R > tests/prediction/gstat_reference.txt
suppressMessages({library(sp); library(spacetime); library(gstat)})
cat("#", R.version.string, "with gstat", format(packageVersion("gstat")), "\n")
record <- function(name, ...) cat(name, sprintf("%.13g", c(...)), "\n")
example <- function(name) read.csv(sprintf("python/lagwise/datasets/%s.csv", name))

meuse <- example("meuse")
grid <- example("meuse_grid")[c(1, 700, 1500, 2300, 3103), c("x", "y", "dist")]
targets <- rbind(grid, meuse[10, c("x", "y", "dist")])
coordinates(meuse) <- ~x + y
coordinates(targets) <- ~x + y
spherical <- vgm(0.59, "Sph", 900, 0.05)
kriged <- function(name, formula, model = spherical, ...) {
  result <- krige(formula, meuse, targets, model, debug.level = 0, ...)
  record(name, result$var1.pred, result$var1.var)
}
kriged("ordinary", log(zinc) ~ 1)
kriged("simple", log(zinc) ~ 1, beta = 5.9)
kriged("linear", log(zinc) ~ I(x - 180000) + I(y - 331000))
kriged("drift", log(zinc) ~ sqrt(dist))
kriged("local", log(zinc) ~ 1, nmax = 12)
kriged("local_simple", log(zinc) ~ 1, nmax = 12, beta = 5.9)
kriged("power", log(zinc) ~ 1, vgm(0.002, "Pow", 0.8, 0.05))
kriged("local_power", log(zinc) ~ 1, vgm(0.002, "Pow", 0.8, 0.05), nmax = 12)
kriged("anisotropic", log(zinc) ~ 1, vgm(0.6, "Exp", 400, 0.05, anis = c(40, 0.5)))
kriged("signal", log(zinc) ~ 1, vgm(0.59, "Sph", 900, Err = 0.05))
kriged("block", log(zinc) ~ 1, block = c(200, 100))
kriged("local_block", log(zinc) ~ 1, block = c(200, 100), nmax = 12)
kriged("offsets", log(zinc) ~ 1, block = data.frame(x = c(-30, 30, 0, 10), y = c(0, 5, 40, -45)))

validated <- function(name, formula, ...) {
  result <- krige.cv(formula, meuse, spherical, verbose = FALSE, debug.level = 0, ...)
  record(name, result$residual[1:5], result$var1.var[1:5], mean(result$zscore),
         sqrt(mean(result$zscore^2)), sqrt(mean(result$residual^2)))
}
validated("cv", log(zinc) ~ 1)
validated("cv_drift", log(zinc) ~ sqrt(dist))
validated("cv_local", log(zinc) ~ 1, nmax = 12)
validated("cv_folds", log(zinc) ~ 1, nfold = 0:154 %% 5 + 1)

# Space and time: twelve of the sites on five days.
sites <- geometry(meuse)[seq(1, 144, by = 13)]
days <- as.POSIXct("2020-01-01", tz = "UTC") + 86400 * 0:4
network <- STFDF(sites, days, data.frame(z = sin((1:60)^2)))
wanted <- STF(geometry(targets)[1:3], days[1] + 86400 * c(1.5, 5))
in_time <- function(name, model) {
  attr(model, "temporal unit") <- "days"
  result <- krigeST(z ~ 1, network, wanted, model, computeVar = TRUE)
  record(name, result$var1.pred, result$var1.var)
}
space <- vgm(0.9, "Exp", 800, 0.1)
time <- vgm(1, "Exp", 2)
joint <- vgm(0.5, "Sph", 2000, 0.1)
in_time("separable", vgmST("separable", space = space, time = time, sill = 2))
in_time("product_sum", vgmST("productSum", space = space, time = time, k = 0.7))
in_time("metric", vgmST("metric", joint = joint, stAni = 500))
in_time("sum_metric", vgmST("sumMetric", space = space, time = time, joint = joint, stAni = 500))

# Cokriging, with cadmium at every other site.
jura <- example("jura")[1:80, ]
coordinates(jura) <- ~Xloc + Yloc
places <- SpatialPoints(rbind(c(2.5, 3), c(4, 1.7), c(1.2, 2.1), coordinates(jura)[1:2, ]))
cokriging <- function(right = "1", means = NULL, nmax = Inf, cadmium = jura[seq(1, 80, 2), ]) {
  g <- gstat(NULL, "Cd", as.formula(paste("Cd ~", right)), cadmium, beta = means[1], nmax = nmax,
             model = vgm(0.5, "Sph", 1.2, 0.3))
  g <- gstat(g, "Ni", as.formula(paste("Ni ~", right)), jura, beta = means[2], nmax = nmax,
             model = vgm(65, "Sph", 1.2, 11))
  gstat(g, c("Cd", "Ni"), model = vgm(3.4, "Sph", 1.2, 0.6))
}
cokriged <- function(name, ...) {
  result <- predict(cokriging(...), places, debug.level = 0)
  record(name, result$Cd.pred, result$Ni.pred, result$Cd.var, result$Ni.var)
}
cokriged("co_ordinary")
cokriged("co_simple", means = c(1.3, 20))
cokriged("co_linear", right = "Xloc + Yloc")
cokriged("co_local", nmax = 10)
for (all in c(TRUE, FALSE)) {
  result <- gstat.cv(cokriging(cadmium = jura), remove.all = all, verbose = FALSE, debug.level = 0)
  record(if (all) "co_cv_rows" else "co_cv_values", result$residual[1:5], result$Cd.var[1:5])
}
