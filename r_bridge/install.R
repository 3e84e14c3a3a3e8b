# Installs the R package, and the Python package too unless reticulate finds it:
#   Rscript r_bridge/install.R [WHEEL]
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
bridge <- dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE)))
if (file.access(.libPaths()[1], 2) != 0) {
  own <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(own, showWarnings = FALSE, recursive = TRUE)
  .libPaths(own)
}
if (!requireNamespace("reticulate", quietly = TRUE)) install.packages("reticulate")
withCallingHandlers(
  install.packages(file.path(bridge, "lagwise"), repos = NULL, type = "source"),
  warning = function(failure) stop(conditionMessage(failure), call. = FALSE)
)

# Each look is by an R of its own, since one R can start only one Python.
found <- function() {
  check <- shQuote("quit(status = !lagwise::lagwise_available())")
  system2(file.path(R.home("bin"), "Rscript"), c("-e", check)) == 0
}
if (!found()) {
  lagwise::install_lagwise(c(commandArgs(TRUE), dirname(bridge))[1])
  if (!found()) stop("reticulate takes another Python. Unset RETICULATE_PYTHON", call. = FALSE)
}
message("Ready: library(lagwise)")
