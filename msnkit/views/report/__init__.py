"""A result as one HTML page that needs no network. Python works out every figure, and the scripts only show them."""
