"""Measured demand: reading tables of requests, and fitting the Zipf law to them."""
