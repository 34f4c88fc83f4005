"""A user's files of demand and of positions, as arrays."""
