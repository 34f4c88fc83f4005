"""Reference values and settings that several test folders share."""

import csv
import gc
import os
import tracemalloc
from pathlib import Path

from d2dpipe.model.network import Network

ROOT = Path(__file__).parents[1]
NOISE_RATIO = 10 ** ((-100 - (23 - 37.6)) / 10)


def reference(name):
    """The rows of a table in tests/reference, as text."""
    with (ROOT / "tests" / "reference" / f"{name}.csv").open(newline="") as table:
        return list(csv.DictReader(table))


def users_environment():
    """For a process that must find d2dpipe, and keep its bytecode, as a user's would."""
    return {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")}


def peak_bytes(function, *arguments):
    """The most that a call allocates at once."""
    # This empties Python's lists of spare objects, so that the result does not depend on what ran before.
    gc.collect()
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def network(R0=200e3, rc=100.0, slots=198, density=0.01, alpha=3.68, bandwidth=20e6, cache_size=1, **_other_columns):
    """The paper's setting, or that of a reference row."""
    return Network(float(R0), float(rc), float(density), float(alpha), float(bandwidth), int(slots), int(cache_size))
