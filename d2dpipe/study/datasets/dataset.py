"""Turn the outcomes of a sweep's steps into the numbers that its dataset shows, and build that dataset."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import yaml

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.measures import Measure
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.data_files.versions import DataFile
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.cell.variables import DECIDING, PER_CELL, VARIABLES, holds
from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.outcomes import ONE
from d2dpipe.simulation.statistics.estimator import ShareOfRequests, block_estimates, merged, per_area
from d2dpipe.simulation.statistics.stopping import stated_error
from d2dpipe.simulation.statistics.summary import NUMBER, PERCENTS, SUM, Summary, whole_summary
from d2dpipe.simulation.statistics.tally import N_BLOCKS, total
from d2dpipe.study.datasets.blocks import with_blocks
from d2dpipe.study.datasets.formats import FORMAT_VERSION
from d2dpipe.study.datasets.joins import with_records
from d2dpipe.study.datasets.layout import PERCENTILE, Layout
from d2dpipe.study.datasets.recorded_inputs import data_digests
from d2dpipe.study.warnings import WarningsAfterWork

_IN_JSON = ("config", "input_digests", "own_arguments", "figures", "theme")


class Results:
    """Each variable has a column over the flattened grid, with NaN until a cell is added or where it is invalid."""

    def __init__(self, layout: Layout) -> None:
        self._n_cells = math.prod(layout.shape)
        self.columns = {name: np.full(self._n_cells, np.nan) for name in PER_CELL}
        self.paired = layout.paired
        self.blocks: dict[str, Floats] = {}
        """If paired, each variable with an error has its estimates by block here, of shape (cells, N_BLOCKS)."""
        for name, variable in PER_CELL.items():
            if self.paired and variable.error:
                self.blocks[name] = np.full((self._n_cells, N_BLOCKS), np.nan)
        self.measures = [MeasureResults(measure, self._n_cells, self.paired) for measure in layout.measures]
        self.blocks |= {each.measure.mean.name: each.blocks for each in self.measures if each.blocks is not None}
        self.versions: dict[str, set[str]] = defaultdict(set)
        """Cells can date from different installations, so a package may have several."""
        self.data_files: dict[object, DataFile] = {}
        """Own code read these files."""
        self.warnings = WarningsAfterWork(layout.gives_objective)

    def add(
        self, cell: Cell, analysed: Outcome, shards: Sequence[Outcome], of_measures: Sequence[Sequence[Outcome]] = ()
    ) -> None:
        """Add a cell's outcomes. `of_measures` has the shards of each measure, unless the cell was not simulated."""
        simulated = self._simulated(cell, shards) if shards else {"n_drops": 0}
        numbers = analysed.numbers | simulated
        holding = _holding(*(cell.point[name] for name in DECIDING))
        for name in holding & numbers.keys():
            self.columns[name][cell.position] = numbers[name]
        for results, its_shards in zip(self.measures, of_measures, strict=False):
            summary = whole_summary(shard.array for shard in its_shards)
            results.add(cell.position, summary)
            if summary.has_infinite_values:
                self.warnings.add_infinite_values(results.measure, cell)
        for outcome in chain([analysed], shards, *of_measures):
            for package, version in outcome.versions.items():
                self.versions[package].add(version)
            self.data_files.update((file.key, file) for file in outcome.data)
            self.warnings.add_stateful(outcome.stateful)
        self.warnings.add(cell, analysed, shards)
        if cell.point.precision and shards:
            self.warnings.add_precision(cell, numbers["p_offload_sim_se"], numbers["n_drops"])

    def _simulated(self, cell: Cell, shards: Sequence[Outcome]) -> dict[str, float]:
        """Estimate every simulated variable from the tallies of a cell's shards.

        If paired, this also keeps their blocks.
        """
        tally = merged(shard.array for shard in shards)
        numbers = {"n_drops": total(tally, ONE)}
        for name, variable in PER_CELL.items():
            if variable.count and variable.error:
                share = ShareOfRequests(tally, variable.count.column)
                numbers[name] = share.probability
                numbers[variable.error] = share.standard_error
                if self.paired:
                    self.blocks[name][cell.position] = share.by_block()
            elif variable.count:
                numbers[name] = per_area(tally, variable.count.column)
        if cell.point.precision:
            numbers["p_offload_sim_se"] = stated_error(tally)
        return numbers


class MeasureResults:
    """It holds one measure over the flattened grid. It is NaN until a cell is added."""

    def __init__(self, measure: Measure, n_cells: int, paired: bool) -> None:
        self.measure = measure
        self.means = np.full(n_cells, np.nan)
        self.errors = np.full(n_cells, np.nan)
        self.percentiles = np.full((n_cells, len(PERCENTS)), np.nan)
        self.percentile_errors = np.full((n_cells, len(PERCENTS)), np.nan)
        self.blocks = np.full((n_cells, N_BLOCKS), np.nan) if paired else None

    def add(self, position: int, summary: Summary) -> None:
        self.means[position] = summary.mean()
        self.errors[position] = summary.standard_error()
        self.percentiles[position] = summary.percentiles()
        self.percentile_errors[position] = summary.errors_of_percentiles()
        if self.blocks is not None:
            self.blocks[position] = block_estimates(summary.blocks[:, SUM], summary.blocks[:, NUMBER])


def per_cell_dataset(layout: Layout, results: Results, ledger: Ledger) -> xr.Dataset:
    """Build all of the dataset but the variables along `file`, which can be too large to hold."""
    variables = {}
    for name, column in results.columns.items():
        values = column.reshape(layout.shape)
        if VARIABLES[name].whole and not np.isnan(values).any():
            values = values.astype(np.int64)
        variables[name] = (layout.dimensions, values, VARIABLES[name].attributes)
    versions = {f"{package}_version": ", ".join(sorted(found)) for package, found in sorted(results.versions.items())}
    attributes = {"format_version": FORMAT_VERSION, "complete": "yes", **layout.attributes, **versions}
    if data := data_digests(results.data_files.values(), ledger):
        digests = json.loads(layout.attributes["input_digests"]) | data
        attributes["input_digests"] = json.dumps(digests, ensure_ascii=False)
    attributes["known_parameters"] = " ".join(PARAMETERS)
    dataset = xr.Dataset(coords=_coordinates(layout), attrs=attributes).assign(variables)
    dataset = _with_measures(dataset, layout, results.measures)
    if layout.paired:
        dataset = with_blocks(dataset, results.blocks)
    return with_records(dataset, layout.function_records)


def write_provenance(path: Path, dataset: xr.Dataset) -> None:
    """Write the dataset's attributes as YAML, for the report."""
    attributes = {name: json.loads(value) if name in _IN_JSON else value for name, value in dataset.attrs.items()}
    attributes.pop("own_code", None)  # `d2dpipe init --from` writes that out as files
    text = yaml.safe_dump(attributes, sort_keys=False, allow_unicode=True, default_flow_style=None)
    path.write_text(text, encoding="utf-8")


@lru_cache(maxsize=64)
def _holding(*deciding: object) -> set[str]:
    """List the variables that hold in a cell with these values of the parameters in DECIDING."""
    return {name for name in PER_CELL if holds(name, dict(zip(DECIDING, deciding, strict=True)))}


def _coordinates(layout: Layout) -> dict[str, Any]:
    coordinates: dict[str, Any] = {}
    for name, (values, attributes) in layout.coordinates.items():
        dimensions = layout.dimensions_of(name)
        coordinates[name] = (dimensions, np.array(values).reshape(layout.shape_of(dimensions)), attributes)
    coordinates["file"] = ("file", np.arange(1, layout.n_files + 1), {"long_name": "file rank", "units": "1"})
    if layout.items:
        coordinates["item"] = _items(layout)
    return coordinates


def _items(layout: Layout) -> xr.Variable:
    """Name each file, for each value of `demand`. It is empty where the demand has none."""
    demands = layout.coordinates["demand"][0]
    names = np.full((len(demands), layout.n_files), "", dtype=object)
    for row, demand in zip(names, demands, strict=True):
        items = layout.items.get(demand, ())
        row[: len(items)] = items
    dimensions = layout.dimensions_of("demand")
    attributes = {"long_name": "name of the item at this rank", "units": "1"}
    return xr.Variable((*dimensions, "file"), names.reshape(*layout.shape_of(dimensions), -1), attributes)


def _with_measures(dataset: xr.Dataset, layout: Layout, measures: Sequence[MeasureResults]) -> xr.Dataset:
    """Add each measure's mean and percentiles, with their errors. Without measures, no dimension is added."""
    if not measures:
        return dataset
    variables = {}
    for results in measures:
        mean = results.measure.mean
        error = results.measure.error
        percentiles = results.measure.percentiles
        variables[mean.name] = (layout.dimensions, results.means.reshape(layout.shape), mean.attributes)
        variables[error.name] = (layout.dimensions, results.errors.reshape(layout.shape), error.attributes)
        by_percentile = results.percentiles.reshape(*layout.shape, len(PERCENTS))
        variables[percentiles.name] = ((*layout.dimensions, PERCENTILE), by_percentile, percentiles.attributes)
        their_errors = results.measure.percentile_errors
        if their_errors.name not in layout.coordinates:
            errors = results.percentile_errors.reshape(by_percentile.shape)
            variables[their_errors.name] = ((*layout.dimensions, PERCENTILE), errors, their_errors.attributes)
    percents = (PERCENTILE, PERCENTS, {"long_name": "percentile", "units": "%"})
    return dataset.assign_coords({PERCENTILE: percents}).assign(variables)
