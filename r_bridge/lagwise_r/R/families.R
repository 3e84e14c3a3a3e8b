# The distribution of a count or an amount, given the field. A family is its `kind`, its `link`
# and its parameters. `effort` is the exposure, or the number of trials.

family_moments <- function(family, eta, effort) {
  rate <- switch(family$link, log = exp(eta), logit = plogis(eta), probit = pnorm(eta))
  if (is.null(effort)) return(list(mean = rate, variance = 0))
  m <- effort * rate
  list(mean = m, variance = switch(family$kind,
    Poisson = m, Binomial = m * (1 - rate), NegativeBinomial = m + family$dispersion * m^2,
    Gamma = m^2 / family$shape, Tweedie = family$dispersion * m^family$power
  ))
}

# The log density as a function of eta: `at`, and `slopes` with two derivatives as attributes.
family_density <- function(family, y, effort) {
  kernel <- switch(if (family$kind == "Binomial") family$link else family$kind,
    Poisson = quote(y * eta - effort * exp(eta)),
    logit = quote(y * eta - effort * log1p(exp(eta))),
    probit = quote(y * log(pnorm(eta) + 1e-300) + (effort - y) * log(pnorm(-eta) + 1e-300)),
    NegativeBinomial = quote(y * eta -
                               (y + 1 / dispersion) * log1p(dispersion * effort * exp(eta))),
    Gamma = quote(-shape * (eta + y / effort * exp(-eta))),
    Tweedie = quote((y * (effort * exp(eta))^(1 - power) / (1 - power) -
                       (effort * exp(eta))^(2 - power) / (2 - power)) / dispersion)
  )
  with_eta <- function(expression) {
    function(eta) eval(expression, c(family, list(y = y, effort = effort, eta = eta)))
  }
  rough <- if (family$link == "log") log((y + mean(y) / 10) / effort) else
    make.link(family$link)$linkfun((y + 0.5) / (effort + 1))
  m <- family_moments(family, rough, effort)$mean
  constant <- -with_eta(kernel)(rough) + switch(family$kind,
    Poisson = dpois(y, m, log = TRUE),
    Binomial = dbinom(y, effort, m / effort, log = TRUE),
    NegativeBinomial = dnbinom(y, 1 / family$dispersion, mu = m, log = TRUE),
    Gamma = dgamma(y, family$shape, family$shape / m, log = TRUE),
    Tweedie = {
      need("mgcv")
      mgcv::ldTweedie(y, m, family$power, family$dispersion)[, 1]
    }
  )
  at <- function(eta) constant + with_eta(kernel)(eta)
  list(at = at, slopes = with_eta(deriv3(kernel, "eta")), rough = rough)
}

# Laplace's approximation by mgcv, to which the field is a set of independent random effects.
mgcv_loglik <- function(sample, model, family, coefficients) {
  need("mgcv")
  parts <- eigen(covariance_of(sample)(model), symmetric = TRUE)
  kept <- parts$values > 1e-12 * parts$values[1]
  effects <- t(t(parts$vectors[, kept]) * sqrt(parts$values[kept]))
  binomial <- family$kind == "Binomial"
  trend <- sample$mean + c(sample$design %*% coefficients) + if (binomial) 0 else log(sample$effort)
  trials <- if (binomial) sample$effort else rep(1, length(trend))
  y <- sample$y / trials
  law <- switch(family$kind,
    Poisson = poisson(), Binomial = binomial(family$link), Gamma = Gamma("log"),
    NegativeBinomial = mgcv::negbin(1 / family$dispersion), Tweedie = mgcv::Tweedie(family$power)
  )
  scale <- switch(family$kind, Gamma = 1 / family$shape, Tweedie = family$dispersion, 1)
  fit <- mgcv::gam(y ~ 0 + effects + offset(trend), law, weights = trials, method = "ML",
                   scale = scale, paraPen = list(effects = list(diag(sum(kept)), sp = scale)),
                   control = mgcv::gam.control(epsilon = 1e-12))
  -fit$gcv.ubre
}
