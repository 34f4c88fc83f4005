"""A run gives each step a context: its cores, a place to report progress, and a watch on its code and its data.

Nothing here changes a number, so this module is no part of a step's identity.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from d2dpipe.cell.code_digest import users_code_of
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.data_files.versions import DataFile
from d2dpipe.cell.own.data_files.watcher import watched
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.own.state import Verdict, testing_for_state
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.cell.steps.parts import own_parts
from d2dpipe.support.version import __version__

Result = TypeVar("Result")

_ANALYSIS_LIBRARIES = ("numpy", "scipy")
_SIMULATION_LIBRARIES = ("numpy", "numba", "joblib")


def _ignore(*arguments: object) -> None:
    pass


@dataclass(frozen=True)
class Context:
    """Its `watch_` methods compute something, and raise ValueError if the code or the data changed meanwhile.

    They add to each outcome the versions and data files that it was computed with, and the functions that keep state.
    """

    ledger: Ledger
    n_jobs: int = 1
    """The step may use this many cores."""
    progress: Callable[[float], None] = _ignore
    """A long step reports the fraction that it has done."""
    check_code: Callable[[list[Path]], None] = _ignore
    """It is called with the `helpers`, before and after any computing."""
    helpers: list[Path] = field(default_factory=list)
    """The step fills this with the user's files that own parts import as they run."""
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    """The step fills this for those of its own functions that were tested for state."""

    def watch_analysis(self, analyse: Callable[[], Outcome]) -> Outcome:
        outcome, data = self._watch(analyse)
        return replace(outcome, versions=_versions(_ANALYSIS_LIBRARIES), data=data, stateful=self._stateful())

    def watch_simulation(self, simulate: Callable[[], Outcome]) -> Outcome:
        outcome, data = self._watch(simulate)
        return replace(outcome, versions=_versions(_SIMULATION_LIBRARIES), data=data, stateful=self._stateful())

    def watch_measures(self, measure: Callable[[], list[Result]], settings: Sequence[Setting]) -> list[Result]:
        """`measure` gives a result for each setting. One that is no outcome, but a fault, stays as it is."""
        results, data = self._watch(measure)
        versions = _versions(_SIMULATION_LIBRARIES)
        return [
            replace(result, versions=versions, data=_data_of(setting, settings, data), stateful=self._stateful(setting))
            if isinstance(result, Outcome)
            else result
            for setting, result in zip(settings, results, strict=True)
        ]

    def _stateful(self, setting: Setting | None = None) -> tuple[str, ...]:
        """Name the functions that keep state. Of measures that ran together, each has only those of its setting."""
        found = [name for name, verdict in self.verdicts.items() if verdict == Verdict.KEEPS_STATE]
        if setting is None:
            return tuple(found)
        its_own = {f"{kind} {part.label}" for kind, part in own_parts(setting).items()}
        return tuple(name for name in found if name in its_own)

    def _watch(self, compute: Callable[[], Result]) -> tuple[Result, tuple[DataFile, ...]]:
        self.helpers.clear()
        self.check_code(self.helpers)
        with testing_for_state(run=self.ledger.folder) as verdicts:
            result, data = watched(compute, self.ledger)
        self.verdicts.update(verdicts)
        self.check_code(self.helpers)
        return result, data


def _versions(libraries: Sequence[str]) -> dict[str, str]:
    versions = {"d2dpipe": __version__, "python": sys.version.split()[0]}
    return versions | {name: __import__(name).__version__ for name in libraries}


def _data_of(setting: Setting, together: Sequence[Setting], data: tuple[DataFile, ...]) -> tuple[DataFile, ...]:
    """Pick the files that may have decided one measure, from all that were read for those taken `together`.

    A helper module that several measures import as they run is loaded only once, and only the first of them is seen
    to read its data. So a measure also depends on the files of those that share a helper with it.
    """
    measure = setting.measure
    own_readers = {part.label for part in own_parts(setting).values()}
    files = [file for file in data if file.reader in own_readers]
    of_others = [file for file in data if file.reader not in own_readers]
    if of_others and isinstance(measure, OwnPart) and (helpers := _helpers_of(measure)):
        sharing = {str(other.measure) for other in together if helpers & _helpers_of(other.measure)}
        files += [file.as_read_by(measure.label, measure.folder) for file in of_others if file.reader in sharing]
    return tuple(files)


def _helpers_of(measure: str | OwnPart) -> set[Path]:
    """Find the user's files that a measure imports."""
    if not isinstance(measure, OwnPart) or not measure.file:
        return set()
    return set(map(Path, users_code_of(measure.file).files)) - {measure.file}
