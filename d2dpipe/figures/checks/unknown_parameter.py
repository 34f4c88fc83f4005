"""The fault of a figure that names a parameter which its sweep does not have."""

from d2dpipe.figures.checks.scope import Scope
from d2dpipe.support.messages import BadValue, KeyPath, unknown


class UnknownParameter(BadValue):
    """It is a slip, unless `--config` has taken the parameter away."""

    def __init__(self, key: KeyPath, name: str, scope: Scope) -> None:
        super().__init__(key, unknown("parameter of this sweep", name, sorted(scope.given) or ["none"]))
        self.name = name
