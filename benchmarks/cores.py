"""What a second core gains on each path through `d2dpipe.sweep`, and what share of each path is serial."""

import time
from functools import partial
from unittest.mock import patch

import numpy as np

import d2dpipe
from benchmarks.report import report
from benchmarks.timing import timed
from d2dpipe.support import parallel

SECONDS_A_RUN = 3
ROUNDS = 3
# By Amdahl's law, 32 cores gain 20 times if this share of the work is serial.
MOST_SERIAL = (32 / 20 - 1) / 31


def in_turn(links, rng, parameters):
    """A scheduler that spends its time in Python."""
    return [index % parameters["n_slots"] for index in sorted(range(len(links.sender_xy)), key=lambda _: rng.random())]


def in_a_disc(rng, parameters):
    radius, angle = np.sqrt(rng.random(2500)), rng.uniform(0, 2 * np.pi, 2500)
    return 250 + 249 * (radius * [np.cos(angle), np.sin(angle)]).T


PATHS = {
    "the paper's model": {},
    "thomas": {"positions": "thomas"},
    "shadowing": {"shadowing": 7},
    "nakagami_m": {"nakagami_m": 3},
    "spaced": {"scheduler": "spaced"},
    "own scheduler": {"scheduler": in_turn},
    "own positions": {"positions": in_a_disc},
    "measures": {"measures": ["rate", "sinr"]},
    "200 short simulations": {"seed": list(range(200))},
}


def sweep(changes, drops, n_jobs):
    return d2dpipe.sweep(policy="popularity", drops=drops, n_jobs=n_jobs, **changes)


def drops_for(changes):
    """As many as take one core SECONDS_A_RUN, apart from what a sweep spends however few they are."""
    few = 4 if "seed" in changes else 200
    sweep(changes, few, 1)
    short, long = (timed(partial(sweep, changes, times * few, 1))[0] for times in (1, 5))
    seconds_a_drop = (long - short) / (4 * few)
    return max(int(SECONDS_A_RUN / seconds_a_drop), few)


def serial_seconds(work):
    """The processor time of the main process outside the drops themselves. No other core can take that over."""
    in_drops = []
    run_chunk = parallel._run_chunk

    def run_and_time(*arguments):
        start = time.thread_time()
        result = run_chunk(*arguments)
        in_drops.append(time.thread_time() - start)
        return result

    with patch.object(parallel, "_run_chunk", run_and_time):
        seconds, _ = timed(work)
    return seconds - sum(in_drops)


def main():
    drops = {name: drops_for(changes) for name, changes in PATHS.items()}
    sweep(PATHS["thomas"], 2 * drops["thomas"], 2)  # the workers start once in a session
    seconds = {name: [] for name in PATHS}
    for _ in range(ROUNDS):
        for name, changes in PATHS.items():
            runs = (partial(sweep, changes, drops[name], n_jobs) for n_jobs in (1, 2))
            seconds[name].append([timed(run, time.perf_counter)[0] for run in runs])
    fastest = {name: np.min(times, axis=0) for name, times in seconds.items()}
    gains = {name: one / two for name, (one, two) in fastest.items()}

    met = []
    papers = gains["the paper's model"]
    for name, gain in gains.items():
        label = f"gain from a second core over the paper's model's, {name}"
        met.append(report(label, gain / papers, at_least=0.9, detail=f"{gain:.2f} times as fast"))
    for name, changes in PATHS.items():
        if "seed" in changes:
            continue
        # The difference leaves out what a sweep spends once, however long it is.
        short, long = (serial_seconds(partial(sweep, changes, times * drops[name], 2)) for times in (1, 3))
        share = max(long - short, 0) / (2 * fastest[name][0])
        on_32 = 1 / (share + (1 - share) / 32)
        met.append(
            report(f"serial share, {name}", share, at_most=round(MOST_SERIAL, 4), detail=f"{on_32:.0f}× on 32 cores")
        )
    return all(met)
