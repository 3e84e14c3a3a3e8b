library(testthat)
library(lagwise)

# R cannot install the Python package as a dependency, so only the project's own run insists on it.
if (nzchar(Sys.getenv("LAGWISE_R_REQUIRED")) || lagwise_available()) test_check("lagwise")
