library(testthat)
library(lagwise)

# The Python package is no dependency that R can install, so only the project's own run insists on it.
if (nzchar(Sys.getenv("LAGWISE_R_REQUIRED")) || lagwise_available()) test_check("lagwise")
