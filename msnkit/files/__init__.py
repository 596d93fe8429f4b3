"""Reading and writing files, units and projection."""
