"""The Monte Carlo simulation. Start at `stages.py`, which is the model of one drop; `run.py` runs many."""
