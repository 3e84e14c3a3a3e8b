# Each method's criterion, as a function of the model. A sample has coords, time, z, the design of
# its trend, weights for that trend, and error variances.

evaluate <- function(criteria, model) sum(vapply(criteria, function(f) f(model), 0))

trend_residuals <- function(sample) {
  if (ncol(sample$design) == 0) return(sample$z)
  lm.wfit(sample$design, sample$z, sample$weights)$residuals
}

pairs_within <- function(sample, max_distance, max_time) {
  near <- function(x, limit) as.matrix(dist(x)) <= limit * (1 + 1e-9)
  chosen <- near(sample$coords, max_distance)
  if (!is.null(max_time)) chosen <- chosen & near(sample$time, max_time)
  which(chosen & upper.tri(chosen), arr.ind = TRUE)
}

count_pairs <- function(criteria) sum(vapply(criteria, attr, 0, "pairs"))

# Pairs with the same lag and error variances need only their sums.
pairwise_criterion <- function(sample, pairs, kind) {
  z <- trend_residuals(sample)
  i <- pairs[, 1]
  j <- pairs[, 2]
  lags <- distinct_lags(sample, i, j)
  class <- label_rows(cbind(lags$index, sample$errors[i], sample$errors[j]))
  products <- cbind(n = 1, aa = z[i]^2, bb = z[j]^2, ab = z[i] * z[j], dd = (z[i] - z[j])^2)
  weights <- if (ncol(pairs) > 2) pairs[, 3] else 1
  sums <- as.data.frame(rowsum(weights * products, class))
  first <- !duplicated(class)
  index <- lags$index[first]
  error_a <- sample$errors[i[first]]
  error_b <- sample$errors[j[first]]
  structure(pairs = nrow(pairs), function(model) {
    gamma <- semivariance(model, lags)[index]
    if (kind == "difference") {
      gamma <- gamma + (error_a + error_b) / 2
      return(sum(sums$n * log(gamma) + sums$dd / (2 * gamma)))
    }
    sill <- total_sill(model)
    a <- sill + error_a
    b <- sill + error_b
    determinant <- a * b - (sill - gamma)^2
    form <- b * sums$aa + a * sums$bb - 2 * (sill - gamma) * sums$ab
    joint <- sum(sums$n * log(determinant) + form / determinant)
    if (kind == "marginal") return(joint)
    2 * joint - sum(sums$n * log(a * b) + sums$aa / a + sums$bb / b)
  })
}

whiten <- function(root, x) backsolve(root, x, transpose = TRUE)

# Minus twice the log-likelihood of whitened values (the first column) about their trend.
profiled <- function(white, log_determinant) {
  residuals <- white[, 1]
  if (ncol(white) > 1) residuals <- qr.resid(qr(white[, -1]), residuals)
  nrow(white) * log(2 * pi) + log_determinant + sum(residuals^2)
}

ml_criterion <- function(sample) {
  covariance <- covariance_of(sample)
  function(model) {
    root <- chol(covariance(model))
    profiled(whiten(root, cbind(sample$z, sample$design)), 2 * sum(log(diag(root))))
  }
}

# A function that takes the rows of a matrix to orthonormal contrasts, free of the trend.
contrasts_of <- function(design) {
  if (ncol(design) == 0) return(as.matrix)
  decomposed <- qr(design)
  function(x) qr.qty(decomposed, as.matrix(x))[-seq_len(ncol(design)), , drop = FALSE]
}

# The design is centred and scaled. `to_user` leads back to the raw terms, whose units REML sees.
log_units <- function(to_user) sum(log(abs(diag(to_user))))

reml_criterion <- function(sample, to_user) {
  covariance <- covariance_of(sample)
  contrast <- contrasts_of(sample$design)
  constant <- c(determinant(crossprod(sample$design))$modulus) - 2 * log_units(to_user)
  function(model) {
    root <- chol(contrast(t(contrast(covariance(model)))))
    constant + profiled(whiten(root, contrast(sample$z)), 2 * sum(log(diag(root))))
  }
}

gls_coefficients <- function(sample, model, to_user) {
  root <- chol(covariance_of(sample)(model))
  design <- whiten(root, sample$design)
  covariance <- to_user %*% solve(crossprod(design), t(to_user))
  values <- to_user %*% qr.solve(design, whiten(root, sample$z))
  list(values = c(values), stderr = sqrt(diag(covariance)))
}

# tr(P C P C) - 2 z'P C P z, where P is the precision of the contrasts under the prior.
mivq_criterion <- function(sample, prior) {
  covariance <- covariance_of(sample)
  contrasts <- contrasts_of(sample$design)(diag(length(sample$z)))
  precision <- crossprod(whiten(chol(contrasts %*% covariance(prior) %*% t(contrasts)), contrasts))
  weights <- precision %*% sample$z
  function(model) {
    matrix <- covariance(model)
    product <- precision %*% matrix
    sum(product * t(product)) - 2 * sum(weights * (matrix %*% weights))
  }
}

# A function from a model to the Cholesky factor of each of some sets of rows.
factors_of <- function(sample, sets) {
  i <- unlist(lapply(sets, function(rows) rep(rows, length(rows))))
  j <- unlist(lapply(sets, function(rows) rep(rows, each = length(rows))))
  key <- i * length(sample$z) + j
  first <- !duplicated(key)
  lags <- distinct_lags(sample, i[first], j[first])
  index <- split(lags$index[match(key, key[first])], rep(seq_along(sets), lengths(sets)^2))
  # Sets with the same lags and error variances share a factor.
  sign <- function(k, rows) paste(c(k, sample$errors[rows]), collapse = " ")
  signature <- mapply(sign, index, sets)
  distinct <- which(!duplicated(signature))
  function(model) {
    sill <- total_sill(model)
    covariances <- sill - semivariance(model, lags)
    roots <- lapply(distinct, function(k) {
      matrix <- matrix(covariances[index[[k]]], length(sets[[k]]))
      diag(matrix) <- sill + sample$errors[sets[[k]]]
      chol(matrix)
    })
    roots[match(signature, signature[distinct])]
  }
}

# Each set ends with the row that is conditioned on the others.
vecchia_criterion <- function(sample, sets) {
  factors <- factors_of(sample, sets)
  columns <- cbind(sample$z, sample$design)
  function(model) {
    last <- function(root, rows) {
      k <- length(rows)
      c(root[k, k], whiten(root, columns[rows, , drop = FALSE])[k, ])
    }
    found <- t(mapply(last, factors(model), sets))
    profiled(found[, -1, drop = FALSE], 2 * sum(log(found[, 1])))
  }
}

blocks_criterion <- function(sample, length) {
  z <- trend_residuals(sample)
  at_time <- split(seq_along(z), match(sample$time, sort(unique(sample$time))))
  firsts <- seq_len(length(at_time) - length + 1)
  sets <- lapply(firsts, function(t) unlist(at_time[t:(t + length - 1)], use.names = FALSE))
  factors <- factors_of(sample, sets)
  function(model) {
    block <- function(root, rows) profiled(whiten(root, cbind(z[rows])), 2 * sum(log(diag(root))))
    sum(mapply(block, factors(model), sets))
  }
}

# A model's value in each bin: its mean over the bin's nodes, whose last column is the time lag.
curve_in <- function(bins, model) {
  d <- ncol(bins$nodes)
  gamma <- semivariance(model, as_lags(bins$nodes[, -d, drop = FALSE], bins$nodes[, d]))
  rowMeans(matrix(gamma, length(bins$gamma)))
}

bin_weights <- function(name, count, distance, gamma = NULL) {
  switch(name,
    equal = pmin(count, 1), pairs = count, `pairs/distance2` = count / distance^2,
    relative = pmin(count, 1) / gamma^2, count / gamma^2
  )
}

# Weights that depend on the model are frozen at `fitted`, but for "cressie-direct".
least_squares_criterion <- function(bins, name, fitted) {
  frozen <- curve_in(bins, fitted)
  function(model) {
    curve <- curve_in(bins, model)
    gamma <- if (name == "cressie-direct") curve else frozen
    weights <- bin_weights(name, bins$count, bins$distance[bins$stand_in], gamma[bins$stand_in])
    sum(weights * (bins$gamma - curve)^2)
  }
}

whitened_criterion <- function(bins, root) {
  if (!is.matrix(root)) root <- diag(root, length(root))
  function(model) sum((root %*% (bins$gamma - curve_in(bins, model)))^2)
}
