"""Call a user's function with its `parameters`. Every kind of own part goes through here, in every process."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NoReturn

from d2dpipe.cell.declaration import Affects, Parameter
from d2dpipe.cell.own.arguments import Arguments, advice_on_fractions, with_arguments
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.data_files.watcher import PartWatch, Sightings, watch_for
from d2dpipe.cell.own.loading import imported, with_its_modules
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.own.state import StateWatch
from d2dpipe.cell.parameters import EVERY_KIND, PARAMETERS, Setting
from d2dpipe.support.messages import own_code_error
from d2dpipe.support.parallel import Reporter, keeping_open, kept_open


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


@dataclass(frozen=True)
class OwnFunction(Reporter):
    """A loaded function is called with its documented arguments but `parameters`, which is added to each call.

    A worker process that is handed it loads the function for itself, and reports the data files that it has read.
    """

    kind: str
    part: OwnPart
    setting: Setting
    function: Callable[..., Any]
    watch: PartWatch | None
    state: StateWatch
    packed_part: bytes | None
    """The part was copied before its first call, so that the copy remembers none. It is None if that failed."""
    advice: str
    """It is added to the message of a failure."""
    _parameters: dict[int, GivenParameters] = field(default_factory=dict, compare=False)

    def __call__(self, *arguments: Any, n_slots: int | None = None) -> Any:
        """`n_slots` puts another number of slots into the parameters, as a search needs."""
        n_slots = n_slots or self.setting.n_slots
        if n_slots not in self._parameters:
            self._parameters[n_slots] = given_parameters(self.kind, self.setting, n_slots)
        # Each call gets a copy, since the function may change it.
        parameters = self._parameters[n_slots].copy()
        with _running(self.kind, self.part, self.watch, self.advice):
            return self.state.call(self.function, *arguments, parameters)

    def test_of_copies(self) -> Callable[[], bool] | None:
        return self.state.repetition()

    def report(self) -> Sightings | None:
        return self.watch.sightings if self.watch else None

    def take_report(self, report: Sightings | None) -> None:
        if self.watch and report:
            self.watch.sightings.add(report)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.packed_part is None:
            raise pickle.PicklingError(f"the {self.kind} {self.part.short_label} cannot be copied")
        ledger = self.watch.ledger if self.watch else None
        # The setting's own parts would be copied with each chunk, and `parameters` has none of them.
        values = {name: value for name, value in self.setting.items() if name not in EVERY_KIND}
        return _in_a_worker, (self.kind, self.packed_part, Setting(values), ledger)


@contextmanager
def own_function(kind: str, part: OwnPart, setting: Setting, helpers: list[Path]) -> Iterator[OwnFunction]:
    """Load the part's function for a cell. The user's other files that it imports join `helpers`."""
    watch = watch_for(part)
    packed_part = part.packed()
    state = StateWatch(kind, part, load=partial(_loaded_copy, kind, packed_part) if packed_part else None)
    with keeping_open(), _loaded(kind, part, helpers, watch) as (plain_function, function):
        state.follow(plain_function)
        advice = advice_on_fractions(plain_function, part.arguments)
        yield OwnFunction(kind, part, setting, function, watch, state, packed_part, advice)
        state.conclude()


def given_parameters(kind: str, setting: Setting, n_slots: int) -> GivenParameters:
    """Give what the user's function for this kind of part is told of its cell."""
    values = {name: setting[name] for name in _given_to(kind) if name in setting}
    slots = {"slots": n_slots, "n_slots": n_slots, "tau": 1 / n_slots}
    files = {"N_f": setting.n_files, "n_files": setting.n_files}
    return GivenParameters(EVERY_KIND[kind].noun, **values, **slots, **files)


@contextmanager
def _loaded(
    kind: str, part: OwnPart, helpers: list[Path], watch: PartWatch | None
) -> Iterator[tuple[object, Callable[..., Any]]]:
    """Run the part's file afresh. Give its function as it is, and ready to call with its own arguments bound."""
    # The user's code may change the working directory, which would then hold for other cells and for the outputs.
    with chdir("."), ExitStack() as stack:
        plain_function: Any = part.function
        if part.file:
            with _running(kind, part, watch):
                module = stack.enter_context(imported(part.file, f"d2dpipe_own_{kind}", helpers))
                plain_function = getattr(module, part.name)
                function = with_arguments(plain_function, part.arguments)
            function = with_its_modules(function, part.file.parent)
        else:
            function = with_arguments(plain_function, part.arguments)
        yield plain_function, function


@contextmanager
def _loaded_copy(kind: str, packed_part: bytes, arguments: Arguments) -> Iterator[Callable[..., Any]]:
    part = replace(pickle.loads(packed_part), arguments=arguments)
    with _loaded(kind, part, [], watch=None) as (_, function):
        yield function


def _in_a_worker(kind: str, packed_part: bytes, setting: Setting, ledger: Ledger | None) -> OwnFunction:
    """A worker loads the function once, and keeps it from one chunk of drops to the next."""

    @contextmanager
    def load() -> Iterator[OwnFunction]:
        part = pickle.loads(packed_part)
        watch = PartWatch(part, ledger) if ledger else None
        with _loaded(kind, part, [], watch) as (plain_function, function):
            # The main process follows the original for state.
            state = StateWatch(kind, part, load=None)
            advice = advice_on_fractions(plain_function, part.arguments)
            yield OwnFunction(kind, part, setting, function, watch, state, packed_part, advice)

    return kept_open((kind, packed_part), load)


@contextmanager
def _running(kind: str, part: OwnPart, watch: PartWatch | None, advice: str = "") -> Iterator[None]:
    """Watch the files that the user's code opens, and turn whatever it raises into a ValueError that names it."""
    try:
        with watch.listening() if watch else nullcontext():
            yield
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise own_code_error(f"{kind} {part.short_label}", error, advice) from error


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
