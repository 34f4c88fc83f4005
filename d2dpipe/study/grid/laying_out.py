"""Work out the layout of a sweep's dataset, before any of its cells is computed."""

import json
from collections.abc import Sequence
from typing import Any

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.identity import digest
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.layout import CASES, Layout, coordinate
from d2dpipe.study.grid.recorded_config import resolved_config
from d2dpipe.study.grid.sweep import Sweep


def layout_of(sweep: Sweep, cells: Sequence[Cell], demands: Demands) -> Layout:
    n_files = max(cell.analysis.n_files for cell in cells)
    coordinates = {name: _coordinate_in(sweep, name) for name in sweep.names}
    items = {str(source): demands[source].items[:n_files] for source in sweep.measured_demands()}
    along = {name: entry.dimensions for name, entry in sweep.along.items()}
    return Layout(
        tuple(sweep.axes),
        coordinates,
        items,
        n_files,
        _attributes(sweep, demands),
        along,
        paired=sweep.paired,
        measures=sweep.measures,
        gives_objective="objective" in sweep.given,
    )


def _coordinate_in(sweep: Sweep, name: str) -> tuple[list[Any], dict[str, str]]:
    values, attributes = coordinate(name, sweep.along[name].values if name in sweep.along else sweep.values(name))
    if name in sweep.cases:
        attributes["role"] = CASES
    if name in sweep.scales:
        attributes["scale"] = sweep.scales[name]
    return values, attributes


def _attributes(sweep: Sweep, demands: Demands) -> dict[str, str]:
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
    return attributes
