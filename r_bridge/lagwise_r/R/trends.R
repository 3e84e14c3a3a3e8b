# R's own columns for a trend with factors or a formula.

# All that a formula can reach, under the names that lagwise gives them.
formula_words <- function() {
  own <- c("list", "c", "(", "+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=", "&", "|",
           "I", "abs", "cos", "exp", "log", "log10", "log1p", "log2", "sin", "sqrt", "tanh",
           "scale")
  list2env(parent = emptyenv(), c(mget(own, baseenv()), list(
    minimum = pmin, maximum = pmax, poly = poly, bs = splines::bs,
    C = function(x, ...) factor(x), center = function(x) x - mean(x)
  )))
}

# How far the columns `ours` and those of model.matrix are from spanning each other. The first `n`
# rows are the data, which set any knots and levels, and the rest are targets.
trend_misfit <- function(text, columns, n, ours) {
  frame <- list2DF(columns)
  terms <- terms(as.formula(call("~", str2lang(text)), formula_words()), data = frame)
  fitted <- model.frame(terms, frame[seq_len(n), , drop = FALSE])
  levels <- .getXlevels(terms(fitted), fitted)
  theirs <- model.matrix(terms(fitted), model.frame(terms(fitted), frame, xlev = levels))
  left <- function(a, b) {
    max(0, abs(t(qr.resid(qr(a, 1e-11), b))) / apply(abs(b), 2, max), na.rm = TRUE)
  }
  max(left(ours, theirs), left(theirs, ours))
}
