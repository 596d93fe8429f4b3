"""Divide Best Sector: the search, its sectors and its upper bounds."""
