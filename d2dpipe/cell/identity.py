"""A step's identity: a digest of all that decides its numbers."""

import hashlib
import json
from functools import cache

from d2dpipe.cell.code_digest import SIMULATED_PARTS, Code, code_of
from d2dpipe.cell.stages import designing as placement
from d2dpipe.cell.steps import Step


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Identities:
    """Names steps by the code as it is now, so make a new one for each run. A cell's shards share one identity."""

    def __init__(self) -> None:
        self._code = cache(code_of)

    def of(self, step: Step) -> tuple[bytes, Code]:
        setting, own = step.setting, step.own.values()
        # A simulation follows the code that places the files, but not the rest of the analysis stage.
        stage = ("d2dpipe.cell.stages.simulate", placement.__name__) if step.drops else ("d2dpipe.cell.stages.analyse",)
        modules = (*stage, *placement.modules_of(setting), *(SIMULATED_PARTS if "positions" in setting else ()))
        code = self._code(modules, tuple(part.file for part in own if part.file))
        # The labels count, since two copies of a user's file can differ in the data that they find beside them.
        return bytes.fromhex(digest([setting, [part.label for part in own], code.digest]))[:16], code
