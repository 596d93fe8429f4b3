"""Reading and writing files.

reading.py chooses a reader from formats/, which gives a `Table` or a `Raster`. Then there is one path for each of:

points/       a table to points, lines and polygons, with their ids and weights
grids/        a raster, or a table of cells, to bathymetry
curves.py     a table to one quantity against another, for a strategy

tables/       the header, columns and cells of a table, which all three share
coordinates/  coordinate systems, the local plane, units, plausibility
settings/     the table of settings, settings files, and settings as calls
loading.py    several files to a Scenario, through inputs.py, plane.py, tracks.py and zones.py
layouts.py    one file to a layout
stored.py     a result's JSON, read back
writers.py    a result to text
"""
