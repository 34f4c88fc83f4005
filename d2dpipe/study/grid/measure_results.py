"""Turn the summaries of a sweep's measures into the variables that its dataset shows."""

import numpy as np

from d2dpipe.cell.declared_measures import Measure
from d2dpipe.simulation.statistics.estimator import block_estimates
from d2dpipe.simulation.statistics.summary import NUMBER, PERCENTS, SUM, Summary
from d2dpipe.simulation.statistics.tally import N_BLOCKS


class MeasureResults:
    """It holds one measure over the flattened grid. It is NaN until a cell is added."""

    def __init__(self, measure: Measure, n_cells: int, paired: bool) -> None:
        self.measure = measure
        self.means = np.full(n_cells, np.nan)
        self.errors = np.full(n_cells, np.nan)
        self.percentiles = np.full((n_cells, len(PERCENTS)), np.nan)
        self.blocks = np.full((n_cells, N_BLOCKS), np.nan) if paired else None

    def add(self, position: int, summary: Summary) -> None:
        self.means[position] = summary.mean()
        self.errors[position] = summary.standard_error()
        self.percentiles[position] = summary.percentiles()
        if self.blocks is not None:
            self.blocks[position] = block_estimates(summary.blocks[:, SUM], summary.blocks[:, NUMBER])
