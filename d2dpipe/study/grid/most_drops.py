"""Where the user gives no `drops`, a cell takes as many as its `precision` needs, or else none at all."""

from dataclasses import replace

import numpy as np

from d2dpipe.cell.parameters import MAX_DROPS
from d2dpipe.study.grid.sweep import Along, Sweep


def with_drops(sweep: Sweep) -> Sweep:
    """Give every cell of the sweep a value of `drops`."""
    if "drops" in sweep.axes or "drops" in sweep.fixed:
        return sweep
    # Some cases may give drops, and leave None for the others.
    given = sweep.array("drops") if "drops" in sweep.along else np.array(None)
    implied = np.where(sweep.array("precision") > 0, MAX_DROPS, 0)
    if len(np.unique(implied)) == 1:
        implied = implied.flat[0]
    drops = np.where(np.equal(given, np.array(None)), implied, given)
    if not drops.ndim:
        return replace(sweep, fixed=sweep.fixed | {"drops": int(drops)})
    by_cases = sweep.along["drops"].dimensions if "drops" in sweep.along else ()
    dimensions = tuple(name for name, size in zip(sweep.axes, drops.shape, strict=True) if size > 1 or name in by_cases)
    along = Along(dimensions, tuple(int(value) for value in drops.flat))
    return replace(sweep, along=sweep.along | {"drops": along})
