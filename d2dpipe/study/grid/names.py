"""Check the names that a user gives to own arguments and dimensions of cases, and explain an unknown one."""

import re
from collections.abc import Iterable

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.study.config.schema import Config, SweepEntry
from d2dpipe.study.datasets.block_names import BLOCK, blocks_name
from d2dpipe.support.messages import unknown

_OTHER_NAMES = {"tau": "slots (1/τ)", "lambda": "density", "n_files": "N_f", "n_slots": "slots", "W": "bandwidth"}
_COORDINATES = ("file", "item", BLOCK, "percentile")
_FITS_NETCDF = re.compile(r"\w[\w.+-]{0,99}")


def taken_names() -> dict[str, str]:
    """Give the names that mean something else, each with what it is."""
    taken = dict.fromkeys(VARIABLES, "a variable of the dataset")
    taken |= {blocks_name(name): taken[name] for name, variable in VARIABLES.items() if variable.error}
    taken |= dict.fromkeys(_COORDINATES, "a coordinate of the dataset")
    taken |= dict.fromkeys(SweepEntry.model_fields, "a key that goes beside 'grid'")
    taken["n_jobs"] = "the keyword for the cores of d2dpipe.sweep"
    return taken


def why_unknown(name: str, own_names: Iterable[str]) -> str:
    """Tell why a key is neither a parameter nor one of these names of the user's."""
    if name in _OTHER_NAMES:
        return f"unknown parameter {name!r}; did you mean {_OTHER_NAMES[name]}?"
    if name in SweepEntry.model_fields:
        return "is no parameter; it goes beside 'grid'"
    if name in Config.model_fields:
        return "is no parameter; it goes at the top of a config, beside 'sweeps'"
    return unknown("parameter", name, [*own_names, *PARAMETERS])


def check_dimension(name: str) -> None:
    """Refuse a name that a dimension of cases cannot have."""
    taken = taken_names()
    if name in taken:
        raise ValueError(f"{name} is {taken[name]}, so it cannot name a dimension of cases")
    if not _FITS_NETCDF.fullmatch(name):
        raise ValueError(f"{name!r} cannot name a dimension. Allowed: up to 100 letters, digits and _ . + -")
