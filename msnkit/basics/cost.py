"""What things cost, in units of work: about a nanosecond each on a current processor.

A run without a time limit ends on counted work, so that it repeats exactly. Code counts the nearest of these, and is
right to within a factor of about two.
"""

#: For each element of an array: a few passes of arithmetic,
ARITHMETIC = 4
#: a transcendental function,
FUNCTION = 16
#: or sorting and scattered reads.
INDEXING = 60
#: For each sector, point or layout that is moved through several arrays.
ITEM = 400
#: For each shape that GEOS tests.
SHAPE = 2000
#: The interpreter's overhead: for a few calls into NumPy,
CALL = 40_000
#: for some dozens,
ROUTINE = 130_000
#: and for a whole step of a search.
STEP = 400_000
