"""Figures, drawn from a dataset.

Planning imports each kind of figure to check a config, and must stay quick. So only `theme` and `demand_fit` import
matplotlib when they are loaded, and no module here does so with xarray or the simulator's kernel.
"""
