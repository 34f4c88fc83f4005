"""`d2dpipe.sweep`: the workflow's computation in this process, storing nothing."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from joblib import Parallel, delayed, effective_n_jobs
from tqdm.auto import tqdm

from d2dpipe.config.values import Table
from d2dpipe.demand.options import Options
from d2dpipe.demand.reading import read_demand
from d2dpipe.grid.cells import Cell, Tables, describe
from d2dpipe.grid.doubts import doubts
from d2dpipe.grid.layout import layout_of
from d2dpipe.model.network import Floats
from d2dpipe.simulation.sizing import shards
from d2dpipe.stages import analyse as analysis
from d2dpipe.stages.cost import analysis_seconds
from d2dpipe.stages.own_policy import PolicyError
from d2dpipe.stages.setting import CATALOGUE, requests
from d2dpipe.stages.variables import PER_FILE
from d2dpipe.stages.world import world
from d2dpipe.storage.cell_file import versions
from d2dpipe.storage.dataset import Result, attributes_of, per_cell_dataset, shape_of, simulated_numbers
from d2dpipe.study import read_keywords
from d2dpipe.version import __version__

_MAX_GIGABYTES = 8
_SECONDS_WORTH_PROCESSES = 5
_SECONDS_BEFORE_PROGRESS = 1


def sweep(*, exclude: Sequence[Mapping[str, Any]] = (), n_jobs: int = 1, **parameters: Any) -> xr.Dataset:
    """Compute a grid of cells, and return the dataset that the workflow would write.

    Each keyword is a parameter (see config/README.md), given as one value, as a list or array, which becomes a
    dimension, or as a range such as `{"from": 10, "to": 200, "points": 5}`. `exclude` lists cells to leave out, as in
    a config. `n_jobs` is the number of cores to use, or -1 for all; it never changes the numbers.

    Raises ValueError, naming the parameter, for bad input.
    """
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
        raise ValueError(f"n_jobs: {n_jobs!r} is not a number of cores. Allowed: 1 or more, or -1 for all")
    cores = effective_n_jobs(int(n_jobs))
    tables = Tables(lambda table: read_demand(table.file, Options(table.item, table.count)))
    study = read_keywords(parameters, exclude, tables)
    for doubt in doubts(study.sweep):
        warnings.warn(f"Check: {doubt}", stacklevel=2)
    layout = layout_of(study.sweep, study.cells, tables)
    shape = (*shape_of(layout), layout["n_files"])
    if (gigabytes := 8e-9 * len(PER_FILE) * math.prod(shape)) > _MAX_GIGABYTES:
        raise ValueError(f"N_f: this grid would take {gigabytes:.0f} GB of memory; run it as a workflow instead")
    c, q = np.full((2, math.prod(shape[:-1]), shape[-1]), np.nan)

    def results() -> Iterator[Result]:
        computed = _compute(study.cells, tables, cores)
        bar = tqdm(computed, total=len(study.cells), unit="cell", delay=_SECONDS_BEFORE_PROGRESS, disable=None)
        for result, found in bar:
            c[result.position, : len(found.c)], q[result.position, : len(found.q)] = found.c, found.q
            yield result

    items = {str(table): tables[table].items for table in study.sweep.values("demand") if isinstance(table, Table)}
    dataset = per_cell_dataset(layout, results(), items)
    along = (*layout["dimensions"], "file")
    per_file = zip(PER_FILE, (c, q), strict=True)
    return dataset.assign({name: (along, values.reshape(shape), attributes_of(name)) for name, values in per_file})


def _compute(cells: list[Cell], tables: Tables, cores: int) -> Iterator[tuple[Result, analysis.Analysis]]:
    sharing: dict[tuple[Any, ...], list[Cell]] = {}
    for cell in cells:
        sharing.setdefault((cell.policy_file, *cell.analysis.values()), []).append(cell)
    catalogues: dict[tuple[Any, ...], Floats] = {}
    distinct = []
    for cell, *_ in sharing.values():
        if (key := tuple(map(cell.analysis.get, CATALOGUE))) not in catalogues:
            catalogues[key] = requests(cell.analysis, tables[cell.table].counts if cell.table else None)
        distinct.append((cell, catalogues[key]))
    if 1 < cores <= len(distinct) and sum(analysis_seconds(c.analysis) for c, _ in distinct) > _SECONDS_WORTH_PROCESSES:
        analyses = Parallel(cores, return_as="generator")(delayed(_analyse)(*work, 1) for work in distinct)
        # Simulations use every core themselves, so they wait until the processes are done.
        analyses = list(analyses) if any(cell.simulation for cell in cells) else analyses
    else:
        analyses = (_analyse(*work, cores) for work in distinct)
    provenance = versions(__version__, analysis.LIBRARIES)
    for found, alike in zip(analyses, sharing.values(), strict=True):
        for cell in alike:
            result = Result(cell.position, found.numbers, [provenance])
            yield _simulate(cell, found, result, cores) if cell.simulation else result, found


def _analyse(cell: Cell, q: Floats, cores: int) -> analysis.Analysis:
    try:
        return analysis.analyse(cell.analysis, q, cell.policy_file, cores)
    except PolicyError as error:
        raise ValueError(f"{error}\nin the cell {describe(cell.point)}") from error.__cause__


def _simulate(cell: Cell, found: analysis.Analysis, analysed: Result, cores: int) -> Result:
    from d2dpipe.stages import (
        simulate as simulation,  # numba takes a second to load, which a sweep without drops is spared
    )

    assert cell.simulation
    ranges = shards(world(cell.simulation), len(found.q), cell.point["drops"])
    tallies = (simulation.simulate(cell.simulation, found.q, found.c, *drops, cores) for drops in ranges)
    try:
        numbers = {**found.numbers, **simulated_numbers(tallies)}
    except ValueError as error:
        raise ValueError(f"{error}\nin the cell {describe(cell.point)}") from error
    return Result(cell.position, numbers, [*analysed.versions, versions(__version__, simulation.LIBRARIES)])
