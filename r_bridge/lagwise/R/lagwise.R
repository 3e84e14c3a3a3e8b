# From a formula and data to a fit. R makes the columns of the trend, as lm() does.

lagwise <- function(formula, data, coords = NULL, model = "auto", time = NULL, method = "pairwise",
                    transform = NULL, family = NULL, lonlat = NULL, below = NULL, above = NULL,
                    exposure = NULL, trials = NULL, error_variance = NULL, control = list()) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("formula must have two sides, as in log(zinc) ~ 1", class = "lagwise_model_error")
  }
  family <- family_name(family)
  check_choices(list(model = model, method = method, transform = transform, family = family),
                control)
  if (inherits(coords, "formula")) coords <- all.vars(coords)
  if (!is.null(coords) && (!is.data.frame(data) || inherits(data, "sf"))) {
    refuse("these data have their own coordinates, so leave out coords")
  }
  places <- read_places(data, coords, time)
  if (!is.null(lonlat) && !is.null(places$lonlat) && lonlat != places$lonlat) {
    refuse("lonlat = ", lonlat, " contradicts the data's reference system")
  }
  lonlat <- isTRUE(places$lonlat) || isTRUE(lonlat)
  marks <- substitute(list(below = below, above = above, exposure = exposure, trials = trials,
                           error_variance = error_variance))
  marks <- columns_for(marks, places$table, parent.frame())
  frame <- model.frame(formula, places$table, na.action = na.pass)
  rows <- complete_rows(c(frame, places$coords, list(places$time), marks), nrow(places$table))
  frame <- used_levels(frame[rows, , drop = FALSE])
  terms <- terms(frame)
  design <- model.matrix(terms, frame)
  marks <- with_offset(lapply(marks, `[`, rows), frame, family)
  response <- response_of(frame, family, marks)
  constant <- attr(terms, "intercept") == 1
  if (model == "auto" && (!missing(method) || !is.null(c(transform, family)) || !constant)) {
    refuse("model = \"auto\" chooses its own method, transform and family, and needs an ",
           "intercept. Give a model, such as \"nugget + exponential\"",
           class = "lagwise_model_error")
  }
  values <- setNames(list(response$values), names(frame)[1])
  sent <- c(list(coords = places$coords[rows, , drop = FALSE], values = values,
                 time = places$time[rows], covariates = slopes_of(design, model == "auto")),
            response$marks)
  found <- python("fit", rows, data = c(pack(sent), lonlat = lonlat), model = model,
                  method = method, control = control, trend = if (constant) "constant" else 0,
                  transform = transform, family = family)
  found$params <- unlist(found$params)
  found$notes <- as.character(found$notes)
  own <- list(
    call = match.call(), terms = terms, xlevels = .getXlevels(terms, frame),
    contrasts = attr(design, "contrasts"), data = data, rows = rows, n = nrow(places$table),
    coords = names(places$coords), time = time, timed = !is.null(places$time), crs = places$crs,
    dated = !is.null(places$time) && !is.numeric(places$time),
    lonlat = lonlat, auto = model == "auto", marks = response$marks, variables = names(places$table)
  )
  structure(c(found, own), class = "lagwise")
}

is_text <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

check_choices <- function(texts, control) {
  for (name in names(texts)) {
    if (!is_text(texts[[name]]) && !(is.null(texts[[name]]) &&
                                     name %in% c("transform", "family"))) {
      refuse(name, " must be one string. See ?lagwise", class = "lagwise_model_error")
    }
  }
  if (!is.list(control) || sum(nzchar(names(control))) < length(control)) {
    refuse("control must be a list with names", class = "lagwise_model_error")
  }
}

# R's own families serve where lagwise has their link.
family_name <- function(family) {
  if (is.function(family)) family <- family()
  if (!inherits(family, "family")) return(if (!identical(family, "gaussian")) family)
  switch(paste(family$family, family$link),
    "gaussian identity" = NULL, "poisson log" = "poisson", "Gamma log" = "gamma",
    "binomial logit" = "binomial", "binomial probit" = "binomial('probit')",
    refuse("lagwise has no ", family$family, " family with the ", family$link,
           " link. See ?lagwise", class = "lagwise_model_error")
  )
}

# Arguments that are looked up among the columns, as the weights of lm() are.
columns_for <- function(expression, table, environment) {
  found <- Filter(Negate(is.null), eval(expression, table, environment))
  for (name in names(found)) {
    x <- if (is_text(found[[name]])) columns_of(table, found[[name]], name)[[1]] else found[[name]]
    if (!length(x) %in% c(1, nrow(table)) || !(is.numeric(x) || is.logical(x))) {
      refuse(name, " must be numeric or logical, with one value or one for each row")
    }
    found[[name]] <- rep_len(x, nrow(table))
  }
  found
}

complete_rows <- function(columns, n) {
  columns <- Filter(Negate(is.null), columns)
  if (any(vapply(columns, NROW, 0) != n)) {
    refuse("the formula's variables must have a value for each row")
  }
  known <- lapply(columns, function(x) if (is.matrix(x)) rowSums(is.na(x)) == 0 else !is.na(x))
  rows <- which(Reduce(`&`, known, rep(TRUE, n)))
  if (!length(rows)) refuse("there is no row without missing values")
  unname(rows)
}

used_levels <- function(frame) {
  for (k in seq_along(frame)[-1]) {
    if (is.factor(frame[[k]]) && !all(levels(frame[[k]]) %in% frame[[k]])) {
      frame[[k]] <- droplevels(frame[[k]])
    }
  }
  frame
}

# With "auto" the names go into formulas in Python, where quotes have no place.
slopes_of <- function(design, auto) {
  columns <- lapply(seq_len(ncol(design)), function(k) design[, k])
  labels <- if (auto) make.unique(gsub("[`'\"#\\\\]", "", colnames(design))) else colnames(design)
  setNames(columns, labels)[attr(design, "assign") != 0]
}

is_binomial <- function(family) any(grepl("^binomial", family, ignore.case = TRUE))

# With a logarithmic link, an offset is the logarithm of an exposure.
with_offset <- function(marks, frame, family) {
  offset <- model.offset(frame)
  if (is.null(offset)) return(marks)
  if (is.null(family) || is_binomial(family) || !is.null(marks$exposure)) {
    refuse("an offset stands for log(exposure), so it needs a family with a logarithmic link, and ",
           "no exposure beside it", class = "lagwise_model_error")
  }
  c(marks, list(exposure = exp(offset)))
}

response_of <- function(frame, family, marks) {
  values <- frame[[1]]
  if (is_binomial(family) && is.factor(values)) values <- values != levels(values)[1]
  if (is_binomial(family) && NCOL(values) == 2 && is.null(marks$trials)) {
    marks$trials <- rowSums(values)
    values <- values[, 1]
  }
  if (NCOL(values) != 1 || !(is.numeric(values) || is.logical(values))) {
    refuse("the response must be one column of numbers. A binomial family also takes a factor, or ",
           "cbind(successes, failures) without trials")
  }
  list(values = as.double(values), marks = marks)
}
