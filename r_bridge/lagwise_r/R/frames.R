# Data frames. Dates cross as seconds since 1970 in UTC, so no time zone plays a part.

make_frame <- function(columns, names, kinds, rows) {
  typed <- function(x, kind) {
    x[is.na(x)] <- NA
    switch(kind, dates = .POSIXct(x, "UTC"), durations = .difftime(x, "days"), x)
  }
  columns <- Map(typed, columns, kinds)
  structure(columns, names = names, row.names = as.integer(rows), class = "data.frame")
}

read_frame <- function(frame) {
  if (inherits(frame, "SpatialPointsDataFrame")) {
    places <- as.data.frame(frame@coords)
    frame <- cbind(places, frame@data[setdiff(names(frame@data), names(places))])
  }
  if (!is.data.frame(frame)) return(list(refused = class(frame)[1]))
  list(names = enc2utf8(names(frame)), columns = unname(lapply(frame, read_column)))
}

read_column <- function(x) {
  column <- function(kind, cells) list(kind = kind, cells = cells)
  if (inherits(x, "Date")) return(column("dates", as.double(x) * 86400))
  if (inherits(x, "POSIXt")) return(column("dates", as.double(as.POSIXct(x))))
  if (inherits(x, "difftime")) return(column("durations", as.double(x, units = "secs")))
  if (NCOL(x) > 1) return(column("matrix", NULL))
  if (is.factor(x) || is.character(x)) return(column("text", enc2utf8(as.character(x))))
  if (is.numeric(x) || is.logical(x)) return(column("numbers", as.double(x)))
  column(class(x)[1], NULL)
}
