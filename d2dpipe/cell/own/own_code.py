"""An old name, which goes once nothing imports it."""

from d2dpipe.cell.own.own_part import OwnPart  # noqa: F401
from d2dpipe.cell.parameters import PART_KINDS as OWN_PARAMETERS  # noqa: F401
