"""Plan the jobs that a run needs for its cells, and answer what the Snakefile asks about them."""
