"""An old name, which goes once nothing imports it."""

from d2dpipe.cell.values.demand_sources import DemandFile  # noqa: F401
