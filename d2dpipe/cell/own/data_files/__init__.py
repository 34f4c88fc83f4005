"""Watch the data files that a user's own code reads, so that an edit to one recomputes the cells that read it."""
