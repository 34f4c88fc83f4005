"""Look up the texts that a user gave under `labels`."""

import difflib
from collections.abc import Iterable, Mapping

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.figures.spec import Appearance
from d2dpipe.study.datasets.layout import is_meant


class GivenLabels:
    """The user's labels. It remembers which were asked for, so that a misspelt key can be pointed out."""

    def __init__(self, appearance: Appearance) -> None:
        self._general = appearance.labels
        self._by_parameter = appearance.labels_by_parameter
        self._used: set[tuple[str | None, str]] = set()

    def for_name(self, name: str) -> str | None:
        """The text for a variable, for a parameter's name, or for one of the figure's own phrases."""
        self._used.add((None, name))
        return self._general.get(name)

    def for_value(self, parameter: str, value: object) -> str | None:
        """The text for a parameter's value. One that is nested under the parameter goes before a general one."""
        found = []
        for owner, labels in self._mappings():
            if owner in (parameter, None):
                keys = [key for key in labels if _stands_for(key, parameter, value)]
                self._used.update((owner, key) for key in keys)
                found += [labels[key] for key in keys]
        return found[0] if found else None

    def unused(self, names: Iterable[str]) -> list[str]:
        """A remark on each key that nothing has asked for, with the nearest of these names."""
        names = list(names)
        remarks = []
        for owner, labels in self._mappings():
            for key in labels:
                if (owner, key) not in self._used:
                    place = f"labels.{owner}" if owner else "labels"
                    nearest = difflib.get_close_matches(key, names, n=1)
                    hint = f"; did you mean '{nearest[0]}'?" if nearest else ""
                    remarks.append(f"{place}: '{key}' is no value or variable of these cells{hint}")
        return remarks

    def _mappings(self) -> list[tuple[str | None, Mapping[str, str]]]:
        return [*self._by_parameter.items(), (None, self._general)]


def _stands_for(key: str, parameter: str, value: object) -> bool:
    """Whether a key is a way to write this value, as "1 Mbps" is for 1e6, or "idea" for "mine.py:idea"."""
    if is_meant(value, key):
        return True
    if isinstance(value, str):
        return key == value.rpartition(":")[2]
    try:
        return parameter in PARAMETERS and is_meant(value, PARAMETERS[parameter].kind.read(key))
    except ValueError:
        return False
