"""Turn the variables that a figure shows into their gains over its baseline.

A gain is in per cent, but that of a variable in decibels is the difference, in dB.
"""

import warnings
from collections.abc import Mapping, Sequence

import xarray as xr

from d2dpipe.figures.data.intervals import FROM_BLOCKS
from d2dpipe.figures.remarks import Remarks
from d2dpipe.figures.words.meanings import error_of, is_estimate, share_decibels
from d2dpipe.study.compare import differences, gain_over
from d2dpipe.study.datasets.layout import BLOCK, blocks_name


def with_gains(data: xr.Dataset, variables: Sequence[str], baseline: Mapping[str, int]) -> xr.Dataset:
    """The dataset in which each of these variables holds its gain."""
    in_decibels = share_decibels(data, variables)
    gains = {}
    for name in variables:
        base = data[name].isel(baseline, drop=True).reset_coords(drop=True)
        gain = data[name] - base if in_decibels else gain_over(base, data[name])
        gains[name] = gain.assign_attrs(data[name].attrs)
    return data.assign(gains)


def with_errors_of_gains(
    data: xr.Dataset, variables: Sequence[str], baseline: Mapping[str, int], remarks: Remarks
) -> xr.Dataset:
    """The dataset in which the error of each simulated variable is that of its gain, as `d2dpipe.compare` finds it."""
    wanted = "difference_se" if share_decibels(data, variables) else "gain_se"
    errors = {}
    for name in variables:
        if not is_estimate(data, name) or error_of(name) not in data or data[name].isnull().all():
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            error = differences(data, name, lambda values: values.isel(baseline, drop=True))[wanted]
        for warning in caught:
            remarks.add(str(warning.message))
        if blocks_name(name) in data:
            error.attrs[FROM_BLOCKS] = data.sizes[BLOCK]
        errors[error_of(name)] = error.variable
    return data.assign(errors)
