"""An old name, which goes once nothing imports it."""

from d2dpipe.cell.cells import Cell, describe  # noqa: F401
