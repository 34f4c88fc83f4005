"""Build the argument `parameters` of a user's own function."""

from functools import cache
from typing import Any, NoReturn

from d2dpipe.cell.declaration import Affects, Parameter
from d2dpipe.cell.parameters import EVERY_KIND, PARAMETERS, Setting


class GivenParameters(dict[str, Any]):
    """Own code may depend on these values, which it reads by key or attribute.

    Anything else would be missing from its cell's identity.
    """

    def __init__(self, noun: str, /, **values: Any) -> None:
        super().__init__(values)
        self._noun = noun

    def copy(self) -> "GivenParameters":
        return GivenParameters(self._noun, **self)

    def __missing__(self, name: str) -> NoReturn:
        raise KeyError(f"{name} is not given to a {self._noun} here; it gets {', '.join(self)}")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # copy and pickle look for such names before the mapping is filled
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None


def given_parameters(kind: str, setting: Setting, n_slots: int) -> GivenParameters:
    """Give what the user's function for this kind of part is told of its cell."""
    values = {name: setting[name] for name in _given_to(kind) if name in setting}
    slots = {"slots": n_slots, "n_slots": n_slots, "tau": 1 / n_slots}
    files = {"N_f": setting.n_files, "n_files": setting.n_files}
    return GivenParameters(EVERY_KIND[kind].noun, **values, **slots, **files)


@cache
def _given_to(kind: str) -> list[str]:
    return [name for name, parameter in PARAMETERS.items() if _is_given(parameter, kind)]


def _is_given(parameter: Parameter[Any], kind: str) -> bool:
    if parameter.hidden:
        return False
    if parameter.affects == Affects.PART:
        return parameter.belongs_to == kind
    if parameter.affects == Affects.SIMULATION:
        return kind == "measure" or PARAMETERS[kind].affects == Affects.SIMULATION
    return True
