# Exits with 1 unless the packages that the live tests need are installed.
wanted <- c("gstat", "spacetime", "nlme", "fields", "lme4", "mgcv", "reticulate", "sf", "testthat")
quit(status = length(find.package(wanted, quiet = TRUE)) < length(wanted))
