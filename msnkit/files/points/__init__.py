"""From a table to points, lines and polygons, whatever format held it.

positions.py        two columns of coordinates, and their system (with headings.py, logged.py, unnamed.py and utm.py)
geometry_column.py  one column of WKT, WKB or MGRS
geometries.py       a geometry for each row (with timed_lines.py)
attributes.py       where all three end: roles, ids, weights and the like (with own.py, tracks.py and fixes.py)
"""
