"""The caching policies, and the searches for the caching and the number of slots that serve a network best.

A stored cell depends on the modules that it imports. So the closed forms, the global search, the upper bound, the
refined search and the simulated search each keep files of their own.
"""
