# What every call passes through. Users' data and names arrive only as values.

# The result of a call, or the message of its error. R's chatter does not reach the terminal.
guarded <- function(f, arguments) {
  tryCatch(
    list("ok", suppressWarnings(suppressMessages(do.call(f, arguments, quote = TRUE)))),
    missing_package = function(e) list("missing", conditionMessage(e)),
    error = function(e) list("error", conditionMessage(e))
  )
}

is_installed <- function(package) requireNamespace(package, quietly = TRUE)

need <- function(package) {
  if (!is_installed(package)) {
    advice <- "the R package %s is missing. Run `apt-get install r-cran-%s`, or in R %s"
    in_r <- sprintf('install.packages("%s")', package)
    advice <- sprintf(advice, package, tolower(package), in_r)
    stop(errorCondition(advice, class = "missing_package"))
  }
}

version_of <- function(package) {
  need(package)
  utils::packageDescription(package, fields = "Version")
}

# R's NA is a signalling NaN, of which NumPy would warn.
plain_numbers <- function(x) {
  x <- as.double(x)
  x[is.na(x)] <- NaN
  x
}
