"""This package takes a grid of cells from a config to a dataset."""
