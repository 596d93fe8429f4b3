"""The built-in strategies, loaded through entry points like any other plugin."""
