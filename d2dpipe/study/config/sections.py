"""All sections of a config check their keys and read their parameters in the same way."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, WithJsonSchema
from pydantic import model_validator as validator

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.study.config.cases import are_cases, read_cases
from d2dpipe.study.config.own_values import OwnArgument, Unread
from d2dpipe.study.config.ranges import as_list, entry_schema, read_entry, read_values
from d2dpipe.support.messages import BadValue, under, unknown

_OWN_ARGUMENT = OwnArgument(in_a_config=True)


def read_grid(raw: object) -> dict[str, Any]:
    """Read each key's entry as a value, an `Axis` or `Cases`. What may be an own argument stays `Unread`."""
    grid: dict[str, Any] = {}
    for name, entry in _by_name(raw).items():
        with under(name):
            if name in PARAMETERS:
                grid[name] = read_entry(PARAMETERS[name].kind, entry)
            elif are_cases(entry):
                grid[name] = read_cases(entry)
            else:
                grid[name] = Unread(entry)
    return grid


def read_selection(raw: object) -> dict[str, tuple[Any, ...]]:
    """The values of a name that is no parameter stay as they are, until `Sweep.selected` finds what they mean."""
    selection = {}
    for name, entry in _by_name(raw).items():
        with under(name):
            if name in PARAMETERS:
                selection[name] = read_values(PARAMETERS[name].kind, entry)
            else:
                items = as_list(_OWN_ARGUMENT, entry)
                selection[name] = (entry,) if items is None else tuple(items)
    return selection


def _by_name(raw: object) -> dict[str, object]:
    if raw is None:
        return {}
    if not isinstance(raw, Mapping):
        raise ValueError("must be a mapping from parameters to values, such as {R0: 1 Mbps}")
    return {str(name): entry for name, entry in raw.items()}


_CASES_SCHEMA = {"type": "object", "additionalProperties": {"anyOf": [{"$comment": "grid"}, {"type": "null"}]}}
GRID_SCHEMA = {
    "type": "object",
    "properties": {name: {"description": p.long_name, **entry_schema(p.kind)} for name, p in PARAMETERS.items()},
    "additionalProperties": {
        "description": "an argument of your own function, or a dimension of named cases",
        "anyOf": [*entry_schema(_OWN_ARGUMENT)["anyOf"], _CASES_SCHEMA],
    },
}
_AS_GRID = WithJsonSchema({"$comment": "grid"})
Grid = Annotated[dict[str, Any], PlainValidator(read_grid), _AS_GRID]
Selection = Annotated[dict[str, Any], PlainValidator(read_selection), _AS_GRID]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @validator(mode="before")
    @classmethod
    def _known_keys(cls, raw: object) -> object:
        if not isinstance(raw, Mapping):
            raise ValueError(f"must be a mapping. Allowed keys: {', '.join(cls.model_fields)}")
        for key in raw:
            if key not in cls.model_fields:
                raise BadValue((str(key),), cls._why_unknown(key))
        return {key: value for key, value in raw.items() if value is not None}

    @classmethod
    def _why_unknown(cls, key: object) -> str:
        if key in ("color", "colour") and "hue" in cls.model_fields:
            return f"unknown key {key!r}; did you mean 'hue'?"
        message = unknown("key", key, cls.model_fields)
        homes = [name for name in ("grid", "defaults", "where") if name in cls.model_fields]
        if key in PARAMETERS and homes:
            return f"{message}. The parameter {key} goes under '{homes[0]}'"
        return message
