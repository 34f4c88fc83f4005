"""The refined analysis against the plane, when users take part less and at the designs that it chooses itself.

It prints the second and third tables of errors in docs/model.md.
"""

import itertools

import numpy as np

from benchmarks.report import report
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.popularity import zipf
from d2dpipe.model.refined_offloading import refined_offloading_probability
from tests.common import NOISE_RATIO, network
from tests.design.cases import WEAK_SIGNAL
from tests.model.plane import (
    STATED_BEHAVIOURS,
    beyond_chance,
    designed_cell,
    formula_error,
    networks,
    papers_cell,
    policy_cells,
    simulated,
    stated_cells,
)

THREE_BEHAVIOURS = [Behaviour(half_duplex=True), Behaviour(0.05, 1), Behaviour(0.3, 0.2, half_duplex=True)]


def other_policy_cells(demand, **changes):
    return policy_cells([demand], networks([3e5, 1e7], [30], **changes), THREE_BEHAVIOURS)


def design_settings(n_files, betas, cache_size):
    grounds = [(15, 0.01, NOISE_RATIO), (100, 0.01, NOISE_RATIO), (100, 0.01, WEAK_SIGNAL), (300, 0.001, WEAK_SIGNAL)]
    for beta, rate, (distance, density, noise_ratio), behaviour in itertools.product(
        betas, [2e5, 2e7], grounds, [Behaviour(), *THREE_BEHAVIOURS]
    ):
        net = network(R0=rate, rc=distance, density=density, cache_size=cache_size)
        yield zipf(n_files, beta), net, noise_ratio, behaviour


def summary(errors, standard_errors):
    """The columns that both tables have, and the largest error beyond three standard errors."""
    sure = beyond_chance(errors, standard_errors).max()
    return f"{len(errors)} | {max(errors, key=abs):+.4f} | {sure:.4f} | {np.sqrt((errors**2).mean()):.4f}", sure


def policy_row(name, cells):
    columns, sure = summary(*np.transpose([formula_error(cell) for cell in cells]))
    print(f"| {name} | {columns} |", flush=True)
    return sure


def design_row(name, settings):
    measured = []
    for setting in settings:
        cell = designed_cell(*setting)
        found, papers = (simulated(each) for each in (cell, papers_cell(*setting)))
        error = refined_offloading_probability(*cell) - found.probability
        measured.append((error, found.standard_error, found.probability - papers.probability))
    errors, standard_errors, gains = np.transpose(measured)
    columns, sure = summary(errors, standard_errors)
    print(f"| {name} | {columns} | {errors.mean():+.4f} | {gains.min():+.4f} | {gains.max():+.3f} |", flush=True)
    return sure


def main() -> bool:
    print("| Grid | Cells | Largest | Beyond 3 s.e. | RMS |")
    by_policies = policy_row("main", stated_cells(STATED_BEHAVIOURS))
    policy_row("`alpha` 2.5 and 5", [cell for alpha in (2.5, 5) for cell in other_policy_cells((300, 1), alpha=alpha)])
    policy_row("`cache_size` 4", other_policy_cells((300, 1), cache_size=4))
    policy_row("10 files", other_policy_cells((10, 1)))
    policy_row("10 files, `cache_size` 4", other_policy_cells((10, 1), cache_size=4))

    print("\n| Designs for | Cells | Largest | Beyond 3 s.e. | RMS | Mean | Least gain | Largest gain |")
    by_designs = design_row("300 files", design_settings(300, [0, 0.6, 1, 1.5], 1))
    design_row("300 files, `cache_size` 4", design_settings(300, [1], 4))
    design_row("10 files", design_settings(10, [1], 1))
    design_row("10 files, `cache_size` 4", design_settings(10, [1], 4))
    met = [
        report("refined analysis, largest sure error on the main grid", by_policies, at_most=0.005),
        report("the same at its own designs, for 300 files", by_designs, at_most=0.005),
    ]
    return all(met)
