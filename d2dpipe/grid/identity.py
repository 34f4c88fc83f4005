"""A cell's name: a few of its parameters for a person to read, then a digest of all that decides its numbers."""

import hashlib
import json
import re
from functools import lru_cache

from d2dpipe.caching import policies
from d2dpipe.code_digest import Code, code_of
from d2dpipe.grid.cells import Cell
from d2dpipe.stages.setting import Setting

_READABLE = ("R0", "rc", "beta", "N_f", "slots", "world", "seed")


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Identities:
    """Names cells by the code as it is now; make a new one for each run."""

    def __init__(self) -> None:
        self._code = lru_cache(maxsize=None)(code_of)

    def analysis(self, cell: Cell) -> tuple[str, Code]:
        code = self._code(("d2dpipe.jobs.analysis", *_policy_modules(cell)), cell.policy_file)
        return _name(cell, cell.analysis, code), code

    def simulation(self, cell: Cell) -> tuple[str, Code]:
        """It follows the code that places the files, but not the rest of the analysis stage."""
        assert cell.simulation
        code = self._code(("d2dpipe.jobs.simulation", *_policy_modules(cell)), cell.policy_file)
        return _name(cell, cell.simulation, code), code


def _policy_modules(cell: Cell) -> tuple[str, ...]:
    if cell.policy_file:
        return ("d2dpipe.stages.own_policy",)
    return "d2dpipe.stages.placement", f"{policies.__name__}.{cell.analysis['policy']}"


def _name(cell: Cell, setting: Setting, code: Code) -> str:
    # Snakemake and cluster schedulers pass the name around, so it keeps to the plainest characters.
    policy = re.sub(r"[^A-Za-z0-9_-]", "_", setting["policy"].replace(":", "own-"))[:60]
    values = ((name, setting[name]) for name in _READABLE if name in setting)
    readable = "_".join(f"{name}-{v:.9g}" if isinstance(v, float) else f"{name}-{v}" for name, v in values)
    # Two copies of a policy's file can differ in the data that they find beside them.
    identity = digest([setting, str(cell.point["policy"]), code.digest])
    return f"{policy}/{readable.replace('+', '')}_{identity[:16]}"
