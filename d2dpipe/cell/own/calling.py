"""Load a user's function and call it. Every kind of own part goes through here."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any

from d2dpipe.cell.own.given_parameters import given_parameters
from d2dpipe.cell.own.own_files import imported, with_its_modules
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.own.signatures import with_arguments
from d2dpipe.cell.parameters import Setting


@contextmanager
def own_function(kind: str, part: OwnPart, setting: Setting, helpers: list[Path]) -> Iterator[Callable[..., Any]]:
    """The part's function, ready for its documented arguments but `parameters`, which is added to each call.

    The keyword `n_slots` puts another number of slots into those parameters, as a search needs.
    """
    with loaded(kind, part, helpers) as function:

        def call(*arguments: Any, n_slots: int = setting.n_slots) -> Any:
            parameters = given_parameters(kind, setting, n_slots)
            with _blamed_on(kind, part):
                return function(*arguments, parameters)

        yield call


@contextmanager
def loaded(kind: str, part: OwnPart, helpers: list[Path]) -> Iterator[Callable[..., Any]]:
    """The function itself, from a fresh run of its file. The user's other files that it imports join `helpers`."""
    # The user's code may change the working directory, which would then hold for other cells and for the outputs.
    with chdir("."), ExitStack() as stack:
        function: Any = part.function
        if part.file:
            with _blamed_on(kind, part):
                module = stack.enter_context(imported(part.file, f"d2dpipe_own_{kind}", helpers))
                function = with_arguments(getattr(module, part.name), part.arguments)
                function = with_its_modules(function, part.file.parent)
        else:
            function = with_arguments(function, part.arguments)
        yield function


@contextmanager
def _blamed_on(kind: str, part: OwnPart) -> Iterator[None]:
    """Turn whatever the user's code raises into a ValueError that names the function."""
    try:
        yield
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise ValueError(f"{kind} {part.short_label} raised {type(error).__name__}: {error}") from error
