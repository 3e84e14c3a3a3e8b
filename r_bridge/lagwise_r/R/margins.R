# Transforms, and the way back from the Gaussian scale. A margin is its `kind` and its parameters.

transform_of <- function(margin) {
  switch(margin$kind,
    Identity = list(forward = identity, inverse = identity, slope = function(y) 1 + 0 * y),
    Log = box_cox(0, margin$shift),
    BoxCox = box_cox(margin$power, margin$shift, margin$top),
    SinhArcsinh = sinh_arcsinh(margin$skew, margin$tail, margin$median, margin$iqr),
    NormalScore = list(forward = approxfun(margin$values, margin$scores))
  )
}

# A negative power goes on as a logarithm beyond `top`. At zero, the slope is that at half the
# least other value.
box_cox <- function(power, shift, top = NULL) {
  bend <- function(x) if (power == 0) log(x) else expm1(power * log(x)) / power
  unbend <- function(z) exp(if (power == 0) z else log1p(pmax(power * z, -1)) / power)
  join <- top + shift
  list(
    forward = function(y) bend(y + shift),
    inverse = function(z) {
      if (power >= 0 || is.null(top)) return(unbend(z) - shift)
      unbend(pmin(z, bend(join))) * exp(pmax(z - bend(join), 0) / join^power) - shift
    },
    slope = function(y) {
      x <- y + shift
      pmax(x, min(1, x[which(x > 0)]) / 2)^(power - 1)
    }
  )
}

sinh_arcsinh <- function(skew, tail, median = NULL, iqr = NULL) {
  unbend <- function(z) sinh((asinh(z) + skew) / tail)
  unit <- if (is.null(iqr)) 1 else iqr / diff(unbend(qnorm(c(0.25, 0.75))))
  origin <- if (is.null(iqr)) 0 else median - unit * unbend(0)
  angle <- function(y) tail * asinh((y - origin) / unit) - skew
  list(
    forward = function(y) sinh(angle(y)),
    inverse = function(z) origin + unit * unbend(z),
    slope = function(y) tail * cosh(angle(y)) / sqrt(unit^2 + (y - origin)^2)
  )
}

apply_transform <- function(margin, part, values) transform_of(margin)[[part]](values)

# The mean and the variance of a value, where the Gaussian scale has these. Without `effort`, a
# family's value is its rate.
measured_moments <- function(margin, centre, spread, effort) {
  given <- if (is.null(margin$link)) {
    function(z, k) list(mean = transform_of(margin)$inverse(z), variance = 0)
  } else {
    function(z, k) family_moments(margin, z, effort[k])
  }
  found <- vapply(seq_along(centre), function(k) {
    if (is.na(centre[k])) return(c(NA_real_, NA_real_))
    scores <- seq(-10, 10 + 2 * sqrt(spread[k]), length.out = 2001)
    weights <- dnorm(scores) / sum(dnorm(scores))
    at <- given(centre[k] + sqrt(spread[k]) * scores, k)
    mean <- sum(weights * at$mean)
    c(mean, sum(weights * (at$variance + (at$mean - mean)^2)))
  }, c(0, 0))
  list(mean = found[1, ], variance = found[2, ])
}

# The `free` parameters that maximise the likelihood with its Jacobian while the model is held, but
# for its scale if it is `scaled`. `lost` is the number of contrasts that REML goes without.
best_transform <- function(sample, model, margin, values, mean, free, limits, scaled, lost) {
  root <- chol(covariance_of(sample)(model))
  contrast <- contrasts_of(whiten(root, sample$design))
  n <- length(values)
  deviance <- function(x) {
    transform <- transform_of(replace(margin, free, x))
    squares <- sum(contrast(whiten(root, transform$forward(values) - mean))^2)
    misfit <- if (scaled) (n - lost) * log(squares) else squares
    misfit - 2 * (1 - lost / n) * sum(log(transform$slope(values)))
  }
  ours <- unlist(margin[free])
  units <- pmin(1, (ours - limits[, 1] + 1e-3) / 10) * pmax(1, abs(ours))
  errors <- 1 / sqrt(abs(diag(optimHess(ours, deviance, control = list(ndeps = units / 100)))) / 2)
  start <- pmin(ours + errors, limits[, 2])
  control <- list(parscale = errors, factr = 1e3)
  found <- optim(start, deviance, method = "L-BFGS-B", lower = limits[, 1], upper = limits[, 2],
                 control = control)
  list(values = found$par, errors = errors)
}
