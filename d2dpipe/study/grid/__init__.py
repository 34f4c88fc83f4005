"""Expand a sweep's grid into cells, and gather their outcomes in the layout of its dataset."""
