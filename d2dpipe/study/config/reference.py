"""`python -m d2dpipe.study.config.reference` rewrites the JSON schema and the parameter table from the declaration."""

import json
import re
from pathlib import Path
from typing import Any

from d2dpipe.cell.declaration import Parameter, Stage
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.study.config.schema import Config
from d2dpipe.study.config.sections import GRID_SCHEMA
from d2dpipe.support.installation import PACKAGE

_TABLE = re.compile(r"(?<=<!-- generated: make reference -->\n).*(?=<!-- end -->)", re.DOTALL)
_RECOMPUTES = {
    Stage.ANALYSIS: "all",
    Stage.ZIPF: "all, with `demand: zipf`",
    Stage.SIMULATION: "simulations",
    Stage.EFFORT: "the new drops",
}


def generated() -> dict[Path, str]:
    """Give what each generated file should hold."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Config.model_json_schema()}
    schema["$defs"]["Grid"] = GRID_SCHEMA
    # pydantic refuses a reference that it did not make, so the models carry a mark in its place.
    text = json.dumps(schema, indent=1, ensure_ascii=False).replace('"$comment": "grid"', '"$ref": "#/$defs/Grid"')
    head = "| Name | Default | Unit | Meaning | Allowed | Recomputes |\n|---|---|---|---|---|---|\n"
    table = head + "".join(map(_row, PARAMETERS.values()))
    page = PACKAGE.parent / "config/README.md"
    return {
        PACKAGE.parent / "workflow/schemas/config.schema.json": text + "\n",
        page: _TABLE.sub(lambda _: table, page.read_text(encoding="utf-8")),
    }


def _row(parameter: Parameter[Any]) -> str:
    kind = parameter.kind
    columns = [f"`{parameter.name}`", parameter.default, kind.unit.symbol, parameter.meaning, kind.allowed()]
    return f"| {' | '.join(columns)} | {_recomputes(parameter)} |\n"


def _recomputes(parameter: Parameter[Any]) -> str:
    """Name the work of the parameter's stage, and that of any part which takes it besides."""
    work = [_RECOMPUTES[parameter.stage]] if parameter.stage in _RECOMPUTES else []
    for name, kind in PART_KINDS.items():
        if PARAMETERS[name].stage != parameter.stage:
            work += [f"`{name}: {part}`" for part in kind.built_in if parameter.name in kind.takes(part)]
    if parameter.belongs_to and not parameter.hidden:
        work.append(f"your own `{parameter.belongs_to}`")
    return ", ".join(work)


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, encoding="utf-8")
