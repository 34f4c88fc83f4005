"""Reading a synthetic trace of 10 million requests, against pandas and against a fifth of it, and fitting."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from d2dpipe.demand.options import Options
from d2dpipe.demand.reading import read_demand
from d2dpipe.model.request_laws import zipf
from tests.benchmarks.report import report
from tests.benchmarks.timing import fastest, timed

MILLION = 10**6
BLOCK = 50_000


def write_trace(path, n_rows):
    """Zipf requests for 100,000 items, in blocks so that the readers inherit little peak memory."""
    random, popularity = np.random.default_rng(0), zipf(100_000, 0.8)
    with path.open("w") as trace:
        trace.write("time,id,size\n")
        for start in range(0, n_rows, BLOCK):
            items = enumerate(random.choice(len(popularity), BLOCK, p=popularity).tolist(), start)
            trace.write("".join([f"{1_700_000_000 + row},{item * 7919},{row % 9973}\n" for row, item in items]))


def ours(path):
    return read_demand(path, Options(item="id"))


def with_pandas(path):
    import pandas

    return pandas.read_csv(path, usecols=["id"], dtype=str).id.value_counts()


def peak_megabytes(path):
    ours(path)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_new_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def race(path):
    demand = ours(path)
    assert dict(zip(demand.items, demand.counts, strict=True)) == with_pandas(path).to_dict()
    return fastest([lambda: ours(path), lambda: with_pandas(path)], rounds=2)


def fit_seconds():
    from d2dpipe.demand.fit import fit_mandelbrot_zipf

    counts = zipf(MILLION, 8.0, 3000.0)
    return timed(lambda: fit_mandelbrot_zipf(counts))[0]


def main() -> bool:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "trace.csv"
        write_trace(path, 2 * MILLION)
        small = in_new_process(peak_megabytes, path)
        write_trace(path, 10 * MILLION)
        large = in_new_process(peak_megabytes, path)
        seconds, rival = in_new_process(race, path)
    times, peaks = f"{seconds:.2f} s against {rival:.2f} s", f"{large:.0f} MB against {small:.0f} MB"
    return all(
        [
            report("10 million requests against pandas, CPU time", seconds / rival, at_most=1.5, detail=times),
            report("10 million requests against 2 million, peak memory", large / small, at_most=1.3, detail=peaks),
            report("Mandelbrot-Zipf fit of 1 million items, CPU s", fit_seconds()),
        ]
    )
