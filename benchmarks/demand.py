"""Reading a synthetic trace of 10 million requests, against pandas and against ten times as many, and fitting."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.report import report
from benchmarks.timing import PEAK_MEMORY, fastest, timed
from d2dpipe.inputs.demand.reader import read_demand
from d2dpipe.inputs.keys import DemandKeys
from d2dpipe.model.popularity import zipf

MILLION = 10**6
BLOCK = 50_000


def write_trace(path, n_rows):
    """Zipf requests for 100,000 items."""
    random, popularity = np.random.default_rng(0), zipf(100_000, 0.8)
    with path.open("w") as trace:
        trace.write("time,id,size\n")
        for start in range(0, n_rows, BLOCK):
            items = enumerate(random.choice(len(popularity), BLOCK, p=popularity).tolist(), start)
            trace.write("".join([f"{1_700_000_000 + row},{item * 7919},{row % 9973}\n" for row, item in items]))


def ours(path):
    return read_demand(path, DemandKeys(item="id"))


def with_pandas(path):
    import pandas

    return pandas.read_csv(path, usecols=["id"], dtype=str).id.value_counts()


def peak_megabytes(path):
    read = "import sys, pathlib; from benchmarks.demand import ours; ours(pathlib.Path(sys.argv[1]))"
    return float(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, sys.executable, "-c", read, path]))


def race(path):
    demand = ours(path)
    assert dict(zip(demand.items, demand.counts, strict=True)) == with_pandas(path).to_dict()
    return fastest([lambda: ours(path), lambda: with_pandas(path)], rounds=2)


def fit_seconds():
    from d2dpipe.inputs.demand.zipf_fit import fit_mandelbrot_zipf

    counts = zipf(MILLION, 8.0, 3000.0)
    return timed(lambda: fit_mandelbrot_zipf(counts))[0]


def main() -> bool:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "trace.csv"
        write_trace(path, 10 * MILLION)
        small, (seconds, rival) = peak_megabytes(path), race(path)
        rows = path.read_bytes().partition(b"\n")[2]
        with path.open("ab") as trace:
            trace.writelines([rows] * 9)
        long, large = timed(lambda: peak_megabytes(path), time.perf_counter)
    times = f"{seconds:.2f} s against {rival:.2f} s"
    peaks = f"{large:.0f} MB against {small:.0f} MB; {long:.0f} s"
    return all(
        [
            report("10 million requests against pandas, CPU time", seconds / rival, at_most=1.5, detail=times),
            report("100 million requests against 10 million, peak memory", large / small, at_most=1.3, detail=peaks),
            report("Mandelbrot-Zipf fit of 1 million items, CPU s", fit_seconds()),
        ]
    )
