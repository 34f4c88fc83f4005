"""A sweep's grid: its cells, their steps and identities, and the layout and numbers of its dataset."""
