"""Where the users stand. Each file is one `parts.Positions`."""

from collections.abc import Mapping
from typing import Any

from d2dpipe.simulation.parts import Positions, build

BUILT_IN = {
    "poisson": "poisson:Poisson",
    "thomas": "thomas:Thomas",
}
"""For each name in a config, the file and the class."""


def built_in(name: str, parameters: Mapping[str, Any]) -> Positions:
    """The positions of this name, for a cell with these parameters."""
    return build(f"{__name__}.{BUILT_IN[name]}", parameters)
