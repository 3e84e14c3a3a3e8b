# Finding and installing the Python package.

lagwise_available <- function() {
  tryCatch(!is.null(python_calls()), lagwise_missing = function(e) FALSE)
}

install_lagwise <- function(source, python = Sys.which("python3")) {
  if (missing(source) || !is_text(source) || !file.exists(source)) {
    refuse("source must be the folder of a clone of lagwise, or the file of a wheel", class = NULL)
  }
  if (!reticulate::virtualenv_exists(ENVIRONMENT)) {
    run(python, "-c", "import sys; sys.exit(sys.version_info < (3, 11))",
        failure = "lagwise needs Python 3.11 or later. Give one as python =")
    run(python, "-m", "venv", path.expand(file.path(reticulate::virtualenv_root(), ENVIRONMENT)),
        failure = "Python could not make an environment")
  }
  own <- reticulate::virtualenv_python(ENVIRONMENT)
  run(own, "-m", "pip", "install", normalizePath(source), "shapely>=2.0",
      failure = "pip could not install lagwise. From a clone, it needs Rust and a C compiler")
  invisible(own)
}

run <- function(program, ..., failure) {
  # With R's libraries in front, Python may load the system's libpython and not its own.
  libraries <- Sys.getenv("LD_LIBRARY_PATH", NA)
  if (!is.na(libraries)) {
    Sys.unsetenv("LD_LIBRARY_PATH")
    on.exit(Sys.setenv(LD_LIBRARY_PATH = libraries))
  }
  if (!nzchar(program) || system2(program, shQuote(c(...))) != 0) {
    refuse(failure, class = "lagwise_missing")
  }
}
