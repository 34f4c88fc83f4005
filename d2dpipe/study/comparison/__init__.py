"""Compute differences and gains between the cells of a dataset, with their standard errors."""
