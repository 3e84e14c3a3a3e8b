GeoCorrFct <- function(x, corrmodel, param) {
  stopifnot(corrmodel == "Exponential", setequal(names(param),
                                                 c("mean", "sill", "nugget", "scale")))
  list(corr = (1 - param$nugget) * exp(-x / param$scale))
}

# As in GeoModels 2.2.5, differences are refused under either spelling, and each site of a
# conditional fit keeps its 500 nearest. With nothing in `start`, the likelihood is only evaluated.
GeoFit <- function(data, coordx, corrmodel, likelihood, type, maxdist, start, fixed) {
  if (!likelihood %in% c("Marginal", "Conditional") || type != "Pairwise") {
    stop("there is no fit with this likelihood and type")
  }
  distance <- as.matrix(stats::dist(coordx))
  diag(distance) <- Inf
  most <- if (likelihood == "Conditional") 500 else Inf
  pairs <- which(distance <= maxdist & apply(distance, 2, rank) <= most, arr.ind = TRUE)
  loglik <- function(logs) {
    param <- c(as.list(exp(logs)), fixed)
    rho <- GeoCorrFct(distance[pairs], corrmodel, param)$corr
    given <- data[pairs[, 1]] - param$mean
    other <- data[pairs[, 2]] - param$mean
    first <- if (likelihood == "Marginal") stats::dnorm(given, 0, sqrt(param$sill),
                                                        log = TRUE) else 0
    sum(first + stats::dnorm(other, rho * given, sqrt(param$sill * (1 - rho^2)), log = TRUE))
  }
  logs <- log(vapply(start, c, 0))
  if (length(logs)) logs <- stats::optim(logs, loglik, control = list(fnscale = -1))$par
  list(param = as.list(exp(logs)), logCompLik = loglik(logs))
}
