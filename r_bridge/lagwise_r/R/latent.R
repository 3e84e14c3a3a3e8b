# The likelihood of limits and families. Beside the usual parts, a sample has the values `y`, their
# known `mean`, their `effort`, and `sides`: 1 for a value below its limit, and -1 for one above.

# Newton's method for the peak of the field (Rasmussen and Williams, 2006, algorithm 3.1).
laplace <- function(covariance, mean, density) {
  eta <- density$rough
  for (step in 1:200) {
    at <- density$slopes(eta)
    weights <- pmax(-c(attr(at, "hessian")), 1e-12)
    values <- eta + c(attr(at, "gradient")) / weights
    root <- chol(diag(length(eta)) + covariance * tcrossprod(sqrt(weights)))
    pulls <- sqrt(weights) * backsolve(root, whiten(root, sqrt(weights) * (values - mean)))
    move <- mean + c(covariance %*% pulls) - eta
    if (max(abs(move)) < 1e-9) {
      deviance <- sum(pulls * (eta + move - mean)) - 2 * sum(density$at(eta + move))
      return(list(deviance = deviance + 2 * sum(log(diag(root))), values = values,
                  variances = 1 / weights))
    }
    eta <- eta + move / max(1, abs(move) / 2)
  }
  stop("Laplace's method did not settle")
}

# Each gives the log mass, the mean and the variance of a normal density times a row's likelihood.
tilted_by_limits <- function(limits, sides) {
  function(mean, variance, near, width) {
    score <- sides * (limits - mean) / sqrt(variance)
    mass <- pnorm(score, log.p = TRUE)
    ratio <- exp(dnorm(score, log = TRUE) - mass)
    list(mass = mass, mean = mean - sides * ratio * sqrt(variance),
         variance = variance * (1 - ratio * (score + ratio)))
  }
}

tilted_by_family <- function(density) {
  steps <- seq(-3.6, 3.6, by = 0.08)
  function(mean, variance, near, width) {
    eta <- near + outer(width, sinh(steps))
    logs <- density$at(eta) + dnorm(eta, mean, sqrt(variance), log = TRUE)
    peak <- logs[, steps == steps[which.min(abs(steps))]]
    weights <- exp(logs - peak) * outer(width, 0.08 * cosh(steps))
    mass <- rowSums(weights)
    centre <- rowSums(weights * eta) / mass
    list(mass = peak + log(mass), mean = centre,
         variance = rowSums(weights * (eta - centre)^2) / mass)
  }
}

# Expectation propagation (Minka, 2001) for the rows `some`, with a flat prior on the `design`.
# `now` has every row's value and added variance, and so has the result.
propagate <- function(covariance, mean, design, some, tilted, now) {
  for (sweep in 1:500) {
    root <- chol(covariance + diag(now$variances))
    white <- whiten(root, design)
    precision <- crossprod(contrasts_of(white)(whiten(root, diag(nrow(root)))))
    pulls <- c(precision %*% (now$values - mean))
    own <- diag(precision)[some]
    values <- now$values[some]
    added <- now$variances[some]
    centre <- values - pulls[some] / own
    spread <- 1 / own - added
    near <- centre + spread * pulls[some]
    width <- sqrt(spread * added * own)
    found <- tilted(centre, spread, near, width)
    gain <- pmax(1 / found$variance - 1 / spread, 1e-7 / spread)
    if (max(abs(found$mean - near) / width, abs(1 / sqrt(gain + 1 / spread) / width - 1)) < 1e-7) {
      gaussian <- 2 * sum(log(diag(root))) + c(determinant(crossprod(white))$modulus) +
        sum(pulls * (now$values - mean)) + (nrow(root) - ncol(design)) * log(2 * pi)
      exchange <- sum(dnorm(values, centre, 1 / sqrt(own), log = TRUE) - found$mass)
      return(replace(now, "deviance", gaussian + 2 * exchange))
    }
    weighted <- found$mean * (gain + 1 / spread) - centre / spread
    now$variances[some] <- 1 / (0.3 / added + 0.7 * gain)
    now$values[some] <- (0.3 * values / added + 0.7 * weighted) * now$variances[some]
  }
  stop("expectation propagation did not settle")
}

# A function from a model, a family and coefficients to the deviance and the pseudo-observations.
# Without coefficients the trend is integrated out.
latent_solver <- function(sample, by_laplace) {
  covariance <- covariance_of(sample)
  latest <- NULL
  function(model, family, coefficients) {
    matrix <- covariance(model)
    flat <- is.null(coefficients)
    mean <- sample$mean + if (flat) 0 else c(sample$design %*% coefficients)
    design <- sample$design[, rep(flat, ncol(sample$design)), drop = FALSE]
    some <- sample$sides != 0 | !is.null(family)
    start <- latest
    if (is.null(family)) {
      tilted <- tilted_by_limits(sample$y[some], sample$sides[some])
      if (is.null(start)) start <- list(values = sample$y, variances = some * diag(matrix))
    } else {
      density <- family_density(family, sample$y, sample$effort)
      if (by_laplace) return(laplace(matrix, mean, density))
      tilted <- tilted_by_family(density)
      if (is.null(start)) start <- laplace(matrix, if (flat) mean(density$rough) else mean, density)
    }
    latest <<- propagate(matrix, mean, design, some, tilted, start)
    latest
  }
}

solve_latent <- function(solver, ...) solver(...)
