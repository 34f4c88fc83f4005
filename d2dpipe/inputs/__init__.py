"""Reads a user's files into arrays."""
