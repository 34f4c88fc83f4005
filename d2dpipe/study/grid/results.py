"""Turn the outcomes of a sweep's steps into the numbers that its dataset shows."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.own.data.data_file import DataFile
from d2dpipe.cell.stages.stage_records import Outcome
from d2dpipe.cell.validity import DECIDING, holds
from d2dpipe.cell.variables import PER_CELL
from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.outcomes import ONE
from d2dpipe.simulation.statistics.estimator import ShareOfRequests, merged, per_area
from d2dpipe.simulation.statistics.stopping import stated_error
from d2dpipe.simulation.statistics.summary import whole_summary
from d2dpipe.simulation.statistics.tally import N_BLOCKS, total
from d2dpipe.study.doubts.after_work import LateDoubts
from d2dpipe.study.grid.layout import Layout
from d2dpipe.study.grid.measure_results import MeasureResults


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
        self.doubts = LateDoubts(layout.gives_objective)

    def add(
        self, cell: Cell, analysed: Outcome, shards: Sequence[Outcome], of_measures: Sequence[Sequence[Outcome]] = ()
    ) -> None:
        """`of_measures` has the shards of each measure, unless the cell was not simulated."""
        simulated = self._simulated(cell, shards) if shards else {"n_drops": 0}
        numbers = analysed.numbers | simulated
        holding = _holding(*(cell.point[name] for name in DECIDING))
        for name in holding & numbers.keys():
            self.columns[name][cell.position] = numbers[name]
        for results, its_shards in zip(self.measures, of_measures, strict=False):
            summary = whole_summary(shard.array for shard in its_shards)
            results.add(cell.position, summary)
            if summary.has_infinite_values:
                self.doubts.add_infinite_values(results.measure, cell)
        for outcome in chain([analysed], shards, *of_measures):
            for package, version in outcome.versions.items():
                self.versions[package].add(version)
            self.data_files.update((file.key, file) for file in outcome.data)
        self.doubts.add(cell, analysed, shards)
        if cell.point.precision and shards:
            self.doubts.add_precision(cell, numbers["p_offload_sim_se"], numbers["n_drops"])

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


@lru_cache(maxsize=64)
def _holding(*deciding: object) -> set[str]:
    return {name for name in PER_CELL if holds(name, dict(zip(DECIDING, deciding, strict=True)))}
