"""Rows of text: finding the header and the columns, and reading cells as numbers, angles and quantities."""
