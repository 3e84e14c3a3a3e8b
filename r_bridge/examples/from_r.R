# Fit with lagwise from R, then krige with gstat:
#   RETICULATE_PYTHON=.venv/bin/python Rscript r_bridge/examples/from_r.R
library(reticulate)
library(gstat)
data(meuse, package = "sp")
data(meuse.grid, package = "sp")

# Plain lists cross in any version of reticulate. Arrays need one that knows your NumPy.
lw <- import("lagwise", convert = FALSE)
data <- lw$Data(list(x = meuse$x, y = meuse$y), log(meuse$zinc))
fit <- lw$fit(data, lw$Sum(tuple(lw$Nugget(), lw$Spherical())), lw$REML())
p <- py_to_r(fit$params)

model <- vgm(p$sill, "Sph", p$range, p$nugget)
print(model)
theirs <- krige(log(zinc) ~ 1, ~ x + y, meuse, meuse.grid, model, debug.level = 0)
ours <- py_to_r(fit$predict(list(x = meuse.grid$x, y = meuse.grid$y))$mean$tolist())
cat("Largest difference between the two maps:", max(abs(ours - theirs$var1.pred)), "\n")
