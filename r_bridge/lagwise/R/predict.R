# Predictions, simulations and cross-validation, in the class of the places that they are for.

predict.lagwise <- function(object, newdata = NULL, level = NULL, quantiles = NULL,
                            exceedances = NULL, signal = FALSE, neighbors = NULL, block = NULL,
                            exposure = NULL, trials = NULL, coords = object$coords,
                            time = object$time, ...) {
  check_unused(...)
  efforts <- substitute(list(exposure = exposure, trials = trials))
  new <- targets_of(object, newdata, coords, time, efforts, parent.frame(), signal, block)
  if (!is.null(level) && !(is.numeric(level) && length(level) == 1 &&
                           isTRUE(level > 0 && level < 1))) {
    refuse("level must lie between 0 and 1, such as 0.95", class = "lagwise_model_error")
  }
  probabilities <- c(if (!is.null(level)) (1 + c(-level, level)) / 2, quantiles)
  found <- ask(object, "predict", targets = new$sent, rows = new$rows,
               options = c(new$options, list(neighbors = neighbors)),
               probabilities = as.list(unname(probabilities)),
               thresholds = as.list(unname(exceedances)))
  names(found$more) <- c(if (!is.null(level)) c("lower", "upper"), sprintf("q%s", quantiles),
                         sprintf("above%s", exceedances))
  with_columns(new$given, c(found[c("mean", "variance")], found$more), new$rows, new$n)
}

simulate.lagwise <- function(object, nsim = 1, seed = NULL, newdata = NULL,
                             conditional = !is.null(newdata), signal = FALSE, neighbors = NULL,
                             block = NULL, exposure = NULL, trials = NULL, coords = object$coords,
                             time = object$time, ...) {
  check_unused(...)
  efforts <- substitute(list(exposure = exposure, trials = trials))
  new <- targets_of(object, newdata, coords, time, efforts, parent.frame(), signal, block)
  if (!is.null(new$sent$polygons)) {
    refuse("simulate() takes points. Use predict() for polygons, or block = for boxes")
  }
  # A free field at the data's own rows has their errors of measurement too.
  if (is.null(newdata) && !conditional && is.null(block)) {
    new$sent[c("coords", "time", "covariates")] <- NULL
  }
  options <- c(new$options, list(size = nsim, seed = python_seed(seed), neighbors = neighbors))
  fields <- ask(object, "simulate", targets = new$sent, rows = new$rows, options = options,
                conditional = isTRUE(conditional))
  columns <- setNames(asplit(fields, 2), paste0("sim_", seq_len(nsim)))
  given <- if (is.null(newdata)) data.frame(row.names = seq_len(new$n)) else newdata
  with_columns(given, columns, new$rows, new$n)
}

cross_validate <- function(object, folds = NULL, neighbors = NULL, seed = NULL) {
  check_fit(object)
  if (length(folds) > 1) {
    if (length(folds) != object$n || anyNA(folds[object$rows])) {
      refuse("folds must be a number, \"sites\", \"times\", or a label for each of the ", object$n,
             " rows")
    }
    folds <- pack(as.integer(factor(folds[object$rows])))
  }
  options <- list(folds = folds, neighbors = neighbors, seed = python_seed(seed))
  with_columns(object$data, ask(object, "cross_validate", options = options), object$rows, object$n)
}

# Drawn from R's generator unless it is given, so that set.seed() settles the result.
python_seed <- function(seed) if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed

check_fit <- function(object) {
  if (!inherits(object, "lagwise")) {
    refuse("this needs a fit from lagwise(), not ", class(object)[1])
  }
}

check_unused <- function(...) {
  if (...length()) refuse("unused argument ", toString(...names()), class = "lagwise_model_error")
}

# What is `sent` to Python for those `rows` of the `n` that lack nothing.
targets_of <- function(object, newdata, coords, time, efforts, environment, signal, block) {
  given <- if (is.null(newdata)) object$data else newdata
  if (inherits(coords, "formula")) coords <- all.vars(coords)
  places <- read_places(given, coords, time, object)
  n <- nrow(places$table)
  if (object$timed && is.null(places$time)) {
    refuse("the data have times, so newdata needs them too. Name their column with time =")
  }
  efforts <- columns_for(efforts, places$table, environment)
  terms <- delete.response(object$terms)
  # A variable of the data that newdata lacks must not be found in the workspace instead.
  columns_of(places$table, intersect(all.vars(terms), object$variables), "the trend")
  own <- if (is.null(newdata)) object$rows else seq_len(n)
  frame <- tryCatch({
    frame <- model.frame(terms, places$table[own, , drop = FALSE], na.action = na.pass,
                         xlev = object$xlevels)
    .checkMFClasses(attr(terms, "dataClasses"), frame)
    frame
  }, error = function(e) refuse("newdata does not suit the trend: ", conditionMessage(e)))
  empty <- if (!is.null(places$polygons)) ifelse(sf::st_is_empty(places$polygons), NA, 0)
  others <- lapply(c(places$coords, list(places$time, empty), efforts), `[`, own)
  kept <- complete_rows(c(frame, others), length(own))
  rows <- own[kept]
  frame <- frame[kept, , drop = FALSE]
  efforts <- with_offset(lapply(efforts, `[`, rows), frame, object$family)
  if (is.null(newdata) && !length(efforts)) {
    efforts <- object$marks[intersect(names(object$marks), c("exposure", "trials"))]
  }
  design <- model.matrix(terms, frame, contrasts.arg = object$contrasts)
  sent <- pack(c(list(coords = places$coords[rows, , drop = FALSE], time = places$time[rows],
                      covariates = slopes_of(design, object$auto)), efforts))
  if (!is.null(places$polygons)) {
    if (!is.null(block)) refuse("polygons are blocks themselves, so leave out block")
    sent$polygons <- unclass(sf::st_as_binary(places$polygons[rows]))
  }
  if (!is.null(dim(block))) block <- lapply(asplit(unname(as.matrix(block)), 1), as.list)
  list(given = given, sent = sent, rows = rows, n = n,
       options = list(signal = signal, block = block))
}
