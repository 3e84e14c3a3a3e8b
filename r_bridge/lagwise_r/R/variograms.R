# gstat's empirical variograms, as tables of pairs, mean distance and semivariance.

# Places with three coordinates, as no package minds zeros and some refuse a line.
in_space <- function(coords) {
  places <- cbind(coords, 0, 0)[, 1:3, drop = FALSE]
  colnames(places) <- c("s1", "s2", "s3")
  places
}

as_points <- function(coords, frame) {
  need("sp")
  places <- in_space(coords)[, seq_len(max(2, ncol(coords))), drop = FALSE]
  sp::SpatialPointsDataFrame(places, frame)
}

with_variables <- function(coords, values) {
  need("gstat")
  g <- NULL
  for (j in seq_len(ncol(values))) {
    g <- gstat::gstat(g, paste0("v", j), z ~ 1, as_points(coords, data.frame(z = values[, j])))
  }
  g
}

as_table <- function(bins) matrix(as.double(c(bins$np, bins$dist, bins$gamma)), ncol = 3)

# With two columns of values, their cross variogram.
gstat_variogram <- function(coords, values, edges, direction, robust) {
  if (is.null(direction)) direction <- c(0, 90)
  bins <- gstat::variogram(with_variables(coords, values), boundaries = edges, cressie = robust,
                           alpha = direction[1], tol.hor = direction[2])
  if (ncol(values) == 2 && !is.null(bins)) {
    bins <- bins[bins$id == "v1.v2", ]
    bins$np <- bins$np / 2  # gstat counts each pair in both orders
  }
  as_table(bins)
}

# `values` is sites x times, and the result has a table for each of the time lags `steps`.
gstat_variogram_st <- function(coords, values, steps, edges, robust) {
  need("gstat")
  need("spacetime")
  times <- .POSIXct(86400 * seq_len(ncol(values)), "UTC")
  sites <- sp::SpatialPoints(in_space(coords)[, 1:2, drop = FALSE])
  network <- spacetime::STFDF(sites, times, data.frame(z = replace(c(values), is.na(values), NA)))
  bins <- gstat::variogramST(z ~ 1, network, tlags = steps, boundaries = edges, cressie = robust,
                             progress = FALSE)
  days <- as.double(bins$timelag, units = "days")
  lapply(steps, function(step) as_table(bins[which(days == step & bins$np > 0), ]))
}
