GeoCorrFct <- function(x, corrmodel, param) {
  stopifnot(corrmodel == "Exponential", setequal(names(param), c("mean", "sill", "nugget", "scale")))
  list(corr = (1 - param$nugget) * exp(-x / param$scale))
}

GeoFit <- function(data, coordx, corrmodel, likelihood, type, maxdist, start, fixed) {
  stopifnot(likelihood == "Marginal", type == "Pairwise")
  distance <- as.matrix(stats::dist(coordx))
  pairs <- which(distance <= maxdist & upper.tri(distance), arr.ind = TRUE)
  deviance <- function(logs) {
    param <- c(as.list(exp(logs)), fixed)
    rho <- GeoCorrFct(distance[pairs], corrmodel, param)$corr
    a <- data[pairs[, 1]]
    left <- param$sill * (1 - rho^2)
    sum(log(param$sill * left) + a^2 / param$sill + (data[pairs[, 2]] - rho * a)^2 / left)
  }
  list(param = as.list(exp(stats::optim(log(unlist(start)), deviance)$par)))
}
