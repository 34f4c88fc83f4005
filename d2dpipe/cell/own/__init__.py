"""This package loads and calls a user's own code. No other package does."""
