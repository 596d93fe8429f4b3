"""Plane geometry: the hull, discs, the allowed region and lines of sight."""
