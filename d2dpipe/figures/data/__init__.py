"""Take from a dataset the numbers that a figure draws."""
