"""How transmissions get their slots. Each file is one `parts.Scheduler`."""

from collections.abc import Mapping
from typing import Any

from d2dpipe.simulation.parts import Scheduler, build

BUILT_IN = {
    "random": "random:RandomSlots",
    "spaced": "spaced:Spaced",
}
"""For each name in a config, the file and the class."""


def built_in(name: str, parameters: Mapping[str, Any]) -> Scheduler:
    """The scheduler of this name, for a cell with these parameters."""
    return build(f"{__name__}.{BUILT_IN[name]}", parameters)
