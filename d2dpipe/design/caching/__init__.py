"""Caching policies, their solvers and the upper bound."""
