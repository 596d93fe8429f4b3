"""Compute a field of loss: its stations and radials, their running, and its file."""

#: The settings of a scenario that say where the stations and the seabed are. Their files' options count too.
PLACES = "targets tracks terrain spacing ping_interval max_gap within crs depths date_order skip_invalid"
