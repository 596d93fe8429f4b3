"""Ways to place sensors, built on the search."""
