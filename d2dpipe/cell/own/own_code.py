"""A user's own policy, positions or scheduler: how it is named, loaded and called."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.own.own_files import imported, users_source, with_its_modules
from d2dpipe.cell.stages.model_inputs import Setting

OWN_PARAMETERS = ("policy", "positions", "scheduler")
"""The parameters whose value may be a user's own code."""

_FOR_SOME = {"side": ("positions", "scheduler"), "cluster_size": ("positions",), "cluster_spread": ("positions",)}
_FOR_NONE = (*OWN_PARAMETERS, "demand", "objective", "free_slots", "starts", "seed", "world")


@dataclass(frozen=True)
class OwnPart:
    """The function `name` in a user's `file`, or else a `function` that was handed to `d2dpipe.sweep`."""

    label: str = field(compare=False)
    """Its value in a dataset."""
    name: str
    file: Path | None = None
    function: Callable[..., Any] | None = None

    def __str__(self) -> str:
        return self.label

    def __hash__(self) -> int:
        return hash((self.name, self.file))  # a callable object need not have a hash

    @property
    def short_label(self) -> str:
        return f"{self.file.name}:{self.name}" if self.file else self.name

    @property
    def digest(self) -> str:
        """Of the file's code as it is now, or of the function with the values that it refers to."""
        if self.file:
            return code_of((), [self.file]).digest
        copy = self.pickled() or f"{self.name} {id(self.function)}".encode()
        return hashlib.sha256(copy + code_of((), self.modules()).digest.encode()).hexdigest()

    def key(self, parameter: str) -> str:
        """Its key in a dataset's `input_digests`. A function's name alone could also be that of a built-in part."""
        return self.label if self.file else f"{parameter} {self.label}"

    def pickled(self) -> bytes | None:
        """None if the function refers to something that cannot be copied, such as an open file."""
        import cloudpickle

        with suppress(Exception):
            return bytes(cloudpickle.dumps(self.function))
        return None

    def modules(self) -> list[Path]:
        """The user's imported files that the function names. A copy of it holds their names, but not their code."""
        import pickletools

        copy = self.pickled()
        names = {text for _, text, _ in pickletools.genops(copy) if isinstance(text, str)} if copy else set()
        sources = (users_source(sys.modules[name]) for name in names - {"__main__"} if name in sys.modules)
        return sorted({source for source in sources if source and source.is_file()})

    @property
    def travels(self) -> bool:
        """Whether another process would run the same code. It would keep its own, older import of a user's module."""
        return bool(self.pickled()) and not self.modules()


_REMEMBERED: dict[str, tuple[OwnPart, bytes | None, str]] = {}


def remember(part: OwnPart) -> None:
    """Keep a part for a later figure. A function is kept as a copy, since a notebook's variables change."""
    _REMEMBERED[part.digest] = part, part.pickled() if part.function else None, code_of((), part.modules()).digest


def remembered(digest: str) -> OwnPart | None:
    import pickle

    part, copy, code = _REMEMBERED.get(digest, (None, None, ""))
    if not part or not copy:
        return part
    part = replace(part, function=pickle.loads(copy))
    if code_of((), part.modules()).digest != code:
        raise ValueError(
            f"{part.label}: a file that this function comes from or uses has changed since the dataset was made, so "
            "the figure would show another model. Run the sweep again"
        )
    return part


class Parameters(dict[str, Any]):
    """What own code may depend on, by key or attribute. Anything else would be missing from its cell's identity."""

    def __init__(self, role: str, /, **values: Any) -> None:
        super().__init__(values)
        self._role = role

    def __missing__(self, name: str) -> NoReturn:
        raise KeyError(f"{name} is not given to {self._role} here; it gets {', '.join(self)}")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # copy and pickle look for such names before the mapping is filled
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None


def parameters_of(parameter: str, setting: Setting) -> Parameters:
    """What the user's function for this parameter is given."""
    given = {
        name: value
        for name, value in setting.items()
        if name not in _FOR_NONE and parameter in _FOR_SOME.get(name, OWN_PARAMETERS)
    }
    role = "positions" if parameter == "positions" else f"a {parameter}"
    return Parameters(role, **given, n_slots=setting["slots"], tau=1 / setting["slots"], n_files=setting["N_f"])


@contextmanager
def loaded(parameter: str, part: OwnPart, helpers: list[Path]) -> Iterator[Callable[..., Any]]:
    """The part's function, wrapped so that its errors name it. The user's files that it imports join `helpers`."""

    def call(function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise ValueError(f"{parameter} {part.short_label} raised {type(error).__name__}: {error}") from error

    # The user's code may change the working directory, which would then hold for other cells and for the outputs.
    with chdir("."), ExitStack() as stack:
        function: Any = part.function
        if part.file:
            module = call(stack.enter_context, imported(part.file, f"d2dpipe_own_{parameter}", helpers))
            function = with_its_modules(call(getattr, module, part.name), part.file.parent)
        yield lambda *arguments: call(function, *arguments)
