"""Measured demand: reading tables of requests, and fitting them."""
