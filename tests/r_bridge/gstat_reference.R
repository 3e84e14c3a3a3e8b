# Prints the values in test_recorded.py. R 4.2.2, gstat 2.1-0.
library(gstat)
record <- function(x) cat(sprintf("%.12g,", x), "\n")
tilted <- suppressWarnings(vgm(2, "Mat", 3, 0.1, kappa = 1.5, anis = c(35, 340, 30, 0.5, 0.2)))
record(apply(rbind(c(1, 2, 2), c(-2, 1, 2), c(2, 2, -1)), 1, function(h) {
  variogramLine(tilted, dist_vector = 3, dir = h / 3)$gamma
}))
separable <- vgmST("separable", space = vgm(0.75, "Sph", 4, 0.25), time = vgm(1, "Exp", 2), sill = 6)
record(variogramSurface(separable, data.frame(spacelag = c(0, 1, 3), timelag = c(1, 0, 2)))$gamma)
