\name{as_vgm}
\alias{as_vgm}
\title{The Model of a Fit, for gstat}
\description{
  Converts the fitted model. With a transform or a family it is that of the Gaussian scale, and with
  longitude and latitude its ranges are in km.
}
\usage{
as_vgm(object, time_unit = NULL)
}
\arguments{
  \item{object}{a fit from \code{\link{lagwise}}.}
  \item{time_unit}{if the times were plain numbers, their unit, such as \code{"hours"}.}
}
\value{
  What \code{gstat::vgm} returns, or \code{gstat::vgmST} for a separable, product-sum, metric or
  sum-metric model. A model that \pkg{gstat} lacks is an error that names it.
}
\examples{
if (lagwise_available() && requireNamespace("gstat")) {
  data(meuse, package = "sp")
  as_vgm(lagwise(log(zinc) ~ 1, meuse, ~ x + y, "nugget + spherical"))
}
}
