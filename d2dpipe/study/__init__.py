"""This package takes a grid of cells from a config to a dataset.

`d2dpipe.sweep`, `load`, `compare` and `drop` each stand in the module of that name.
"""
