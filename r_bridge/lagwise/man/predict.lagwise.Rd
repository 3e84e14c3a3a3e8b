\name{predict.lagwise}
\alias{predict.lagwise}
\alias{simulate.lagwise}
\alias{cross_validate}
\title{Predict, Simulate and Cross-Validate}
\description{Kriging, simulation and cross-validation from a fit, in the units of its response.}
\usage{
\method{predict}{lagwise}(object, newdata = NULL, level = NULL, quantiles = NULL,
        exceedances = NULL, signal = FALSE, neighbors = NULL, block = NULL,
        exposure = NULL, trials = NULL, coords = object$coords,
        time = object$time, ...)

\method{simulate}{lagwise}(object, nsim = 1, seed = NULL, newdata = NULL,
         conditional = !is.null(newdata), signal = FALSE, neighbors = NULL,
         block = NULL, exposure = NULL, trials = NULL, coords = object$coords,
         time = object$time, ...)

cross_validate(object, folds = NULL, neighbors = NULL, seed = NULL)
}
\arguments{
  \item{object}{a fit from \code{\link{lagwise}}.}
  \item{newdata}{the places, with the variables of the trend, of any class that \code{\link{lagwise}}
    takes or its kin without data. By default, the data. Those in another reference system are
    reprojected. \code{predict} also takes polygons, and gives the mean over each.}
  \item{level}{adds the limits \code{lower} and \code{upper} of a prediction interval.}
  \item{quantiles}{probabilities. Each adds a column such as \code{q0.5}.}
  \item{exceedances}{thresholds. Each adds a column such as \code{above500}, with the probability of a
    value above it.}
  \item{signal}{whether to filter the nugget out. With a family, whether to give the rate itself.}
  \item{neighbors}{the number of nearest values to use. By default, all while that is cheap.}
  \item{block}{the sides of a box to average over, or a matrix of offsets.}
  \item{exposure, trials}{those of a new observation, looked up in \code{newdata} first. They are 1
    by default, or the data's own without \code{newdata}. An offset in the formula is the exposure.}
  \item{coords, time}{the columns of \code{newdata} that have them, if their names differ.}
  \item{nsim}{the number of fields.}
  \item{seed}{a whole number. Without one, \code{\link{set.seed}} settles the result.}
  \item{conditional}{whether the fields are conditional on the data, or free about the fitted trend.}
  \item{folds}{a number of random folds, a label for each row, \code{"sites"} or \code{"times"}. By
    default each row is left out in turn.}
  \item{\dots}{not used. Anything here is an error.}
}
\value{
  \code{newdata}, in its own class, with more columns, which replace any of the same names. They are
  \code{NA} where a row lacks a coordinate, a time or a variable of the trend.

  \code{predict} adds \code{mean} and \code{variance}. \code{simulate} adds \code{sim_1}, \code{sim_2}
  and so on, and without \code{newdata} returns a data frame of those alone. \code{cross_validate}
  adds \code{observed}, \code{mean}, \code{variance}, \code{residual}, \code{zscore} and \code{fold}
  to the data.
}
\examples{
if (lagwise_available() && requireNamespace("sp")) {
  data(meuse, meuse.grid, package = "sp")
  fit <- lagwise(zinc ~ sqrt(dist), meuse, ~ x + y, "nugget + exponential",
                 transform = "log")
  print(predict(fit, meuse.grid[1:3, ], level = 0.9, exceedances = 500))
  print(simulate(fit, 2, newdata = meuse.grid[1:3, ]))
  sd(cross_validate(fit)$zscore)
}
}
