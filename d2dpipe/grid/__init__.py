"""Expanding a sweep into its cells, and naming each cell by what decides its numbers."""
