"""A dataset knows each value of an axis by its label, so no two values may share one."""

from collections import Counter
from dataclasses import replace

from d2dpipe.cell.values.demand_sources import DemandArray, DemandFile
from d2dpipe.cell.values.kinds_of_value import Value


def told_apart(axis: tuple[Value, ...]) -> tuple[Value, ...]:
    """The values of an axis, each with a label that no other has."""
    files = Counter(value.file for value in axis if isinstance(value, DemandFile))
    arrays = Counter(value.label for value in axis if isinstance(value, DemandArray))
    values: list[Value] = []
    for position, value in enumerate(axis, 1):
        if isinstance(value, DemandFile) and files[value.file] > 1 and value.keys:
            options = ", ".join(f"{key}: {option}" for key, option in value.keys)
            value = replace(value, label=f"{value.path} ({options})")
        elif isinstance(value, DemandArray) and arrays[value.label] > 1:
            value = replace(value, label=f"{value.label} {position}")
        values.append(value)
    for label, count in Counter(map(str, values)).items():
        if count > 1:
            advice = 'a dataset knows a function by its name, so give each its own, as in f.__name__ = "steep"'
            raise ValueError(f"{count} values have the same name, {label}; {advice}")
    return tuple(values)
