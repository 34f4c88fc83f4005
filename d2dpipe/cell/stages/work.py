"""An old name, which goes once nothing imports it."""

from d2dpipe.cell.stages.stage_records import Outcome  # noqa: F401
