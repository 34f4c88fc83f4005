"""The kinds of value that a parameter can take, and how each is read."""
