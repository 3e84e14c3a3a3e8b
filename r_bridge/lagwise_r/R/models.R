# gstat's models, from the descriptions that Python sends and back, and their values at lags.

vgm_kinds <- local({
  kinds <- NULL
  function() {
    need("gstat")
    if (is.null(kinds)) kinds <<- levels(gstat::vgm()$short)
    kinds
  }
})

# `planar` marks an anisotropy of two dimensions only, so that it comes back as it went.
as_vgm <- function(columns, planar = FALSE) {
  columns$model <- factor(columns$model, vgm_kinds())
  rows <- seq_along(columns$psill)
  structure(columns, row.names = rows, class = c("variogramModel", "data.frame"),
            planar = if (planar) TRUE)
}

as_vgms <- function(tables, planar = FALSE) lapply(tables, as_vgm, planar)

as_gstat <- function(description, time_unit = "days", planar = FALSE) {
  if (is.null(description$stModel)) return(as_vgm(description, planar))
  parts <- lapply(description, function(x) if (is.list(x)) as_vgm(x) else x)
  # The formulas hold for a sill or a k of zero too, which vgmST() would refuse.
  numbers <- names(Filter(is.numeric, parts))
  model <- do.call(gstat::vgmST, c(replace(parts, numbers, 1), temporalUnit = time_unit))
  model[numbers] <- parts[numbers]
  model
}

read_model <- function(x) {
  is_vgm <- function(x) inherits(x, "variogramModel")
  if (is_vgm(x)) {
    return(c(list(model = as.character(x$model)), as.list(x)[-1], planar = attr(x, "planar")))
  }
  if (inherits(x, "StVariogramModel")) {
    parts <- lapply(unclass(x), function(part) if (is_vgm(part)) read_model(part) else part)
    return(c(parts, list(unit = attr(x, "temporal unit"))))
  }
  models <- if (inherits(x, "gstat")) x$model else x
  if (!is.list(models) || is.null(names(models)) || !all(vapply(models, is_vgm, TRUE))) {
    return(list(refused = class(x)[1]))
  }
  list(ids = if (inherits(x, "gstat")) names(x$data), models = lapply(models, read_model))
}

# The semivariance between distinct rows. `lags` has the vectors h, their lengths and the times u.
# A model is a list of terms, and the nugget that each row has to itself.
semivariance <- function(model, lags) {
  of_term <- function(term) {
    if (!is.null(term$corrmodel)) return(geomodels_semivariance(term, lags$distance))
    if (!is.null(term$gneiting)) return(term$psill * (1 - gneiting(term$gneiting, lags)))
    if (!is.null(term$velocity)) {
      moved <- lags$h - outer(lags$u, term$velocity[seq_len(ncol(lags$h))])
      return(semivariance(term$carried, as_lags(moved, lags$u)))
    }
    term <- as_gstat(term)
    if (inherits(term, "variogramModel")) return(vgm_semivariance(term, lags))
    gstat::variogramSurface(term, data.frame(spacelag = lags$distance, timelag = abs(lags$u)))$gamma
  }
  Reduce(`+`, lapply(model$terms, of_term), rep(model$nugget, length(lags$distance)))
}

# Gneiting's (2002) correlation, with the parameters of GeoModels.
gneiting <- function(p, lags) {
  spread <- 1 + (abs(lags$u) / p$scale_t)^p$power_t
  exp(-(lags$distance / p$scale_s)^p$power_s / spread^(p$sep * p$power_s / 2)) / spread
}

# The variance of a row. Without a sill it is 0, which makes -gamma stand for the covariance.
total_sill <- function(model) {
  of_term <- function(term) {
    if (!is.null(term$velocity)) return(total_sill(term$carried))
    if (is.null(term$stModel)) return(sum(term$psill))
    origin <- data.frame(spacelag = 0, timelag = 0)
    gstat::variogramSurface(as_gstat(term), origin, covariance = TRUE)$gamma
  }
  if (model$bounded) model$nugget + sum(vapply(model$terms, of_term, 0)) else 0
}

vgm_semivariance <- function(vgm, lags) {
  along <- function(vgm, distance) gstat::variogramLine(vgm, dist_vector = distance)$gamma
  if (all(vgm$anis1 == 1 & vgm$anis2 == 1)) return(along(vgm, lags$distance))
  Reduce(`+`, lapply(seq_len(nrow(vgm)), function(k) {
    row <- vgm[k, ]
    distance <- sqrt(rowSums((lags$h %*% metric_of(row, ncol(lags$h))) * lags$h))
    row[c("anis1", "anis2")] <- 1
    along(row, distance)
  }))
}

# variogramLine takes one direction at a time, so a structure's squared distance h'Mh is read off
# a few directions, and then serves for all the lags.
metric_of <- function(row, d) {
  row$model[1] <- "Pow"
  row[c("psill", "range")] <- 1
  squared <- function(h) {
    size <- sqrt(sum(h^2))
    gstat::variogramLine(row, dist_vector = size, dir = h / size)$gamma^2
  }
  axes <- diag(3)[, seq_len(d)]
  metric <- diag(apply(axes, 2, squared))
  for (a in 2:d) for (b in 1:(a - 1)) {
    between <- squared(axes[, a] + axes[, b])
    metric[a, b] <- metric[b, a] <- (between - metric[a, a] - metric[b, b]) / 2
  }
  metric
}

as_lags <- function(h, u = 0) list(h = h, distance = sqrt(rowSums(h^2)), u = u + numeric(nrow(h)))

# The distinct lags from the rows i to the rows j of a sample, and the `index` of each pair's lag.
distinct_lags <- function(sample, i, j) {
  h <- sample$coords[j, , drop = FALSE] - sample$coords[i, , drop = FALSE]
  if (is.null(sample$time)) return(c(as_lags(h), list(index = seq_along(i))))
  u <- sample$time[j] - sample$time[i]
  index <- label_rows(cbind(h, u))
  first <- !duplicated(index)
  c(as_lags(h[first, , drop = FALSE], u[first]), list(index = index))
}

# A number for each distinct row of a matrix, in order of appearance.
label_rows <- function(table) {
  label <- numeric(nrow(table))
  for (k in seq_len(ncol(table))) {
    label <- label * nrow(table) + match(table[, k], table[, k])
    label <- match(label, unique(label))
  }
  label
}

# A function from a model to the covariance matrix of a sample.
covariance_of <- function(sample) {
  n <- nrow(sample$coords)
  above <- which(upper.tri(diag(n)), arr.ind = TRUE)
  lags <- distinct_lags(sample, above[, 1], above[, 2])
  function(model) {
    gamma <- matrix(0, n, n)
    gamma[above] <- semivariance(model, lags)[lags$index]
    total_sill(model) - gamma - t(gamma) + diag(sample$errors, n)
  }
}
