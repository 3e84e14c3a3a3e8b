# Writes gstat_reference.json. Run it in this folder: Rscript gstat_reference.R
suppressMessages({library(sp); library(gstat); library(spacetime)})
data(meuse)
coordinates(meuse) <- ~ x + y
found <- list()
keep <- function(name, v, columns = c("np", "dist", "gamma")) {
  found[[name]] <<- as.matrix(as.data.frame(v)[, columns])
}

usual <- variogram(log(zinc) ~ 1, meuse)
hundreds <- variogram(log(zinc) ~ 1, meuse, width = 100, cutoff = 1500)
keep("default", usual)
keep("hundreds", hundreds)
keep("robust", variogram(log(zinc) ~ 1, meuse, cressie = TRUE))
keep("residuals", variogram(log(zinc) ~ x + y + sqrt(dist), meuse))
keep("directions", variogram(log(zinc) ~ 1, meuse, alpha = c(0, 45, 90, 135), width = 300, cutoff = 1200))
both <- variogram(gstat(gstat(NULL, "a", log(zinc) ~ 1, meuse), "b", log(lead) ~ 1, meuse))
keep("cross", both[both$id == "a.b", ])

fitted <- function(v, method) {
  model <- fit.variogram(v, vgm(0.6, "Sph", 900, 0.05), fit.method = method)
  c(model$psill, model$range[2], attr(model, "SSErr"))
}
found$fits <- rbind(fitted(hundreds, 7), fitted(usual, 6), fitted(usual, 1), fitted(usual, 2))

# A network of 7 sites and 30 days, with gaps.
s <- 0:6
sites <- SpatialPoints(cbind((s * 37) %% 11, (s * s * 5) %% 13))
z <- sin((1:210)^2 / 7)
z[(1:210) %% 17 == 0] <- NA
network <- STFDF(sites, as.Date("2020-01-01") + 0:29, data.frame(z))
v <- variogramST(z ~ 1, network, tlags = 0:3, boundaries = c(0, 4, 8, 12), progress = FALSE)
v$timelag <- as.numeric(v$timelag)
keep("network", v[v$np > 0, ], c("np", "dist", "gamma", "timelag"))

rows <- function(m) paste0("  [", apply(m, 1, function(r) toString(sprintf("%.12g", r))), "]", collapse = ",\n")
versions <- sapply(c("gstat", "sp", "spacetime"), function(p) paste(p, packageVersion(p)))
entries <- sprintf(' "%s": [\n%s\n ]', names(found), sapply(found, rows))
cat('{\n "versions": "', toString(versions), '",\n', paste(entries, collapse = ",\n"), "\n}\n",
    sep = "", file = "gstat_reference.json")
