"""Measured demand from a table of counts per item, or from a trace with a row per request."""

from collections.abc import Callable
from pathlib import Path

from d2dpipe.demand import table
from d2dpipe.demand.options import Options
from d2dpipe.demand.ranking import Demand


def read_demand(
    path: Path,
    options: Options = Options(),  # noqa: B008
    progress: Callable[[int, int], None] | None = None,
) -> Demand:
    """Bad input raises a ValueError that names the file and the cause."""
    count, item = (None if column is None else str(column) for column in (options.count, options.item))
    return table.read_demand(path, count, item)
