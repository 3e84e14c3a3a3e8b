data(meuse, meuse.grid, package = "sp", envir = environment())
cells <- meuse.grid[seq(1, 3103, 150), ]
xy <- c("x", "y")
FREE <- "nugget + exponential"
KNOWN <- "nugget(0.05) + exponential(0.15, 200)"
on_meuse <- function(formula, model = KNOWN, data = meuse, ...) {
  lagwise(formula, data, xy, model, ...)
}
