"""Regular patterns."""
