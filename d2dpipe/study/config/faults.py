"""Word the faults in a config, or in the keywords of a Python call."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from d2dpipe.study.config.yaml_tree import Source
from d2dpipe.support.messages import BadValue, KeyPath, dotted, unknown

_MOST_ERRORS = 4
_PLAIN_WORDS = {
    "missing": "is missing; a config needs at least one sweep, such as sweeps: {rate: {grid: {R0: [1e5, 1e6]}}}",
    "too_short": "is empty; give at least one sweep",
    "dict_type": "must be a mapping from names to their settings",
    "list_type": "must be a list, with a dash before each entry",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be one name",
}


@contextmanager
def as_config_errors(source: Source) -> Iterator[None]:
    """Word any fault as a ValueError that names the file, the line and the key."""
    try:
        yield
    except (ValidationError, BadValue) as error:
        raise ValueError("\n".join(source.describe(key, problem) for key, problem in _faults(error))) from None


@contextmanager
def as_keyword_errors() -> Iterator[None]:
    """Word any fault as a ValueError that names the keyword of a Python call."""
    try:
        yield
    except (ValidationError, BadValue) as error:
        lines = []
        for key, problem in _faults(error):
            keyword = dotted(key[1:] if key[:1] == ("grid",) else key)
            lines.append(f"{keyword}: {problem}" if keyword else problem)
        raise ValueError("\n".join(lines)) from None


def _faults(error: ValidationError | BadValue) -> Iterator[tuple[KeyPath, str]]:
    if isinstance(error, BadValue):
        yield error.key, str(error)
        return
    for fault in error.errors()[:_MOST_ERRORS]:
        context = fault.get("ctx", {})
        if cause := context.get("error"):
            yield (*fault["loc"], *getattr(cause, "key", ())), str(cause)
        elif fault["type"] == "literal_error":
            options = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            yield fault["loc"], unknown("value", fault["input"], options)
        else:
            yield fault["loc"], _PLAIN_WORDS.get(fault["type"], fault["msg"])
