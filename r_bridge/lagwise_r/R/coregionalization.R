# The linear model of coregionalization. Each of `entries` is one direct or cross variogram, and
# its weights are a name or the covariance of its estimates.

# Each entry as a whitened regression on the structures. A cross variogram counts twice.
lmc_regressions <- function(entries, structures) {
  lapply(entries, function(bins) {
    basis <- matrix(sapply(structures, curve_in, bins = bins), length(bins$gamma))
    table <- cbind(bins$gamma, basis) * sqrt(length(unique(bins$entry)))
    table <- if (is.character(bins$weights)) {
      table * sqrt(bin_weights(bins$weights, bins$count, bins$distance))
    } else if (is.matrix(bins$weights)) {
      whiten(chol(bins$weights), table)
    } else {
      table / sqrt(bins$weights)
    }
    list(a = bins$entry[1], b = bins$entry[2], y = table[, 1], x = table[, -1, drop = FALSE])
  })
}

lmc_misfit <- function(each, sills) each$y - each$x %*% vapply(sills, `[`, 0, each$a, each$b)

lmc_value <- function(regressions, sills) {
  sum(vapply(regressions, function(each) sum(lmc_misfit(each, sills)^2), 0))
}

lmc_criterion <- function(entries, structures, sills) {
  lmc_value(lmc_regressions(entries, structures), sills)
}

# The minimum over semidefinite sills, each written as L L'.
lmc_minimum <- function(entries, structures) {
  regressions <- lmc_regressions(entries, structures)
  p <- max(sapply(entries, `[[`, "entry"))
  count <- length(structures)
  heights <- sapply(structures, function(model) max(curve_in(entries[[1]], model)))
  roots <- function(x) Map(`/`, asplit(array(x, c(p, p, count)), 3), sqrt(heights))
  sills <- function(x) lapply(roots(x), tcrossprod)
  value <- function(x) lmc_value(regressions, sills(x))
  gradient <- function(x) {
    slopes <- array(0, c(p, p, count))
    matrices <- sills(x)
    for (each in regressions) {
      slopes[each$a, each$b, ] <- -2 * crossprod(each$x, lmc_misfit(each, matrices))
    }
    chain <- function(slope, root, height) (slope + t(slope)) %*% root / sqrt(height)
    unlist(Map(chain, asplit(slopes, 3), roots(x), heights))
  }
  start <- rep(c(diag(p)), count) / sqrt(count)
  control <- list(reltol = 1e-15, maxit = 5000, fnscale = value(start))
  found <- optim(start, value, gradient, method = "BFGS", control = control)
  list(objective = found$value, sills = sills(found$par))
}

gstat_lmc <- function(coords, values, edges, model, method) {
  g <- with_variables(coords, values)
  bins <- gstat::variogram(g, boundaries = edges)
  fit <- gstat::fit.lmc(bins, g, as_vgm(model), fit.method = method, debug.level = 0)
  p <- ncol(values)
  lapply(seq_along(model$psill), function(s) {
    sill <- function(a, b) fit$model[[paste0("v", unique(sort(c(a, b))), collapse = ".")]]$psill[s]
    outer(1:p, 1:p, Vectorize(sill))
  })
}
