"""From a cell's parameters to its numbers, in two stages: the analysis, and then the simulation."""
