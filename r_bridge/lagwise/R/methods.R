# The usual questions to a fit. Of model = "auto", the estimates are those of its best fit.

print.lagwise <- function(x, ...) {
  left <- x$n - nobs(x)
  facts <- c(
    formula = deparse1(formula(x$terms)), model = x$model, transform = x$transform,
    family = x$family, method = x$method,
    rows = paste0(nobs(x), if (left) sprintf(" (%d left out for missing values)", left))
  )
  cat(if (x$auto) "The best of the fits that lagwise combines\n" else "A fit by lagwise\n")
  cat(sprintf("  %s  %s\n", format(names(facts)), facts), sep = "")
  writeLines(strwrap(sprintf("Note: %s", x$notes), exdent = 6))
  invisible(x)
}

summary.lagwise <- function(object, ...) {
  table <- tryCatch(
    cbind(Estimate = coef(object), `Std. Error` = sqrt(diag(vcov(object))), confint(object)),
    lagwise_error = function(e) cbind(Estimate = coef(object))  # the text says why
  )
  structure(list(call = object$call, text = ask(object, "summary"), coefficients = table),
            class = "summary.lagwise")
}

print.summary.lagwise <- function(x, ...) {
  writeLines(c("Call:", deparse(x$call), "", x$text))
  invisible(x)
}

nobs.lagwise <- function(object, ...) length(object$rows)

coef.lagwise <- function(object, which = c("all", "trend", "model"), ...) {
  found <- lapply(ask(object, "estimates"), function(x) vapply(x, as.double, 0))
  if (attr(object$terms, "intercept") == 1) names(found$trend)[1] <- "(Intercept)"
  found$all <- c(found$trend, found$model)
  names(found$all) <- make.unique(as.character(names(found$all)))
  found[[match.arg(which)]]
}

vcov.lagwise <- function(object, which = c("all", "trend", "model"), ...) {
  which <- match.arg(which)
  labels <- names(coef(object, which))
  # The two sets are uncorrelated for Gaussian values. Otherwise that is not known.
  gaussian <- is.null(c(object$transform, object$family, object$marks$below, object$marks$above))
  found <- matrix(if (gaussian) 0 else NA_real_, length(labels), length(labels),
                  dimnames = list(labels, labels))
  done <- 0
  for (part in if (which == "all") c("trend", "model") else which) {
    block <- ask(object, "covariance", part = part)
    at <- done + seq_len(nrow(block))
    found[at, at] <- block
    done <- done + nrow(block)
  }
  found
}

confint.lagwise <- function(object, parm, level = 0.95, ...) {
  model <- ask(object, "intervals", level = level)
  tails <- (1 + c(-level, level)) / 2
  trend <- coef(object, "trend") + outer(sqrt(diag(vcov(object, "trend"))), qnorm(tails))
  found <- rbind(trend, model)
  dimnames(found) <- list(names(coef(object)), paste(format(100 * tails, trim = TRUE), "%"))
  if (missing(parm)) found else found[parm, , drop = FALSE]
}

logLik.lagwise <- function(object, ...) {
  found <- ask(object, "likelihood")
  if (is.null(found$value)) {
    doubt(object$method, " has no full likelihood. Use method = \"ml\", \"reml\" or \"vecchia\".")
  }
  lost <- if (startsWith(object$method, "REML")) length(coef(object, "trend")) else 0
  structure(c(found$value, NA_real_)[1], df = found$df, nobs = nobs(object) - lost,
            class = "logLik")
}

plot.lagwise <- function(x, xlab = "distance", ylab = "semivariance", xlim = NULL, ylim = NULL,
                         ...) {
  curves <- ask(x, "curves")
  bins <- do.call(rbind, lapply(curves, function(one) data.frame(one[c("label", "np", "dist",
                                                                       "gamma")])))
  colours <- if (length(curves) == 1) "black" else grDevices::hcl.colors(length(curves), "Dark 3")
  if (is.null(xlim)) xlim <- c(0, max(bins$dist))
  if (is.null(ylim)) ylim <- c(0, max(bins$gamma, unlist(lapply(curves, `[[`, "y"))))
  plot(bins$dist, bins$gamma, type = "n", xlab = xlab, ylab = ylab, xlim = xlim, ylim = ylim, ...)
  for (k in seq_along(curves)) {
    graphics::points(curves[[k]]$dist, curves[[k]]$gamma, col = colours[k])
    graphics::lines(curves[[k]]$x, curves[[k]]$y, col = colours[k])
  }
  if (length(curves) > 1) {
    graphics::legend("bottomright", vapply(curves, `[[`, "", "label"), col = colours, lty = 1,
                     bty = "n")
  }
  invisible(bins)
}
