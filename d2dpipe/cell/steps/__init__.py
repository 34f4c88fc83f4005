"""The steps compute a cell's numbers: first the analysis, then the simulation, and then any measures.

A step is identified by the modules that it imports. So what only some steps run, such as a search, has its own module.
"""
