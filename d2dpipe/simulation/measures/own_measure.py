"""A measure from a user's function, whose every result is checked."""

import copy
from dataclasses import replace

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drop import Drop
from d2dpipe.simulation.interfaces import OwnCode, as_array

_WANTED = "one number, or a one-dimensional array of numbers"


class OwnMeasure(OwnCode):
    """`measures: ["file.py:name"]`."""

    def __call__(self, drop: Drop) -> Floats:
        """The drop's values, of shape (values,). Booleans count as 0 and 1, and masked values are left out."""
        # The function may change its drop, which the other measures must not see.
        own_drop = replace(drop, **{name: copy.copy(field) for name, field in vars(drop).items()})
        return self._checked(self.function(own_drop))

    def _checked(self, result: object) -> Floats:
        who = f"the measure {self.name}"
        values = as_array(result, who, _WANTED, booleans_allowed=True)
        if values.ndim > 1:
            raise ValueError(f"{who} returned shape {values.shape}, but must return {_WANTED}")
        if isinstance(values, np.ma.MaskedArray):
            values = values.compressed()
        numbers = np.array(values, dtype=np.float64, ndmin=1)
        if np.isnan(numbers).any():
            raise ValueError(
                f"{who} returned NaN. Leave such values out, as in `values[~np.isnan(values)]`, and return an empty "
                "list for a drop that has none"
            )
        return numbers


build = OwnMeasure
