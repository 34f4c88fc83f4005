"""Record in a dataset's attributes what made it: the config, the digests of the inputs, own code and the figures.

All of this is known before any work, and own code is only ever held as text. `dataset.py` adds what only the results
tell, which is the versions of the packages and the data files that own code read. `study/restore.py` and
`recorded_inputs.py` read the record.
"""

import json
import keyword
import math
import os
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from pydantic import BaseModel, TypeAdapter

from d2dpipe.cell.code_digest import users_code_of
from d2dpipe.cell.identity import digest
from d2dpipe.cell.own.arguments import Flag, plain
from d2dpipe.cell.own.function_source import source_of
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import MAX_DROPS
from d2dpipe.cell.source_files import bytes_of
from d2dpipe.cell.values.data import DemandFile, MeasuredPositions
from d2dpipe.cell.values.kinds import Value
from d2dpipe.study.datasets.recorded_inputs import INFINITIES
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.points import Sweep


class RecordedFunction(BaseModel):
    """The attribute `own_code` lists these."""

    label: str
    """The dataset shows the function under this label."""
    name: str
    file: str | None
    """Its file has this key in `sources`, which is None if its source could not be found."""
    sources: dict[str, str]
    """That file and the user's other files that it imports stand here, by their paths from its folder."""
    from_a_file: bool


def sweep_attributes(sweep: Sweep, demands: Demands) -> dict[str, str]:
    """Give the attributes that record a sweep's config, the digests of its inputs, and its own arguments."""
    config = resolved_config(sweep)
    contents = {part.key(kind): part.digest for (kind, _), part in sweep.own_parts().items()}
    contents |= {str(source): demands.digest(source) for source in sweep.measured_demands()}
    contents |= {positions.key: positions.points.digest for positions in sweep.measured_positions()}
    # A digest sorts the keys of a mapping, but the order of the axes and of the cases shapes the dataset.
    order = [*sweep.axes, *(sweep.axes[dimension] for dimension in sweep.cases)]
    attributes = {
        "config": json.dumps(config, ensure_ascii=False),
        "input_digests": json.dumps(contents, ensure_ascii=False),
        "config_digest": digest([order, config, contents]),
    }
    if sweep.arguments:
        by_function = {f"{kind} {label}": names for (kind, label), names in sweep.arguments.items()}
        attributes["own_arguments"] = json.dumps(by_function, ensure_ascii=False)
    arguments = sorted({name for names in sweep.arguments.values() for name in names})
    if texts := [(name, text) for name in arguments for text in INFINITIES if text in sweep.values(name)]:
        attributes["texts_like_infinity"] = json.dumps(texts, ensure_ascii=False)
    return attributes


def figure_attributes(config: Mapping[str, Any], sweep: str, drawn: Container[str]) -> dict[str, str]:
    """Give the attributes `figures` and `theme` as the config wrote them, if it did. Only `drawn` figures count."""
    figures = config["sweeps"][sweep].get("figures") or {}
    written = {
        "figures": {name: keys for name, keys in figures.items() if name in drawn},
        "theme": config.get("theme"),
    }
    # A module's config may hold any Python object, such as a path.
    return {name: json.dumps(keys, ensure_ascii=False, default=str) for name, keys in written.items() if keys}


def code_attributes(parts: Iterable[OwnPart]) -> dict[str, str]:
    """Give the attribute `own_code`, which holds the source of these parts, if there are any."""
    functions = [_function_from_file(part, part.file) if part.file else _function_from_memory(part) for part in parts]
    if not functions:
        return {}
    return {"own_code": json.dumps([function.model_dump() for function in functions], ensure_ascii=False)}


def recording_warnings(parts: Iterable[OwnPart]) -> Iterator[str]:
    """Warn of each function in memory whose file, or a helper's, was edited after Python had run it."""
    for part in parts:
        if part.function and (edited := source_of(part.function, _name_in_a_file(part)).edited):
            yield (
                f"the source of {', '.join(edited)} has changed since Python loaded it. The sweep runs {part.label} "
                "as it was loaded, and the dataset cannot record that code; reload the module, and sweep again"
            )


def recorded_functions(attribute: str) -> list[RecordedFunction]:
    """Read the attribute `own_code`."""
    return TypeAdapter(list[RecordedFunction]).validate_json(attribute)


def resolved_config(sweep: Sweep) -> dict[str, Any]:
    """Give the sweep as a config would give it, with every default and every point of a range written out."""
    grid: dict[str, object] = {}
    for name, values in sweep.axes.items():
        grid[name] = _cases(sweep, name) if name in sweep.cases else _all_written(name, values)
    for name, value in sweep.fixed.items():
        if name not in sweep.from_data and not _is_no_limit(name, value, sweep.values("precision")):
            grid[name] = _written(name, value)
    exclude = [{name: _all_written(name, values) for name, values in rule.items()} for rule in sweep.exclude]
    config: dict[str, Any] = {"grid": grid, "exclude": exclude}
    if sweep.measures:
        config["measures"] = [str(measure.choice) for measure in sweep.measures]
    if sweep.paired:
        config["paired"] = True
    return config


def _cases(sweep: Sweep, dimension: str) -> dict[Value, dict[str, object]]:
    cases = {}
    for position, label in enumerate(sweep.axes[dimension]):
        values = {name: _of_case(sweep, name, dimension, position) for name in sweep.cases[dimension]}
        cases[label] = {name: _written(name, value) for name, value in values.items() if value is not None}
    return cases


def _of_case(sweep: Sweep, name: str, dimension: str, position: int) -> Value | None:
    """A value that also varies along another dimension was not written in the case, but follows from that."""
    if as_written := sweep.from_data.get(name):
        return as_written.values[position]
    value, *others = _values_in_case(sweep, name, dimension, position)
    if others or _is_no_limit(name, value, _values_in_case(sweep, "precision", dimension, position)):
        return None
    return value


def _values_in_case(sweep: Sweep, name: str, dimension: str, position: int) -> set[Value | None]:
    values = sweep.array(name)
    axis = list(sweep.axes).index(dimension)
    if values.shape[axis] > 1:
        values = values.take([position], axis=axis)
    return set(values.flat)


def _is_no_limit(name: str, value: Value | None, precisions: Iterable[Value | None]) -> bool:
    """Tell whether these are the drops that follow from a precision.

    If they were written out, the config would ask for all of them once its precision is switched off.
    """
    return name == "drops" and value == MAX_DROPS and all(precisions)


def _all_written(name: str, values: tuple[Value, ...]) -> list[object]:
    return [_written(name, value) for value in values]


def _written(name: str, value: Value) -> object:
    if isinstance(value, DemandFile | MeasuredPositions) and value.path:
        return {"file": value.path, **dict(value.keys)}
    if isinstance(value, Flag):
        return plain(value)
    if isinstance(value, float) and math.isinf(value):
        return "off" if name == "noise" else str(value)
    return value if isinstance(value, int | float) else str(value)


def _function_from_file(part: OwnPart, file: Path) -> RecordedFunction:
    own_files = [Path(path) for path in users_code_of(file).files]
    sources = {os.path.relpath(path, file.parent): decode_source(bytes_of(path)) for path in sorted(own_files)}
    return RecordedFunction(label=part.label, name=part.name, file=file.name, sources=sources, from_a_file=True)


def _name_in_a_file(part: OwnPart) -> str:
    name = re.sub(r"\W", "_", part.name).strip("_")
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"function_{name}"


def _function_from_memory(part: OwnPart) -> RecordedFunction:
    name = _name_in_a_file(part)
    source = source_of(part.function, name).text if part.function else None
    # The prefix keeps a function called `random` from hiding that module.
    file = f"own_{name}.py" if source else None
    sources = {file: source} if file and source else {}
    return RecordedFunction(label=part.label, name=name, file=file, sources=sources, from_a_file=False)
