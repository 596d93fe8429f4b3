"""A reader for each format. Each has a function `read`, from a `Source` to a `Table` or a `Raster`."""
