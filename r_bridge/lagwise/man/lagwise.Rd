\name{lagwise}
\alias{lagwise}
\title{Fit a Geostatistical Model}
\description{
  Estimates a trend and a variogram model from data in space, or in space and time. It needs no
  bins and no starting values.
}
\usage{
lagwise(formula, data, coords = NULL, model = "auto", time = NULL,
        method = "pairwise", transform = NULL, family = NULL, lonlat = NULL,
        below = NULL, above = NULL, exposure = NULL, trials = NULL,
        error_variance = NULL, control = list())
}
\arguments{
  \item{formula}{the response and the trend, as in \code{\link{lm}}. With a family it may have
    \code{offset(log(exposure))}, or the response \code{cbind(successes, failures)}.}
  \item{data}{a data frame, points of \pkg{sf} or \pkg{sp}, or an \code{STFDF}, \code{STSDF} or
    \code{STIDF} of \pkg{spacetime}. Rows with missing values are left out.}
  \item{coords}{for a data frame, the names of its one to three coordinates, or \code{~ x + y}.}
  \item{model}{text such as \code{"nugget + matern(smoothness = 1.5)"} or \code{"nugget + gneiting"}.
    A number that is given is held, and the rest are estimated. \code{"auto"} tries several models
    and transforms, and combines them.}
  \item{time}{the name of a column of numbers, \code{Date}, \code{POSIXct} or \code{difftime}. The
    last three are counted in days.}
  \item{method}{\code{"pairwise"}, \code{"ml"}, \code{"reml"}, \code{"vecchia"},
    \code{"time-blocks"}, \code{"least-squares"} or \code{"mivq"}.}
  \item{transform}{\code{"log"}, \code{"sqrt"}, \code{"boxcox"}, \code{"sinh-arcsinh"} or
    \code{"normal-score"}, or one with its numbers, as in \code{"boxcox(0.25)"}. Predictions are then
    in the units of the response. With \code{log(zinc)} as the response, they are logarithms.}
  \item{family}{\code{"poisson"}, \code{"negative-binomial"}, \code{"binomial"}, \code{"gamma"} or
    \code{"tweedie"}. The link is the logarithm, or the logit for \code{"binomial"}.
    \code{poisson()}, \code{binomial()}, \code{binomial("probit")} and \code{Gamma("log")} serve too.}
  \item{lonlat}{whether the coordinates are longitude and latitude, which makes distances km. A
    reference system settles it.}
  \item{below, above}{logical: the rows whose value is a limit, with the truth below or above it.
    These and the next three are looked up in \code{data} first.}
  \item{exposure, trials}{the effort behind each count, or the number tested.}
  \item{error_variance}{the known variance of each measurement's error.}
  \item{control}{options of the method, such as \code{list(max_distance = 500, robust = TRUE)} or
    \code{list(neighbors = 20)}. For \code{model = "auto"}, \code{seconds} and \code{seed}.}
}
\value{
  An object of class \code{"lagwise"}. Its \code{params} has every parameter of the model, the held
  ones too, and \code{notes} has any doubts. It holds nothing of Python's, so \code{\link{saveRDS}}
  keeps it whole.
}
\section{Conditions}{
  Errors have the class \code{lagwise_error}, and most also \code{lagwise_data_error},
  \code{lagwise_model_error} or \code{lagwise_missing}. Warnings have the class
  \code{lagwise_warning}. Row numbers in them are R's, while their advice may be in Python's syntax.
}
\seealso{\code{\link{predict.lagwise}}, \code{\link{summary.lagwise}}, \code{\link{as_vgm}},
  \code{\link{install_lagwise}}}
\examples{
if (lagwise_available() && requireNamespace("sp")) {
  data(meuse, meuse.grid, package = "sp")
  fit <- lagwise(log(zinc) ~ sqrt(dist), meuse, coords = c("x", "y"),
                 model = "nugget + exponential")
  print(summary(fit))
  head(predict(fit, meuse.grid))
}
}
