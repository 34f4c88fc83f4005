"""Call a user's function with its `parameters`. Every kind of own part goes through here, in every process."""

import atexit
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NoReturn

from d2dpipe.cell.declaration import Affects, Parameter
from d2dpipe.cell.own.arguments import with_arguments
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.data_files.watcher import PartWatch, Sightings, watch_for
from d2dpipe.cell.own.loading import imported, with_its_modules
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import EVERY_KIND, PARAMETERS, Setting
from d2dpipe.support.messages import own_code_error


@dataclass(frozen=True)
class OwnFunction:
    """A loaded function is called with its documented arguments but `parameters`, which is added to each call.

    It is a `turns.Traveller`: a worker process that is handed it loads the function for itself.
    """

    kind: str
    part: OwnPart
    setting: Setting
    function: Callable[..., Any]
    watch: PartWatch | None
    visit: bytes
    """It is the same for all functions that are loaded together, and tells a worker when to load anew."""
    _parameters: dict[int, "GivenParameters"] = field(default_factory=dict, compare=False)

    def __call__(self, *arguments: Any, n_slots: int | None = None) -> Any:
        """`n_slots` puts another number of slots into the parameters, as a search needs."""
        n_slots = n_slots or self.setting.n_slots
        if n_slots not in self._parameters:
            self._parameters[n_slots] = given_parameters(self.kind, self.setting, n_slots)
        # Each call gets a copy, since the function may change it.
        parameters = self._parameters[n_slots].copy()
        with _running(self.kind, self.part, self.watch):
            return self.function(*arguments, parameters)

    def can_travel(self) -> bool:
        return self._packed_part is not None

    def report(self) -> Sightings | None:
        return self.watch.sightings if self.watch else None

    def take_report(self, report: Sightings | None) -> None:
        if self.watch and report:
            self.watch.sightings.add(report)

    def __reduce__(self) -> tuple[Any, ...]:
        ledger = self.watch.ledger if self.watch else None
        # The setting's own parts would be copied with each turn, and `parameters` has none of them.
        values = {name: value for name, value in self.setting.items() if name not in EVERY_KIND}
        return _in_a_worker, (self.kind, self._packed_part, Setting(values), ledger, self.visit)

    @cached_property
    def _packed_part(self) -> bytes | None:
        return self.part.packed()


_OPEN: list[OwnFunction] = []
"""These functions are loaded at present, for a step of this process."""


@contextmanager
def own_function(kind: str, part: OwnPart, setting: Setting, helpers: list[Path]) -> Iterator[OwnFunction]:
    """Load the part's function for a cell. The user's other files that it imports join `helpers`."""
    _GUESTS.send_away()
    watch = watch_for(part)
    visit = _OPEN[0].visit if _OPEN else os.urandom(8)
    with loaded(kind, part, helpers, watch) as function:
        _OPEN.append(OwnFunction(kind, part, setting, function, watch, visit))
        try:
            yield _OPEN[-1]
        finally:
            _OPEN.pop()


@contextmanager
def loaded(
    kind: str, part: OwnPart, helpers: list[Path], watch: PartWatch | None = None
) -> Iterator[Callable[..., Any]]:
    """Run the part's file afresh, and give the function itself."""
    # The user's code may change the working directory, which would then hold for other cells and for the outputs.
    with chdir("."), ExitStack() as stack:
        function: Any = part.function
        if part.file:
            with _running(kind, part, watch):
                module = stack.enter_context(imported(part.file, f"d2dpipe_own_{kind}", helpers))
                function = with_arguments(getattr(module, part.name), part.arguments)
            function = with_its_modules(function, part.file.parent)
        else:
            function = with_arguments(function, part.arguments)
        yield function


@contextmanager
def _running(kind: str, part: OwnPart, watch: PartWatch | None) -> Iterator[None]:
    """Watch the files that the user's code opens, and turn whatever it raises into a ValueError that names it."""
    try:
        with watch.listening() if watch else nullcontext():
            yield
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise own_code_error(f"{kind} {part.short_label}", error) from error


class _Guests:
    """A worker keeps the functions that it has loaded for another process.

    They stay from one turn of drops to the next.
    """

    def __init__(self) -> None:
        self.visit = b""
        self.functions: dict[tuple[str, bytes], OwnFunction] = {}
        self.stack = ExitStack()

    def send_away(self) -> None:
        with chdir("."):
            self.stack.close()
        self.functions.clear()


_GUESTS = _Guests()
# Left to the end of the interpreter, a file would be unloaded after the modules are gone, with a traceback.
atexit.register(_GUESTS.stack.close)


def _in_a_worker(kind: str, packed: bytes, setting: Setting, ledger: Ledger | None, visit: bytes) -> OwnFunction:
    if visit != _GUESTS.visit:
        _GUESTS.send_away()
        _GUESTS.visit = visit
    if (kind, packed) not in _GUESTS.functions:
        part = pickle.loads(packed)
        watch = PartWatch(part, ledger) if ledger else None
        function = _GUESTS.stack.enter_context(loaded(kind, part, [], watch))
        _GUESTS.functions[kind, packed] = OwnFunction(kind, part, setting, function, watch, visit)
    return _GUESTS.functions[kind, packed]


class GivenParameters(dict[str, Any]):
    """Own code may depend on these values, which it reads by key or attribute.

    Anything else would be missing from its cell's identity.
    """

    def __init__(self, noun: str, /, **values: Any) -> None:
        super().__init__(values)
        self._noun = noun

    def copy(self) -> "GivenParameters":
        return GivenParameters(self._noun, **self)

    def __missing__(self, name: str) -> NoReturn:
        raise KeyError(f"{name} is not given to a {self._noun} here; it gets {', '.join(self)}")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # copy and pickle look for such names before the mapping is filled
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None


def given_parameters(kind: str, setting: Setting, n_slots: int) -> GivenParameters:
    """Give what the user's function for this kind of part is told of its cell."""
    values = {name: setting[name] for name in _given_to(kind) if name in setting}
    slots = {"slots": n_slots, "n_slots": n_slots, "tau": 1 / n_slots}
    files = {"N_f": setting.n_files, "n_files": setting.n_files}
    return GivenParameters(EVERY_KIND[kind].noun, **values, **slots, **files)


@cache
def _given_to(kind: str) -> list[str]:
    return [name for name, parameter in PARAMETERS.items() if _is_given(parameter, kind)]


def _is_given(parameter: Parameter[Any], kind: str) -> bool:
    if parameter.hidden:
        return False
    if parameter.affects == Affects.PART:
        return parameter.belongs_to == kind
    if parameter.affects == Affects.SIMULATION:
        return kind == "measure" or PARAMETERS[kind].affects == Affects.SIMULATION
    return True
