# Exits with 1 unless the packages that the live tests need are installed.
wanted <- c("gstat", "spacetime", "nlme", "fields", "lme4", "reticulate")
quit(status = length(find.package(wanted, quiet = TRUE)) < length(wanted))
