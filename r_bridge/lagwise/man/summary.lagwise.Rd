\name{summary.lagwise}
\alias{print.lagwise}
\alias{summary.lagwise}
\alias{print.summary.lagwise}
\alias{coef.lagwise}
\alias{vcov.lagwise}
\alias{confint.lagwise}
\alias{logLik.lagwise}
\alias{nobs.lagwise}
\alias{plot.lagwise}
\title{Estimates, Errors and the Variogram of a Fit}
\description{
  The usual methods. With \code{model = "auto"}, all but \code{summary} describe the best of the fits
  that are combined.
}
\usage{
\method{summary}{lagwise}(object, ...)
\method{coef}{lagwise}(object, which = c("all", "trend", "model"), ...)
\method{vcov}{lagwise}(object, which = c("all", "trend", "model"), ...)
\method{confint}{lagwise}(object, parm, level = 0.95, ...)
\method{logLik}{lagwise}(object, ...)
\method{nobs}{lagwise}(object, ...)
\method{plot}{lagwise}(x, xlab = "distance", ylab = "semivariance", xlim = NULL,
     ylim = NULL, ...)
}
\arguments{
  \item{object, x}{a fit from \code{\link{lagwise}}.}
  \item{which}{the coefficients of the trend, the estimated parameters of the model and of any
    transform or family, or the one set and then the other.}
  \item{parm}{names or positions in \code{coef(object)}.}
  \item{level}{the confidence level.}
  \item{xlab, ylab, xlim, ylim, \dots}{passed to \code{\link{plot.default}} by \code{plot}.}
}
\value{
  \code{vcov} has zeros between the trend and the model for Gaussian values, and \code{NA} there with
  a transform, limits or a family. \code{confint} keeps each parameter within its bounds.
  \code{logLik} is \code{NA}, with a warning, for a method that has no full likelihood, such as the
  default one. \code{plot} draws the empirical variogram on the Gaussian scale with the fitted curve,
  and invisibly returns its bins.
}
\examples{
if (lagwise_available() && requireNamespace("sp")) {
  data(meuse, package = "sp")
  fit <- lagwise(log(zinc) ~ sqrt(dist), meuse, ~ x + y, "nugget + exponential",
                 method = "ml")
  plot(fit)
  print(confint(fit))
  AIC(fit)
}
}
