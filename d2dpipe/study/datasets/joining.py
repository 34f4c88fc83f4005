"""Prepare a dataset for a user who joins it with others and saves the result."""

import xarray as xr

_COMPRESSION = ("zlib", "complevel", "shuffle")


def joinable(dataset: xr.Dataset) -> xr.Dataset:
    """Set the dataset to be saved in a form that has room for whatever is joined to it.

    xarray saves a joined variable in the type that its first part was read with. That would cut a longer name, and
    turn the NaN of an excluded cell into a whole number. Characters are the one type of text that it sizes afresh.
    """
    dataset = dataset.copy()
    for variable in dataset.variables.values():
        kept = {key: variable.encoding[key] for key in _COMPRESSION if key in variable.encoding}
        variable.encoding = kept | ({"dtype": "S1"} if variable.dtype.kind in "OU" else {})
    return dataset
