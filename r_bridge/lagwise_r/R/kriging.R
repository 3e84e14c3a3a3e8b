# Solvers, each a function from samples (one for each variable) and targets to m x p matrices of
# means and variances. Known means are already taken out of the values.

krige_with <- function(solver, samples, targets) solver(samples, targets)

take <- function(sample, rows) {
  lapply(sample, function(x) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows])
}

# Each fold from the others, as gstat's krige.cv does it. `labels` has each variable's folds.
validate_with <- function(solver, samples, labels) {
  found <- lapply(labels, function(x) list(mean = x * NA, variance = x * NA))
  for (fold in unique(unlist(labels))) {
    rest <- Map(function(sample, label) take(sample, label != fold), samples, labels)
    for (j in seq_along(samples)) {
      out <- labels[[j]] == fold
      if (!any(out)) next
      held <- take(samples[[j]], out)
      # Only variable j is kept, so the others' trends at these targets do not matter.
      designs <- lapply(samples, function(sample) sample$design[rep(1, sum(out)), , drop = FALSE])
      designs[[j]] <- held$design
      kriged <- solver(rest, list(coords = held$coords, time = held$time, designs = designs))
      found[[j]]$mean[out] <- kriged$mean[, j]
      found[[j]]$variance[out] <- kriged$variance[, j] + held$errors
    }
  }
  found
}

# `tables` has the direct and cross models, along the rows of their upper triangle.
gstat_kriging <- function(tables, neighbors, signal, block) {
  models <- as_vgms(tables)
  if (signal && is.null(block)) models[[1]]$model[models[[1]]$model == "Nug"] <- "Err"
  if (is.matrix(block)) block <- as.data.frame(block)
  function(samples, targets) {
    ids <- paste0("v", seq_along(samples))
    wanted <- data.frame(row.names = seq_len(nrow(targets$coords)))
    g <- NULL
    for (j in seq_along(ids)) {
      design <- samples[[j]]$design
      terms <- sprintf("%s_%d", ids[j], seq_len(ncol(design)))[-1]
      frame <- data.frame(z = samples[[j]]$z)
      for (k in seq_along(terms)) {
        frame[[terms[k]]] <- design[, k + 1]
        wanted[[terms[k]]] <- targets$designs[[j]][, k + 1]
      }
      points <- as_points(samples[[j]]$coords, frame)
      g <- gstat::gstat(g, ids[j], reformulate(c("1", terms), "z"), points,
                        beta = if (ncol(design) == 0) 0, nmax = min(neighbors, Inf))
    }
    pairs <- which(lower.tri(diag(length(ids)), diag = TRUE), arr.ind = TRUE)
    labels <- apply(pairs, 1, function(pair) paste(ids[unique(rev(pair))], collapse = "."))
    g$model <- setNames(models, labels)
    # lagwise has checked the sills, and gstat would refuse singular ones.
    g$set <- list(nocheck = 1)
    wanted$unused <- 0
    found <- predict(g, as_points(targets$coords, wanted), debug.level = 0,
                     block = if (is.null(block)) numeric(0) else block)@data
    lapply(c(mean = ".pred", variance = ".var"), function(end) as.matrix(found[paste0(ids, end)]))
  }
}

# krigeTg's own way back is an expansion about the mean, so only its Gaussian scale is of use.
gstat_kriging_tg <- function(table, values, power, neighbors) {
  function(samples, targets) {
    wanted <- as_points(targets$coords, data.frame(unused = numeric(nrow(targets$coords))))
    found <- gstat::krigeTg(z ~ 1, as_points(samples[[1]]$coords, data.frame(z = values)), wanted,
                            as_vgm(table), nmax = min(neighbors, Inf), debug.level = 0,
                            lambda = power)
    list(mean = cbind(found$var1.pred), variance = cbind(found$var1.var))
  }
}

gstat_kriging_st <- function(description) {
  need("spacetime")
  model <- as_gstat(description)
  function(samples, targets) {
    sample <- samples[[1]]
    # spacetime sorts the rows by time.
    in_time <- function(x, frame) {
      order <- order(x$time)
      times <- .POSIXct(86400 * (x$time[order] - min(sample$time)), "UTC")
      places <- sp::SpatialPoints(x$coords[order, , drop = FALSE])
      spacetime::STIDF(places, times, frame[order, , drop = FALSE], endTime = times)
    }
    # krigeST needs two targets or more, so the first is asked for twice.
    m <- length(targets$time)
    wanted <- in_time(take(targets[c("coords", "time")], c(1:m, 1)), data.frame(k = 1:(m + 1)))
    found <- gstat::krigeST(z ~ 1, in_time(sample, data.frame(z = sample$z)), wanted, model,
                            computeVar = TRUE, progress = FALSE)@data[match(1:m, wanted@data$k), ]
    list(mean = cbind(found$var1.pred), variance = cbind(found$var1.var))
  }
}

# The kriging equations with Lagrange multipliers. Unless targets are `distinct` from the rows, one
# at a site observed once shares that row's nugget.
plain_kriging <- function(model, signal, distinct) {
  function(samples, targets) {
    sample <- samples[[1]]
    n <- length(sample$z)
    m <- nrow(targets$coords)
    both <- list(coords = rbind(sample$coords, targets$coords), time = c(sample$time, targets$time))
    lags <- distinct_lags(both, rep(1:n, m), n + rep(1:m, each = n))
    sill <- total_sill(model)
    right <- matrix(sill - semivariance(model, lags)[lags$index], n)
    same <- matrix((lags$distance == 0 & lags$u == 0)[lags$index], n)
    if (!distinct) right <- right + model$nugget * same * rep(colSums(same) == 1, each = n)
    solve_kriging(sample, model, right, targets$designs[[1]], sill - signal * model$nugget)
  }
}

# `right` has the covariances of the rows with the targets, and `own` is a target's variance.
solve_kriging <- function(sample, model, right, target_design, own) {
  size <- max(abs(right), total_sill(model))
  design <- size * sample$design
  right <- rbind(right, size * t(target_design))
  zeros <- matrix(0, ncol(design), ncol(design))
  left <- rbind(cbind(covariance_of(sample)(model), design), cbind(t(design), zeros))
  weights <- solve(left, right)
  list(
    mean = crossprod(weights[seq_along(sample$z), , drop = FALSE], sample$z),
    variance = cbind(own - colSums(weights * right))
  )
}
