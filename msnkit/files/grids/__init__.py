"""Bathymetry, whatever format held it.

raster.py    a grid in its file: where its cells are, and how to read some rows
tabular.py   a table of cells, or a matrix, as such a grid
axes.py      from the coordinates of cells to their even spacing
values.py    which values are no data, and whether the rest are elevations or depths
windows.py   which cells to load
grid.py      loaded cells as targets, as land, and as an area between two depths
"""
