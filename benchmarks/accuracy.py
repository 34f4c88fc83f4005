"""How far each analysis is from a simulation of the plane. It prints the table in docs/model.md."""

import numpy as np

import d2dpipe
from benchmarks.report import report

POLICIES = ["optimal", "popularity", "uniform"]
STATED = {"R0": [1e5, 1e6, 5e6, 2e7], "rc": [10, 30, 100, 200], "beta": [0.4, 1, 1.5], "N_f": [100, 1000]}
# None of these values was used to fit the refined form.
BETWEEN = {"R0": [3e5, 1e7], "rc": [15, 60], "beta": [0.7, 1.25], "N_f": 300}
OUTSIDE = {
    "`alpha` 2.5 and 5": {"alpha": [2.5, 5]},
    "`beta` 0 and 2": {"beta": [0, 2]},
    "10 files": {"N_f": 10},
    "`cache_size` 2 and 5": {"cache_size": [2, 5]},
    "10 files, `cache_size` 2 and 5": {"N_f": 10, "cache_size": [2, 5]},
}


def row(name, grid):
    """Print the largest and the root-mean-square errors, and return the refined form's largest."""
    simulated = {"world": "plane", "side": 100, "drops": 1000}
    ds = d2dpipe.sweep(**grid, **simulated, policy=POLICIES, slots=["optimal", 1], objective="paper", n_jobs=-1)
    errors = [(analysis - ds.p_offload_sim).values for analysis in (ds.p_offload, ds.p_offload_refined)]
    figures = [f"{abs(error).max():.4f} | {np.sqrt((error**2).mean()):.4f}" for error in errors]
    print(f"| {name} | {ds.p_offload.size} | {' | '.join(figures)} | {ds.p_offload_sim_se.max():.4f} |", flush=True)
    return abs(errors[1]).max()


def main() -> bool:
    print("| Grid | Cells | `p_offload`: largest | RMS | `p_offload_refined`: largest | RMS | Largest s.e. |")
    largest = max(row("main", STATED), row("between its points", BETWEEN))
    for name, changes in OUTSIDE.items():
        row(name, BETWEEN | changes)
    return report("largest error of the refined analysis, within the main grid", largest, at_most=0.003)
