"""`d2dpipe.sweep` does the workflow's computation in this process, and stores nothing."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from d2dpipe.cell.own.data_files.ledger import Ledger, scratch_ledger
from d2dpipe.cell.own.notebook_functions import remember
from d2dpipe.cell.steps.model_inputs import requests
from d2dpipe.cell.variables import PER_FILE
from d2dpipe.study.computing import computed
from d2dpipe.study.config.reference import help_of
from d2dpipe.study.config_reader import read_keywords
from d2dpipe.study.datasets.dataset import Results, per_cell_dataset
from d2dpipe.study.datasets.formats import joinable
from d2dpipe.study.datasets.layout import Layout
from d2dpipe.study.datasets.provenance import code_attributes, recording_warnings
from d2dpipe.study.datasets.recorded_inputs import remember_positions
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.expansion import ExpandedSweep
from d2dpipe.support.parallel import count_cores
from d2dpipe.support.progress import Progress

_MAX_GIGABYTES = 8


def sweep(
    *,
    measures: Sequence[str | Callable[..., Any]] = (),
    exclude: Sequence[Mapping[str, Any]] = (),
    paired: bool = False,
    n_jobs: int = 1,
    **parameters: Any,
) -> xr.Dataset:
    """Compute a grid of cells, and return the dataset that the workflow would write.

    Each keyword is one of the parameters below. Give it one value, or a list or array, which becomes a dimension, or a
    range such as `{"from": 10, "to": 200, "points": 5, "scale": "log"}`. `demand` may be a numeric array or pandas
    Series of counts, and `positions` an array of the shape (users, 2) or a DataFrame. A function may stand for these
    parts, and is labelled by its `__name__`:

    {parts}

    A function may name more arguments, as in `tempered(q, parameters, gamma=1.0)`, and `gamma=[0.5, 1]` then sweeps
    that one. Any other keyword may be a dimension of named cases, each of which sets several parameters, such as
    `scheme={"joint": {"policy": "optimal"}, "baseline": {"policy": "popularity", "slots": 1}}`.

    `exclude` lists cells to leave out, such as `[{"policy": "uniform", "slots": 1}]`. `n_jobs` is the number of cores
    to use, or -1 for all; it never changes the numbers. On several cores your functions may run in other
    processes, so what they change, such as a list that they append to, stays there.

    `measures` lists what to report besides offloading: "rate", "sinr", "link_length", "throughput" or your own. Each
    gives the variables NAME_sim and NAME_percentiles with their errors, and needs `drops` or `precision`.

    With `paired=True` the dataset also holds what `d2dpipe.compare` needs, along the dimension `block`.

    Raises ValueError, naming the parameter, for bad input.
    """
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
        raise ValueError(f"n_jobs: {n_jobs!r} is not a number of cores. Allowed: 1 or more, or -1 for all")
    demands = Demands()
    expansion = read_keywords(parameters, exclude, demands, paired, measures)
    for warning in (*expansion.warnings, *recording_warnings(expansion.sweep.own_parts().values())):
        warnings.warn(f"Check: {warning}", stacklevel=2)
    _check_memory(expansion.layout)
    for part in expansion.sweep.own_parts().values():
        remember(part)
    for positions in expansion.sweep.measured_positions():
        remember_positions(positions)
    own_code = code_attributes(expansion.sweep.own_parts().values())
    results = Results(expansion.layout)
    with scratch_ledger() as ledger:
        per_file = _compute(expansion, demands, count_cores(int(n_jobs)), ledger, results)
        dataset = per_cell_dataset(expansion.layout, results, ledger)
    for warning in results.warnings.texts():
        warnings.warn(f"Check: {warning}", stacklevel=2)
    return joinable(dataset.assign(per_file).assign_attrs(own_code))


sweep.__doc__ = help_of(sweep)


def _check_memory(layout: Layout) -> None:
    gigabytes = 8e-9 * len(PER_FILE) * math.prod(layout.shape) * layout.n_files
    if gigabytes > _MAX_GIGABYTES:
        raise ValueError(f"N_f: this grid would take {gigabytes:.0f} GB of memory; run it as a workflow instead")


def _compute(
    expansion: ExpandedSweep, demands: Demands, cores: int, ledger: Ledger, results: Results
) -> dict[str, xr.Variable]:
    """Add every cell to the results, and return the variables along `file`."""
    layout = expansion.layout
    counts = {source: demands[source].counts for source in expansion.sweep.measured_demands()}
    c, q = np.full((2, math.prod(layout.shape), layout.n_files), np.nan)
    with Progress(lines=False) as progress:
        for cell, outcomes in computed(expansion.cells, counts, cores, ledger, progress):
            results.add(cell, *outcomes)
            files = slice(cell.analysis.n_files)
            c[cell.position, files] = outcomes.analysed.array
            its_counts = counts[cell.measured_demand] if cell.measured_demand else None
            q[cell.position, files] = requests(cell.analysis, its_counts)
    dimensions = (*layout.dimensions, "file")
    shape = (*layout.shape, layout.n_files)
    return {
        name: xr.Variable(dimensions, values.reshape(shape), PER_FILE[name].attributes)
        for name, values in zip(PER_FILE, (c, q), strict=True)
    }
