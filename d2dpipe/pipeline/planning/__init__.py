"""From cells to the jobs of a run, and what the Snakefile asks about them."""
