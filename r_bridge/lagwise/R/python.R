# The one door to Python. Its errors and warnings come back as R's conditions.

state <- new.env()
ENVIRONMENT <- "r-lagwise"

# This only tells reticulate where to look. Python starts on the first call that needs it.
.onLoad <- function(libname, pkgname) {
  if (!reticulate::py_available()) {
    reticulate::import("lagwise", delay_load = list(environment = ENVIRONMENT))
  }
}

refuse <- function(..., class = "lagwise_data_error") {
  stop(errorCondition(paste0(...), class = c(class, "lagwise_error")))
}

doubt <- function(...) warning(warningCondition(paste0(...), class = "lagwise_warning"))

need <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) {
    refuse("this needs the package ", package, ". Run install.packages(\"", package, "\")",
           class = "lagwise_missing")
  }
}

python_calls <- function() {
  if (is.null(state$calls)) {
    cure <- paste(". Run install_lagwise(source), or set RETICULATE_PYTHON to a Python that has",
                  "it, and restart R")
    found <- tryCatch(reticulate::import("lagwise")[["__version__"]], error = function(e) {
      refuse("the Python package lagwise could not be loaded (", trimws(conditionMessage(e)), ")",
             cure, class = "lagwise_missing")
    })
    own <- getNamespaceVersion("lagwise")
    if (found != own) {
      refuse("this package needs lagwise ", own, " in Python, not ", found, cure,
             class = "lagwise_missing")
    }
    state$calls <- reticulate::import_from_path("lagwise_calls",
                                                system.file("python", package = "lagwise"))
  }
  state$calls
}

# `rows` are the caller's numbers for the rows that are sent, so that messages can name them.
python <- function(name, rows, ...) {
  answer <- python_calls()$call(name, list(...), pack(rows))
  for (text in unique(answer$warnings)) doubt(text)
  if (!is.null(answer$error)) {
    classes <- c(DataError = "lagwise_data_error", ModelError = "lagwise_model_error",
                 ImportError = "lagwise_missing")
    if (answer$kind %in% names(classes)) refuse(answer$error, class = classes[[answer$kind]])
    refuse(answer$kind, ": ", answer$error, class = NULL)
  }
  unpack(answer$value)
}

ask <- function(object, name, ..., rows = object$rows) python(name, rows, saved = object$saved, ...)

# Vectors cross as bytes, since an older reticulate cannot convert the arrays of NumPy 2.
pack <- function(x) {
  if (is.null(x)) return(NULL)
  if (is.list(x) && !inherits(x, "POSIXlt")) return(if (length(x)) lapply(x, pack))
  kind <- if (inherits(x, "difftime")) "durations" else mode(x)
  if (inherits(x, c("Date", "POSIXt"))) kind <- "dates"
  numbers <- switch(kind, dates = as.double(as.POSIXct(x)),
                    durations = as.double(x, units = "secs"),
                    as.double(x))
  list(bytes = writeBin(numbers, raw()), kind = kind)
}

unpack <- function(x) {
  if (!is.list(x)) return(x)
  if (!is.raw(x[["bytes"]])) return(lapply(x, unpack))
  numbers <- readBin(x$bytes, "double", length(x$bytes) / 8)
  if (length(x$dim) > 1) array(numbers, x$dim) else numbers
}
