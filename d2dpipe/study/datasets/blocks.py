"""A paired dataset holds its estimates once more along the dimension `block`.

Beside a simulated variable NAME and its error NAME_se, it has NAME_blocks: the estimate that each block of drops gives
(see `simulation.estimator.block_estimates`). Their mean is the variable, and their spread gives its error. Both stay
true when a user selects cells, joins datasets, scales a dataset or averages it over cells, since each of these does
the same to every block.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from d2dpipe.model.network import Floats
from d2dpipe.simulation.statistics.tally import N_BLOCKS
from d2dpipe.study.datasets.layout import BLOCK, blocks_name

# Wide enough for a dataset that was saved in single precision.
_ROUNDING = 1e-6


def with_blocks(dataset: xr.Dataset, blocks: Mapping[str, Floats]) -> xr.Dataset:
    """Add the blocks of these variables, each given in the shape (cells, N_BLOCKS)."""
    numbers = (BLOCK, np.arange(N_BLOCKS), {"long_name": "block of drops", "units": "1"})
    added = {}
    for name, estimates in blocks.items():
        variable = dataset[name]
        attributes = {"long_name": f"{variable.long_name}, by block of drops", "units": variable.attrs["units"]}
        added[blocks_name(name)] = ((*variable.dims, BLOCK), estimates.reshape(*variable.shape, N_BLOCKS), attributes)
    return dataset.assign_coords({BLOCK: numbers}).assign(added)


def checked_blocks(dataset: xr.Dataset, variable: str) -> xr.DataArray | None:
    """Give a variable's blocks, or None if the dataset has none. They are NaN in a cell that has none.

    Raises ValueError if a user's changes have left blocks that would give a wrong error.
    """
    name = blocks_name(variable)
    if name not in dataset or BLOCK not in dataset[name].dims:
        return None
    blocks = dataset[name].astype(float)
    way_out = f'For unpaired errors, pass ds.drop_dims("{BLOCK}")'
    if blocks.sizes[BLOCK] != N_BLOCKS:
        fault = f"the dataset has {blocks.sizes[BLOCK]} blocks, and a paired error needs all {N_BLOCKS}, each once"
        raise ValueError(f"{fault}; do not select or join along '{BLOCK}'. {way_out}")
    values = dataset[variable]
    agrees = abs(blocks.mean(BLOCK, skipna=False) - values) <= _ROUNDING * abs(blocks).max(BLOCK, skipna=False)
    if (values.notnull() & blocks.notnull().any(BLOCK) & ~agrees).any():
        raise ValueError(
            f"{variable} is no longer the mean of {name}, so its errors would be wrong. The blocks follow a selection, "
            "a join, and a scaling, sum or mean of a whole paired dataset. They do not follow a change to one variable "
            f"alone, a rounding, a maximum or a logarithm. Compare first, and change the result afterwards. {way_out}"
        )
    return blocks
