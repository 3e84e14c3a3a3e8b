"""What a GIS holds: reference systems, rasters and shapes. These need the extra `geo`."""
