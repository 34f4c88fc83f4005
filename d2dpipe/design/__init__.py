"""Searches for the caching and the number of slots that serve a network best, by a measure other than the paper's."""
