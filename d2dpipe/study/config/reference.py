"""Write the reference of the parameters from their declarations.

`make reference` runs this module, which rewrites the JSON schema and the table in config/README.md. The help of
`d2dpipe.sweep` comes from here too.
"""

import inspect
import json
import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

from d2dpipe.cell.declaration import Affects, Parameter
from d2dpipe.cell.parameters import EVERY_KIND, PARAMETERS, PART_KINDS
from d2dpipe.study.config.schema import Config
from d2dpipe.study.config.sections import GRID_SCHEMA
from d2dpipe.support.installation import PACKAGE

_TABLE = re.compile(r"(?<=<!-- generated: make reference -->\n).*(?=<!-- end -->)", re.DOTALL)
_RECOMPUTES = {
    Affects.ANALYSIS: "all",
    Affects.ZIPF: "all, with `demand: zipf`",
    Affects.SIMULATION: "simulations",
    Affects.EFFORT: "the new drops",
}


def generated() -> dict[Path, str]:
    """Give what each generated file should hold."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Config.model_json_schema()}
    schema["$defs"]["Grid"] = GRID_SCHEMA
    # pydantic refuses a reference that it did not make, so the models carry a mark in its place.
    text = json.dumps(schema, indent=1, ensure_ascii=False).replace('"$comment": "grid"', '"$ref": "#/$defs/Grid"')
    head = "| Name | Default | Unit | Meaning | Allowed | Recomputes |\n|---|---|---|---|---|---|\n"
    table = head + "".join(map(_table_row, PARAMETERS.values()))
    page = PACKAGE.parent / "config/README.md"
    return {
        PACKAGE.parent / "workflow/schemas/config.schema.json": text + "\n",
        page: _TABLE.sub(lambda _: table, page.read_text(encoding="utf-8")),
    }


def help_of(function: Callable[..., Any]) -> str:
    """Give the function's docstring with the kinds of part in place of `{parts}`, and then every parameter."""
    parts = [f"  {name}({', '.join(kind.arguments)}) returns {kind.returns}." for name, kind in EVERY_KIND.items()]
    text = str(inspect.getdoc(function)).replace("{parts}", "\n".join(parts))
    parameters = "\n".join(map(_help_entry, PARAMETERS.values()))
    return f"{text}\n\nParameters, with their defaults:\n\n{parameters}"


def _table_row(parameter: Parameter[Any]) -> str:
    kind = parameter.kind
    columns = [f"`{parameter.name}`", parameter.default, kind.unit.symbol, parameter.meaning, kind.allowed()]
    return f"| {' | '.join(columns)} | {_recomputes(parameter)} |\n"


def _recomputes(parameter: Parameter[Any]) -> str:
    """Name the work that the parameter affects, and that of any part which takes it besides."""
    work = [_RECOMPUTES[parameter.affects]] if parameter.affects in _RECOMPUTES else []
    for name, kind in PART_KINDS.items():
        if PARAMETERS[name].affects != parameter.affects:
            work += [f"`{name}: {part}`" for part in kind.built_in if parameter.name in kind.takes(part)]
    if parameter.belongs_to and not parameter.hidden:
        work.append(f"your own `{parameter.belongs_to}`")
    return ", ".join(work)


def _help_entry(parameter: Parameter[Any]) -> str:
    text = f"{parameter.name} = {parameter.default}: {parameter.meaning}. Allowed: {parameter.kind.allowed()}."
    return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="      ")


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, encoding="utf-8")
