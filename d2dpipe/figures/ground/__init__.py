"""Simulate one drop of a cell, for the kinds of figure that show users on the ground."""
