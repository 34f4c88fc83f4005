"""Write the help of `d2dpipe.sweep`, whose lists follow from the declarations."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any

from d2dpipe.cell.declaration import Parameter
from d2dpipe.cell.parameters import EVERY_KIND, PARAMETERS


def help_of(function: Callable[..., Any]) -> str:
    """Give the function's docstring with the kinds of part in place of `{parts}`, and then every parameter."""
    parts = [f"  {name}({', '.join(kind.arguments)}) returns {kind.returns}." for name, kind in EVERY_KIND.items()]
    text = str(inspect.getdoc(function)).replace("{parts}", "\n".join(parts))
    parameters = "\n".join(map(_entry, PARAMETERS.values()))
    return f"{text}\n\nParameters, with their defaults:\n\n{parameters}"


def _entry(parameter: Parameter[Any]) -> str:
    text = f"{parameter.name} = {parameter.default}: {parameter.meaning}. Allowed: {parameter.kind.allowed()}."
    return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="      ")
