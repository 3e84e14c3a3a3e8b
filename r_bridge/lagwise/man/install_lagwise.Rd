\name{install_lagwise}
\alias{install_lagwise}
\alias{lagwise_available}
\title{Find or Install the Python Package}
\description{
  This package needs the Python package lagwise, of the same version. \pkg{reticulate} takes the
  Python in the variable \env{RETICULATE_PYTHON}, or else the virtual environment \code{r-lagwise}, or
  else any Python that it finds with lagwise in it. \code{install_lagwise} makes that environment.
  Restart R afterwards if Python has already been started.
}
\usage{
lagwise_available()
install_lagwise(source, python = Sys.which("python3"))
}
\arguments{
  \item{source}{the folder of a clone of lagwise, which needs Rust and a C compiler, or a wheel.}
  \item{python}{the program, of version 3.11 or later, that makes the environment.}
}
\value{
  \code{lagwise_available} starts Python, and says whether it has lagwise. \code{install_lagwise}
  invisibly returns the path of the environment's Python.
}
\examples{
lagwise_available()
}
