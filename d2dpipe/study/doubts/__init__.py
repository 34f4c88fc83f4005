"""A doubt is a warning about a sweep that is allowed, but is perhaps not what its user meant.

No cell depends on this code.
"""
