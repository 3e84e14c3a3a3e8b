# A fit's model as gstat's vgm or vgmST.

as_vgm <- function(object, time_unit = NULL) {
  check_fit(object)
  need("gstat")
  if (object$auto && !is.null(c(object$transform, object$family))) {
    doubt("This model is on the scale of ", c(object$transform, object$family),
          ", not that of the data.")
  }
  terms <- terms_of(ask(object, "model_tree"))
  joint <- vapply(terms, function(x) x$kind %in% c("Separable", "ProductSum", "Metric",
                                                   "SumMetric"), TRUE)
  if (!any(joint)) return(vgm_of(terms))
  if (object$dated && !is.null(time_unit) && time_unit != "days") {
    refuse("dates are counted in days, so leave out time_unit", class = "lagwise_model_error")
  }
  found <- do.call(gstat::vgmST, space_time_of(terms[[which(joint)[1]]], terms[-which(joint)[1]]))
  structure(found, `temporal unit` = if (object$dated) "days" else time_unit)
}

lacking <- function(what) refuse("gstat has no model for ", what, class = "lagwise_model_error")

terms_of <- function(model) {
  if (model$kind == "Sum") do.call(c, lapply(model$parts, terms_of)) else list(model)
}

vgm_of <- function(terms, anis = NULL) {
  rows <- do.call(rbind, lapply(terms, structure_of, anis))
  structure(rows, row.names = seq_len(nrow(rows)), class = c("variogramModel", "data.frame"))
}

structure_of <- function(x, anis) {
  if (x$kind == "Nugget") return(gstat::vgm(x$nugget, "Nug", 0))
  if (x$kind == "Anisotropic") {
    if (!is.null(anis)) lacking("one Anisotropic inside another, or in space and time")
    angles <- c(x$azimuth, c(x$dip, 0)[1], c(x$roll, 0)[1]) %% 360
    return(vgm_of(terms_of(x$model), c(angles, x$ratio, c(x$vertical_ratio, 1)[1])))
  }
  if (is.null(anis)) anis <- c(0, 0, 0, 1, 1)
  if (x$kind == "Power") return(gstat::vgm(x$slope, "Pow", x$exponent, anis = anis))
  kinds <- c(Exponential = "Exp", Gaussian = "Gau", Spherical = "Sph", Wave = "Hol", Matern = "Mat",
             Stable = "Exc")
  if (!x$kind %in% names(kinds)) lacking(x$kind)
  gstat::vgm(x$sill, kinds[[x$kind]], x$range, anis = anis,
             kappa = c(x$smoothness, x$exponent, 0.5)[1])
}

# The arguments of vgmST(). Only a joint part can take the `others`, which must be nuggets.
space_time_of <- function(x, others) {
  if (length(others) && (is.null(x$joint) || !all(vapply(others, `[[`, "", "kind") == "Nugget"))) {
    lacking(paste(x$kind, "plus", others[[1]]$kind))
  }
  part <- function(name, more = NULL) vgm_of(c(more, terms_of(x[[name]])), c(0, 0, 0, 1, 1))
  unit <- function(vgm) replace(vgm, "psill", vgm$psill / sum(vgm$psill))
  switch(x$kind,
    Separable = list("separable", space = unit(part("space")), time = unit(part("time")),
                     sill = sum(part("space")$psill) * sum(part("time")$psill)),
    # vgmST() refuses a k of zero.
    ProductSum = list("productSum", space = part("space"), time = part("time"),
                      k = max(x[["k"]], .Machine$double.xmin)),
    Metric = list("metric", joint = part("joint", others), stAni = x$speed),
    SumMetric = list("sumMetric", space = part("space"), time = part("time"),
                     joint = part("joint", others), stAni = x$speed)
  )
}
