"""Check a figure against its cells, which may be those of a sweep that is not computed yet."""
