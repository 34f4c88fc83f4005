"""How every benchmark takes a time, and the peak memory of a command."""

import time

import numpy as np

# A process starts with its parent's peak memory as its own, so a small one stands between.
PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
"""


def timed(work, clock=time.process_time):
    """The seconds that `work` takes, and its result."""
    start = clock()
    result = work()
    return clock() - start, result


def fastest(works, rounds, clock=time.process_time):
    """For each work, the least seconds over rounds in which all take turns."""
    return np.min([[timed(work, clock)[0] for work in works] for _ in range(rounds)], axis=0)
