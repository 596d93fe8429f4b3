"""The front door: resolve names, pick a method, and return a result."""
