"""The time of `objective: simulation`, counted in drops of the design that it finds, and beside what it declares."""

from functools import partial

from benchmarks.report import report
from benchmarks.timing import fastest, timed
from d2dpipe.design.search_cost import simulated_search_seconds
from d2dpipe.design.simulated_search import best_by_simulation
from tests.design.simulated_cases import KNOWN_DESIGNS, afresh, papers_design, task

CASES = {
    "defaults": {},
    "100 users": {"side": 100.0, "n_files": 100},
    **{name: changes for name, (changes, _, _) in KNOWN_DESIGNS.items()},
}


def main() -> bool:
    met = []
    for name, changes in CASES.items():
        q, scenario = task(**changes)
        afresh(papers_design(q, scenario), q, scenario, 2)  # loads the compiled code
        seconds, design = timed(partial(best_by_simulation, q, scenario, 0))
        declared = simulated_search_seconds(scenario, len(q), free_caching=True, free_slots=True, place_seconds=0)
        drops = 10_000 if "side" in changes else 500
        (simulating,) = fastest([partial(afresh, design, q, scenario, drops)], rounds=2)
        detail = f"{seconds:.1f} s; {declared:.1f} s declared"
        in_drops = seconds / simulating * drops
        met.append(report(f"{name}, in thousands of drops", in_drops / 1000, at_most=100, detail=detail))
    return all(met)
