"""What all sections of a config share: how their keys are checked, and how parameters are read in them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, WithJsonSchema
from pydantic import model_validator as validator

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.values.kinds_of_value import Kind
from d2dpipe.study.config.axes import entry_schema, read_entry, read_values
from d2dpipe.support.messages import BadValue, unknown

_OTHER_NAMES = {"tau": "slots (1/τ)", "lambda": "density", "n_files": "N_f", "n_slots": "slots", "W": "bandwidth"}


def _by_parameter(read: Callable[[Kind[Any], Any], Any], raw: object) -> dict[str, Any]:
    """Read a mapping from parameters to values, keeping its order."""
    if raw is None:
        return {}
    if not isinstance(raw, Mapping):
        raise ValueError("must be a mapping from parameters to values, such as {R0: 1 Mbps}")
    values = {}
    for name, entry in raw.items():
        if name in _OTHER_NAMES:
            raise BadValue((name,), f"unknown parameter {name!r}; did you mean {_OTHER_NAMES[name]}?")
        if name == "cells_per_job":
            raise BadValue((name,), "is no parameter; it goes at the top of a config, beside 'sweeps'")
        if name not in PARAMETERS:
            raise BadValue((str(name),), unknown("parameter", name, PARAMETERS))
        try:
            values[name] = read(PARAMETERS[name].kind, entry)
        except ValueError as error:
            raise BadValue((name,), str(error)) from None
    return values


GRID_SCHEMA = {
    "type": "object",
    "properties": {name: {"description": p.long_name, **entry_schema(p.kind)} for name, p in PARAMETERS.items()},
    "additionalProperties": False,
}
_AS_GRID = WithJsonSchema({"$comment": "grid"})
Grid = Annotated[dict[str, Any], PlainValidator(partial(_by_parameter, read_entry)), _AS_GRID]
Selection = Annotated[dict[str, Any], PlainValidator(partial(_by_parameter, read_values)), _AS_GRID]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @validator(mode="before")
    @classmethod
    def _known_keys(cls, raw: object) -> object:
        if not isinstance(raw, Mapping):
            raise ValueError(f"must be a mapping. Allowed keys: {', '.join(cls.model_fields)}")
        for key in raw:
            if key in ("color", "colour") and "hue" in cls.model_fields:
                raise BadValue((key,), f"unknown key {key!r}; did you mean 'hue'?")
            if key not in cls.model_fields:
                home = next((name for name in ("grid", "defaults", "where") if name in cls.model_fields), None)
                hint = f". The parameter {key} goes under '{home}'" if key in PARAMETERS else ""
                raise BadValue((str(key),), unknown("key", key, cls.model_fields) + hint)
        return {key: value for key, value in raw.items() if value is not None}
