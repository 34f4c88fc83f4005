"""Figures, drawn from a dataset.

`checks.py` checks a figure's keys against its cells and gives a `FigureSpec`. `figure.py` hands that, with the dataset,
to one of the `kinds`, which draws with `panels.py`, `axes.py`, `series.py` and `legend.py`. `plot.py` does both for
`d2dpipe.plot`.

Planning imports each kind to check a config, and must stay quick. So a kind, and all that it imports at its top, loads
matplotlib, seaborn, xarray and the simulator's kernel only inside the functions that draw.
"""
