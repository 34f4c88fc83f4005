"""A step's identity is a digest of all that decides its numbers."""

import hashlib
import json
from collections import defaultdict
from functools import cache
from pathlib import Path

from d2dpipe.cell.code_digest import Code, code_of
from d2dpipe.cell.own.arguments import plain
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.plan import Step
from d2dpipe.cell.steps.design import SEARCHES
from d2dpipe.cell.steps.parts import part_modules
from d2dpipe.cell.values.data import MeasuredPositions

DECLARATIONS = ("d2dpipe.cell.parameters",)
"""These reach a step only through the values in its setting, so a new label or limit keeps the stored cells."""


def digest(value: object) -> str:
    """Digest numbers, texts and own parts, in any lists and mappings."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=_as_json).encode()).hexdigest()


def modules_run_by(step: Step) -> tuple[str, ...]:
    """List the modules that a step runs, short of what they import."""
    setting = step.setting
    # A simulation follows the code that places the files, but not the formulas of the analysis.
    names = ["simulation", "design"] if step.drops else ["analysis"]
    if step.measure:
        names.append("measures")
    modules = [f"d2dpipe.cell.steps.{name}" for name in names]
    if step.precision:
        modules.append("d2dpipe.cell.steps.precision")
    if setting.objective in SEARCHES:
        modules.append(SEARCHES[setting.objective])
    return (*modules, *part_modules(setting))


class Identities:
    """It names steps by the code as it is now, so make a new one for each run. A cell's shards share one identity."""

    def __init__(self) -> None:
        self._code_of = cache(code_of)
        self._files_by_label: dict[str, list[Path | None]] = defaultdict(list)

    def of(self, step: Step) -> tuple[bytes, Code]:
        """Give the step's identity, and the code that went into it."""
        in_files = [part for part in step.own.values() if part.file]
        own_files = tuple(part.file for part in in_files)
        code = self._code_of(modules_run_by(step), own_files, DECLARATIONS, tuple(part.name for part in in_files))
        ranks = [self._rank_among_namesakes(part) for part in in_files]
        identity = digest([step.setting.as_dict(), step.precision, code.digest, ranks])
        return bytes.fromhex(identity)[:16], code

    def _rank_among_namesakes(self, part: OwnPart) -> int:
        """A label is a path from its config, so two configs of one run can mean two files by it, beside other data."""
        files = self._files_by_label[part.label]
        if part.file not in files:
            files.append(part.file)
        return files.index(part.file)


def _as_json(value: object) -> object:
    if isinstance(value, MeasuredPositions):
        return {"points": value.points.digest}
    if not isinstance(value, OwnPart):
        raise TypeError(f"{value!r} cannot be part of an identity")
    # The label has the file's path, since two copies of a file can differ in the data that they find beside them.
    return {"own": value.label, "arguments": {name: plain(given) for name, given in value.arguments}}
