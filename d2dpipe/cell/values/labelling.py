"""A dataset knows each value of an axis by its label, so no two values may share one."""

from collections import Counter
from dataclasses import replace

from d2dpipe.cell.values.demand_sources import DemandArray, DemandFile
from d2dpipe.cell.values.kinds_of_value import Value
from d2dpipe.cell.values.measured_positions import MeasuredPositions


def told_apart(axis: tuple[Value, ...]) -> tuple[Value, ...]:
    """Give each value of an axis a label that no other has."""
    files = Counter(map(_file_of, axis))
    labels = Counter(map(str, axis))
    values: list[Value] = []
    for position, value in enumerate(axis, 1):
        if isinstance(value, DemandFile | MeasuredPositions) and value.keys and files[_file_of(value)] > 1:
            options = ", ".join(f"{key}: {option}" for key, option in value.keys)
            value = replace(value, label=f"{value.path} ({options})")
        elif isinstance(value, DemandArray | MeasuredPositions) and not _file_of(value) and labels[value.label] > 1:
            value = replace(value, label=f"{value.label} {position}")
        values.append(value)
    for label, count in Counter(map(str, values)).items():
        if count > 1:
            advice = 'a dataset knows a function by its name, so give each its own, as in f.__name__ = "steep"'
            raise ValueError(f"{count} values have the same name, {label}; {advice}")
    return tuple(values)


def _file_of(value: Value) -> str | None:
    if isinstance(value, MeasuredPositions) and value.path:
        return value.origin
    return str(value.file) if isinstance(value, DemandFile) else None
