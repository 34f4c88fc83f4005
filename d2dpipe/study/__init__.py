"""A grid of cells, from a config to a dataset."""
