"""How a drop's time and memory grow with its users. Every ratio is of measurements that alternate within this run."""

import math
from dataclasses import replace
from functools import partial

from benchmarks.report import report
from benchmarks.timing import fastest, timed
from d2dpipe.cell.measures import built_in_function
from d2dpipe.simulation.channels.two_slope import TwoSlope
from d2dpipe.simulation.cost import typical_seconds_per_drop, typical_seconds_per_full_drop
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.run import Measuring, simulate, take_measures
from tests.common import peak_bytes
from tests.simulation.settings import setting

ROUNDS = 3
DROPS = {2_500: 100, 25_000: 40, 250_000: 4}
MOST_TIME_GROWTH = (25, 20)
MOST_MEMORY_GROWTH = 12
MOST_MISJUDGED = 3
MEASURES = ("rate", "sinr", "link_length", "throughput")

VARIATIONS = {
    "the paper's model": {},
    "`activity` 0.1": {"activity": 0.1},
    "`willingness` 0.3": {"willingness": 0.3},
    "`duplex: half`": {"duplex": "half"},
    "`nakagami_m` 3": {"nakagami_m": 3},
    "`shadowing` 7": {"shadowing": 7},
    "`positions: thomas`": {"positions": "thomas"},
    "users on 20 spots": {"on_spots": True},
    "`channel: two_slope`": {"channel": TwoSlope(72, 2)},
    "`power_control` 1": {"power_control": 1.0},
    "`world: plane`": {"plane": True},
    "the four measures": {"measures": True},
}
CASES = {
    **{f"{name}, 198 slots": changes for name, changes in VARIATIONS.items()},
    **{f"{name}, 1 slot": changes | {"slots": 1} for name, changes in VARIATIONS.items()},
    **{f"the paper's model, {slots} slots": {"slots": slots} for slots in (20, 60, 500, 2000)},
    **{f"`scheduler: spaced`, {slots} slots": {"scheduler": "spaced", "slots": slots} for slots in (4, 198)},
    "100,000 files, 198 slots": {"n_files": 10**5},
}


def on_spots(users, side, rng):
    return rng.uniform(0, side, (20, 2))[rng.integers(20, size=users)]


def network_of(users, channel=None, power_control=0.0, **changes):
    """q, c and the scenario of a square that holds this many users at the default density."""
    side = 10 * math.sqrt(users)
    if changes.get("on_spots"):
        changes["positions"] = OwnPositions(partial(on_spots, users, side), "on_spots")
    q, c, scenario = setting(side=side, **changes)
    return q, c, replace(scenario, channel=channel or scenario.channel, power_control=power_control)


def run(given, drops, measures=False):
    simulate(*given, 0, 0, drops)
    if measures:
        taken = [Measuring(partial(built_in_function(name), parameters={}), 0) for name in MEASURES]
        take_measures(*given, 0, taken, drops)


def growth(name, changes):
    """Setting a simulation up is timed apart, and left out."""
    networks = [network_of(users, **changes) for users in DROPS]
    run_drops = partial(run, measures=changes.get("measures", False))
    run_drops(networks[-1], 1)  # compiles what a large drop needs
    works = [partial(run_drops, given, drops) for given, drops in zip(networks, DROPS.values(), strict=True)]
    *totals, setup = fastest([*works, partial(run_drops, networks[0], 0)], ROUNDS)
    seconds = [(total - setup) / drops for total, drops in zip(totals, DROPS.values(), strict=True)]
    memory = [peak_bytes(run_drops, given, 1) for given in networks]

    met = []
    for step, users in enumerate(list(DROPS)[1:]):
        detail = f"{seconds[step] * 1e3:.2f} to {seconds[step + 1] * 1e3:.1f} ms a drop"
        ratio = seconds[step + 1] / seconds[step]
        met.append(report(f"time to {users:,}, {name}", ratio, at_most=MOST_TIME_GROWTH[step], detail=detail))
    ratio = max(memory[1] / memory[0], memory[2] / memory[1])
    detail = f"{memory[2] / max(DROPS):.0f} bytes a user"
    met.append(report(f"memory a step, {name}", ratio, at_most=MOST_MEMORY_GROWTH, detail=detail))

    estimates = [estimated_seconds(given, changes.get("measures", False)) for given in networks]
    shares = [measured / estimate for measured, estimate in zip(seconds, estimates, strict=True)]
    detail = "the times are " + ", ".join(f"{share:.2f}" for share in shares) + " times their estimates"
    met.append(report(f"misjudged growth, {name}", max(shares) / min(shares), at_most=MOST_MISJUDGED, detail=detail))
    return all(met)


def estimated_seconds(given, measures):
    q, _, scenario = given
    of_measures = typical_seconds_per_full_drop(scenario, len(q)) if measures else 0
    return typical_seconds_per_drop(scenario, len(q)) + of_measures


def largest_drop():
    seconds, _ = timed(partial(run, network_of(1_999_999, slots=1), 1))
    return report("seconds for a drop of 2 million users in one slot", seconds, at_most=60)


def main() -> bool:
    """Print every figure, and return whether all meet their targets."""
    return all([*(growth(name, changes) for name, changes in CASES.items()), largest_drop()])
