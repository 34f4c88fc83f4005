"""This package takes one cell of a grid from its parameters to its numbers."""
