"""The stages compute a cell's numbers: first the analysis, then the simulation, and then any measures."""
