# Nested designs. `classes` has each stage's labels, from the finest above the observations up.

nested_moments <- function(y, classes) {
  stages <- c(list(seq_along(y)), classes, list(rep(0, length(y))))
  count <- length(stages) - 1
  y <- y - mean(y)
  size <- lapply(stages, function(class) ave(y, class, FUN = length))
  means <- lapply(stages, function(class) ave(y, class))
  squares <- sapply(1:count, function(s) sum((means[[s]] - means[[s + 1]])^2))
  # The share of component j in the sum of the squared class means of stage s.
  share <- function(s, j) sum(pmin(size[[j]] / size[[s]], 1))
  expected <- outer(1:count, 1:count, Vectorize(function(s, j) share(s, j) - share(s + 1, j)))
  pairs <- diff(sapply(size, function(n) sum(n - 1) / 2))
  differences <- diff(mapply(function(n, mean) sum(n * (y - mean)^2), size, means))
  list(
    squares = squares, df = -diff(lengths(lapply(stages, unique))), pairs = pairs,
    ems = solve(expected, squares), mspd = diff(c(0, differences / (2 * pairs)))
  )
}

lme4_model <- function(y, classes, ...) {
  need("lme4")
  names(classes) <- paste0("stage", seq_along(classes))
  frame <- data.frame(y = y, lapply(classes, factor))
  formula <- reformulate(sprintf("(1 | %s)", names(classes)), "y")
  lme4::lmer(formula, frame, ...)
}

lme4_fit <- function(y, classes) {
  need("lme4")
  control <- lme4::lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10), calc.derivs = FALSE)
  fit <- lme4_model(y, classes, control = control)
  variances <- unlist(lme4::VarCorr(fit))[paste0("stage", seq_along(classes))]
  list(components = c(sigma(fit)^2, variances), objective = lme4::REMLcrit(fit))
}

# lmer orders its terms by their number of classes, which is the order of `components`.
lme4_at <- function(y, classes, components) {
  need("lme4")
  theta <- sqrt(components[-1] / components[1])
  held <- function(par, fn, lower, upper, control, ...) {
    list(par = theta, fval = fn(theta), conv = 0)
  }
  control <- lme4::lmerControl(held, calc.derivs = FALSE, restart_edge = FALSE, boundary.tol = 0)
  fit <- lme4_model(y, classes, control = control)
  # lmer's criterion is at its own estimate of the residual variance.
  ratio <- sigma(fit)^2 / components[1]
  list(
    objective = lme4::REMLcrit(fit) + (length(y) - 1) * (ratio - 1 - log(ratio)),
    mean = lme4::fixef(fit), stderr = sqrt(vcov(fit)[1, 1] / ratio)
  )
}
