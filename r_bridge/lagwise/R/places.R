# Data frames and the classes of sf, sp and spacetime, as one table with places and times.

is_sp <- function(x) isS4(x) && methods::is(x, "Spatial")
is_st <- function(x) isS4(x) && methods::is(x, "ST")

# A list of the `table`, its `coords` or `polygons`, any `time`, and the reference system `crs`.
# With a `fit`, the places are taken to its system and get its names.
read_places <- function(x, coords, time, fit = NULL) {
  if (inherits(x, "sfc")) x <- sf::st_sf(geometry = x)
  found <- if (is_st(x)) {
    from_spacetime(x, fit)
  } else if (is_sp(x)) {
    from_sp(x, fit)
  } else if (inherits(x, "sf")) {
    need("sf")
    if (is.null(time) && (is.null(fit) || fit$timed)) time <- attr(x, "time_column")
    c(list(table = as.data.frame(sf::st_drop_geometry(x))), from_geometry(sf::st_geometry(x), fit))
  } else if (is.data.frame(x)) {
    from_frame(as.data.frame(x), coords)
  } else {
    refuse("the data must be a data frame, or of a class of sf, sp or spacetime, not ", class(x)[1])
  }
  if (!is.null(found$coords)) {
    wanted <- if (is.null(fit)) names(found$coords) else fit$coords
    if (length(found$coords) < length(wanted)) {
      refuse("the data have ", length(wanted), " coordinates, and newdata has ",
             length(found$coords))
    }
    found$coords <- setNames(found$coords[seq_along(wanted)], wanted)
    absent <- setdiff(wanted, names(found$table))
    found$table[absent] <- found$coords[absent]
  }
  if (!is_st(x) && !is.null(time)) {
    if (length(time) != 1) refuse("time must name one column")
    found$time <- columns_of(found$table, time, "time")[[1]]
  }
  if (!is.null(found$time) && !is.numeric(found$time) &&
      !inherits(found$time, c("Date", "POSIXt", "difftime"))) {
    refuse("times must be numbers, Date, POSIXct or difftime, not ", class(found$time)[1])
  }
  found
}

columns_of <- function(table, names, what) {
  absent <- setdiff(names, names(table))
  if (length(absent)) {
    refuse(what, " needs the column '", absent[1], "', and there are only ",
           toString(names(table), 200))
  }
  table[names]
}

from_frame <- function(table, coords) {
  if (!length(coords)) refuse("name the columns of the coordinates, as in coords = c(\"x\", \"y\")")
  columns <- columns_of(table, coords, "coords")
  for (name in coords) {
    if (!is.numeric(columns[[name]])) refuse("the coordinate '", name, "' is not numeric")
  }
  list(table = table, coords = columns)
}

from_geometry <- function(geometry, fit) {
  crs <- sf::st_crs(geometry)
  if (!is.null(fit) && !is.na(crs)) {
    own <- if (!is.null(fit$crs)) sf::st_crs(fit$crs) else if (fit$lonlat) sf::st_crs(4326)
    if (is.null(own) && isTRUE(sf::st_is_longlat(crs))) {
      refuse("newdata is in longitude and latitude, and the data's reference system is not known. ",
             "Give the data theirs, or project newdata as they were")
    }
    if (!is.null(own) && own != crs) geometry <- sf::st_transform(geometry, own)
  }
  found <- if (!is.na(crs)) list(crs = crs$wkt, lonlat = isTRUE(sf::st_is_longlat(crs)))
  kinds <- as.character(sf::st_geometry_type(geometry))[!sf::st_is_empty(geometry)]
  if (all(kinds == "POINT")) {
    points <- sf::st_coordinates(sf::st_cast(geometry, "POINT"))
    colnames(points)[1:2] <- c("X", "Y")
    axes <- intersect(c("X", "Y", if (!isTRUE(found$lonlat)) "Z"), colnames(points))
    return(c(found, list(coords = as.data.frame(points[, axes, drop = FALSE]))))
  }
  if (is.null(fit) || !all(kinds %in% c("POLYGON", "MULTIPOLYGON"))) {
    refuse("the geometry must be points", if (!is.null(fit)) " or polygons", ", not ",
           toString(unique(kinds)))
  }
  c(found, list(polygons = geometry))
}

from_sp <- function(x, fit) {
  need("sp")
  points <- methods::is(x, "SpatialPoints") || methods::is(x, "SpatialGrid")
  coords <- if (points) as.data.frame(sp::coordinates(x))
  found <- list(coords = coords)
  if (!points || !is.na(x@proj4string@projargs)) {
    need("sf")
    geometry <- if (points) {
      sf::st_geometry(sf::st_as_sf(coords, coords = names(coords), crs = sf::st_crs(x)))
    } else {
      sf::st_as_sfc(sp::geometry(x))
    }
    found <- from_geometry(geometry, fit)
    if (points) names(found$coords) <- names(coords)[seq_along(found$coords)]
  }
  c(list(table = attributes_of(x, length(x))), found)
}

attributes_of <- function(x, n) {
  if (methods::.hasSlot(x, "data")) x@data else data.frame(row.names = seq_len(n))
}

# The columns of the stations serve as variables too.
from_spacetime <- function(x, fit) {
  need("spacetime")
  found <- from_sp(x@sp, fit)
  times <- time(x@time)
  index <- if (methods::is(x, "STF")) {
    expand.grid(seq_len(length(x@sp)), seq_along(times))
  } else if (methods::is(x, "STS")) {
    as.data.frame(x@index)
  } else {
    list(seq_along(times), seq_along(times))
  }
  table <- attributes_of(x, length(index[[1]]))
  of_sites <- setdiff(names(found$table), names(table))
  table[of_sites] <- found$table[index[[1]], of_sites, drop = FALSE]
  found$table <- table
  found$coords <- found$coords[index[[1]], , drop = FALSE]
  found$polygons <- found$polygons[index[[1]]]
  found$time <- if (inherits(times, c("yearmon", "yearqtr"))) as.POSIXct(times) else times
  found$time <- found$time[index[[2]]]
  found
}

# `x` with more columns, which have their values at `rows` and are NA elsewhere.
with_columns <- function(x, columns, rows, n) {
  columns <- lapply(columns, function(values) replace(rep(NA_real_, n), rows, values))
  if (inherits(x, "sfc")) x <- sf::st_sf(geometry = x)
  if (is.data.frame(x)) {
    x[names(columns)] <- columns
  } else if (methods::.hasSlot(x, "data")) {
    x@data[names(columns)] <- columns
  } else {
    x <- sp::addAttrToGeom(x, data.frame(columns, check.names = FALSE), match.ID = FALSE)
  }
  x
}
