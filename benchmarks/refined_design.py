"""The time of `objective: refined`, beside that of the paper's optimum and as the catalogue grows."""

from functools import partial

from benchmarks.caching import growth
from benchmarks.report import report
from benchmarks.timing import fastest
from d2dpipe.design.policies import optimal
from d2dpipe.design.refined_search import best_by_refined
from d2dpipe.design.search_cost import refined_search_seconds
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.popularity import zipf
from tests.common import NOISE_RATIO, network

SEARCH = partial(best_by_refined, noise_ratio=NOISE_RATIO, behaviour=Behaviour())


def main() -> bool:
    q = zipf(1000, 1.0)
    papers, refined = fastest([partial(optimal.place, q, network()), partial(SEARCH, q, network())], rounds=4)
    declared = refined_search_seconds(len(q), free_caching=True, free_slots=True, place_seconds=0)
    met = [
        report(
            "objective: refined, time over that of optimal without its bound",
            refined / papers,
            at_most=10,
            detail=f"{refined:.2f} s against {papers:.2f} s; {declared:.2f} s declared",
        )
    ]
    for beta in (1, 0):
        met += growth(f"objective: refined, beta {beta}", SEARCH, beta, at_most=12)
    return all(met)
