"""`python -m d2dpipe.study.config.reference` rewrites the JSON schema and the parameter table from the declaration."""

import json
import re
from pathlib import Path

from d2dpipe.cell.code_digest import PACKAGE
from d2dpipe.cell.parameters import PARAMETERS, Affects, Parameter
from d2dpipe.study.config.schema import GRID_SCHEMA, Config

_TABLE = re.compile(r"(?<=<!-- generated: make reference -->\n).*(?=<!-- end -->)", re.DOTALL)
_RECOMPUTES = {
    Affects.EVERYTHING: "all",
    Affects.ZIPF: "all, with `demand: zipf`",
    Affects.RANDOM_STARTS: "`interior_point`",
    Affects.SIMULATION: "simulations",
    Affects.CLUSTERS: "simulations, unless `positions: poisson`",
}


def generated() -> dict[Path, str]:
    """What each generated file should hold."""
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


def _row(parameter: Parameter) -> str:
    meaning = "; ".join(filter(None, (parameter.long_name, parameter.note)))
    recomputes = ", ".join(_RECOMPUTES[stage] for stage in parameter.affects)
    cells = (f"`{parameter.name}`", parameter.default, parameter.kind.unit.symbol, meaning, parameter.kind.allowed())
    return f"| {' | '.join(cells)} | {recomputes} |\n"


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, encoding="utf-8")
