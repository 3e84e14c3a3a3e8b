# Kriging of means over boxes and polygons.

# A solver for a box whose `sides` are cut into `panels`, each with so many Gauss points.
# The nodes are the eigenvalues of Golub and Welsch (1969).
box_kriging <- function(model, sides, panels, points) {
  k <- seq_len(points - 1)
  jacobi <- matrix(0, points, points)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  gauss <- eigen(jacobi, symmetric = TRUE)
  along <- function(side, count) {
    side * (c(outer((1 + gauss$values) / 2, 1:count - 1, "+")) / count - 0.5)
  }
  offsets <- as.matrix(expand.grid(Map(along, sides, panels)))
  shares <- lapply(panels, function(count) rep(gauss$vectors[1, ]^2, count) / count)
  weights <- Reduce(`*`, expand.grid(shares))
  sill <- total_sill(model)
  to_box <- function(places) {
    i <- rep(seq_len(nrow(places)), length(weights))
    lags <- places[i, , drop = FALSE] - offsets[rep(seq_along(weights), each = nrow(places)), ,
                                                drop = FALSE]
    c(matrix(sill - semivariance(model, as_lags(lags)), nrow(places)) %*% weights)
  }
  own <- sum(weights * to_box(offsets))
  function(samples, targets) {
    sample <- samples[[1]]
    right <- apply(targets$coords, 1, function(centre) to_box(sweep(sample$coords, 2, centre)))
    solve_kriging(sample, model, right, targets$designs[[1]], own)
  }
}

# Each polygon is a list of rings, with their corners and whether they are holes.
as_polygons <- function(polygons) {
  need("sp")
  ring <- function(x) sp::Polygon(x$corners, x$hole)
  sp::SpatialPolygons(Map(function(rings, id) sp::Polygons(lapply(rings, ring), id),
                          polygons, seq_along(polygons)))
}

polygon_kriging <- function(sample, table, polygons, points) {
  data <- as_points(sample$coords, data.frame(z = sample$z))
  g <- gstat::gstat(NULL, "z", z ~ 1, data, model = as_vgm(table),
                    beta = if (ncol(sample$design) == 0) 0)
  filling <- list(n = points, type = "regular", offset = c(0.5, 0.5))
  found <- predict(g, as_polygons(polygons), debug.level = 0, sps.args = filling)
  list(mean = found$z.pred, variance = found$z.var)
}
