"""Expand a sweep's grid into its points and cells, before any work."""
