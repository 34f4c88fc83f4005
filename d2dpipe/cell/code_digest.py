"""Digest what some code does, together with all that it imports.

A cell is identified by its mathematics: every module that its steps import, except those that are listed here. A module
that nobody has listed therefore counts. In a list of modules, `package.*` stands for all in and below that package.
"""

import os
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from d2dpipe.cell.source_files import Import, SourceCache, SourceFile, bytes_of, meaning_for, read_source, sha256
from d2dpipe.support.installation import IN_A_CLONE, PACKAGE

NO_NUMBERS = (
    # These talk or draw.
    "d2dpipe.support.*",
    "d2dpipe.figures.*",
    "d2dpipe.commands.*",
    "d2dpipe.study.warnings",
    "d2dpipe.study.position_warnings",
    "d2dpipe.study.config.reference",
    "d2dpipe.study.config.figure_entry",
    "d2dpipe.inputs.positions.spread",
    # These refuse input, or estimate time and memory.
    "d2dpipe.cell.cost",
    "d2dpipe.design.search_cost",
    "d2dpipe.simulation.checks",
    "d2dpipe.simulation.cost",
    # These start work, and wait for it.
    "d2dpipe.pipeline.*",
    "d2dpipe.study.computing",
    "d2dpipe.study.parallel",
    "d2dpipe.cell.run",
    # These watch code and data, or keep a record of them.
    "d2dpipe.cell.context",
    "d2dpipe.cell.code_digest",
    "d2dpipe.cell.source_files",
    "d2dpipe.cell.identity",
    "d2dpipe.cell.own.data_files.*",
    "d2dpipe.cell.own.function_source",
    "d2dpipe.cell.own.live_definitions",
    "d2dpipe.cell.own.notebook_functions",
    "d2dpipe.cell.own.state",
    "d2dpipe.simulation.kernel.compile_cache",
    "d2dpipe.study.datasets.original",
    "d2dpipe.study.datasets.provenance",
    "d2dpipe.study.datasets.recorded_inputs",
    "d2dpipe.study.datasets.csv_table",
    "d2dpipe.study.datasets.netcdf",
    "d2dpipe.study.restore",
)
"""No edit to these modules recomputes a cell. So never put a function into one of them that can alter a number."""

DECLARATIONS = ("d2dpipe.cell.parameters", "d2dpipe.cell.declaration", "d2dpipe.cell.values.*", "d2dpipe.cell.own.part")
"""These reach a step only through the values in its setting, so a new label or limit keeps the stored cells."""

_PUBLIC_INTERFACE = ("d2dpipe", "d2dpipe.*", "d2dpipe.sweep", "d2dpipe.drop", "d2dpipe.load", "d2dpipe.compare")
"""Through these imports a user's code can get any number from the package, say to start from the optimum."""
_TOP = PACKAGE / "__init__.py"
"""It computes nothing, and would lead to every module."""
_RUNS_STEPS = PACKAGE / "cell" / "run.py"
"""Own code whose imports lead here can get any number too."""
_MOST_JOINED_FOLDERS = 3
_FEW_TEXTS = 20
_OUR_SOURCES = SourceCache()


class Digests(NamedTuple):
    raw: str
    meaning: str


@dataclass(frozen=True)
class Code:
    """A piece of code is some modules and all that they import, from this package or from beside a user's file."""

    digest: str
    files: dict[str, Digests]
    """Each file's digests stand under its path."""

    def check(self, helpers: Sequence[Path] = ()) -> None:
        """Raise ValueError if the code has changed since, or if a user's function ran `helpers` that it leaves out."""
        for path, digests in self.files.items():
            same_bytes = sha256(bytes_of(Path(path))) == digests.raw
            if not same_bytes and meaning_of(Path(path)) != digests.meaning:
                raise ValueError(f"{path} was edited after this run started; run the workflow again")
        if not helpers:
            return
        unwatched = set(helpers) - {Path(path).resolve() for path in self.files}
        if unwatched:
            raise ValueError(
                f"your code imports {min(unwatched)} through sys.path or importlib, so an edit to it would go "
                "unnoticed. Keep it in or below the folder of your file and use a plain import, such as: from "
                "lib.helper import name"
            )


def mathematics_of(modules: Iterable[str], own_files: Iterable[Path] = (), functions: Sequence[str] = ()) -> Code:
    """Digest what can alter the numbers of these modules of the package, and of a user's files.

    `functions` may name the one function that is used of each own file. Its other measures are then left out.
    """
    found = _follow_package(_package_files(modules), _files_of(NO_NUMBERS) | _files_of(DECLARATIONS))
    lines = {_line(file, source.mathematics) for file, source in found.items()}
    return _with_own_files(found, lines, own_files, functions)


def code_of(modules: Iterable[str], own_files: Iterable[Path] = ()) -> Code:
    """Digest all the code of these modules of the package, with its wording, as a dataset or a figure needs.

    A user's files count as they do in `mathematics_of`.
    """
    found = _follow_package(_package_files(modules))
    lines = {_line(file, source.meaning) for file, source in found.items()}
    return _with_own_files(found, lines, own_files, functions=())


def users_code_of(own_file: Path) -> Code:
    """Follow a user's file only to their other files, and not into this package."""
    found, _ = _follow_own(own_file)
    return _code(found, {_line(file, source.meaning, own_file.parent) for file, source in found.items()})


def meaning_of(file: Path) -> str:
    return read_source(file).meaning


def named_folders(texts: tuple[str, ...], folder: Path) -> set[Path]:
    """List this folder, the working directory, and the folders that joining these texts to them leads to."""
    folders = {folder, Path.cwd()}
    latest = folders
    for _ in range(_MOST_JOINED_FOLDERS):
        candidates = [place / text for place in latest for text in texts_leading_into(place, texts)]
        latest = {Path(os.path.normpath(place)) for place in candidates if os.path.isdir(place)} - folders  # noqa: PTH112
        folders |= latest
    return folders


def texts_leading_into(folder: Path, texts: tuple[str, ...]) -> Sequence[str]:
    """Leave out texts that cannot be a path from this folder. One listing spares a look at each of a long table."""
    if len(texts) <= _FEW_TEXTS:
        return texts
    try:
        names = os.listdir(folder)  # noqa: PTH208
    except OSError:
        return texts
    by_start = _by_first_name(texts)
    return [text for name in {"", *map(_folded, names)} for text in by_start.get(name, ())]


@lru_cache(maxsize=64)
def _by_first_name(texts: tuple[str, ...]) -> dict[str, list[str]]:
    """File each text under the name that it starts with as a path, or under "" if no listing would show that."""
    by_start: dict[str, list[str]] = {}
    for text in texts:
        first = text.partition("/")[0]
        is_plain = first not in (os.curdir, os.pardir) and "*" not in first
        by_start.setdefault(_folded(first) if is_plain else "", []).append(text)
    return by_start


def _folded(name: str) -> str:
    """Some disks take no notice of case, or of how an accent is encoded."""
    return unicodedata.normalize("NFC", name).casefold()


def _with_own_files(
    found: dict[Path, SourceFile], lines: set[str], own_files: Iterable[Path], functions: Sequence[str]
) -> Code:
    for rank, own_file in enumerate(own_files):
        users, imported = _follow_own(own_file)
        ours = _reached_by_own_code(imported)
        meanings = {file: source.mathematics for file, source in ours.items()}
        meanings |= {file: source.meaning for file, source in users.items()}
        if functions and not _is_imported(own_file, users):
            meanings[own_file] = meaning_for(own_file, functions[rank])
        # The rank keeps apart the helpers of one name that lie beside different files of the user's.
        lines = lines | {_line(file, meaning, own_file.parent) + "+" * rank for file, meaning in meanings.items()}
        found = found | ours | users
    return _code(found, lines)


def _reached_by_own_code(imported: set[Path]) -> dict[Path, SourceFile]:
    """The declarations count here, since own code may take a default from them, or have a value read.

    So does a module without numbers that the code imports itself, as there is no telling what it makes of that.
    """
    if _RUNS_STEPS in _follow_package(imported):
        imported = imported | _files_with_numbers()
    no_numbers = _files_of(NO_NUMBERS)
    return _follow_package(imported, no_numbers) | _follow_package(imported & no_numbers)


def _line(file: Path, meaning: str, own_folder: Path | None = None) -> str:
    return f"{_relative(file, own_folder)} {meaning}"


def _code(found: dict[Path, SourceFile], lines: set[str]) -> Code:
    """Each of the lines names a file and its meaning."""
    digest = sha256("\n".join(sorted(lines)).encode())
    return Code(digest, {str(file): Digests(source.raw, source.meaning) for file, source in found.items()})


def _is_imported(own_file: Path, users: dict[Path, SourceFile]) -> bool:
    """Tell whether the user's code may load this file once more, and then use any of its functions."""
    sources = users.values()
    imported = {part for source in sources for statement in source.imports for part in statement.name.split(".")}
    return own_file.stem in imported or any(text.endswith(own_file.name) for source in sources for text in source.texts)


def _follow_package(files: Iterable[Path], skipped: frozenset[Path] = frozenset()) -> dict[Path, SourceFile]:
    """Read these files of the package and all that they import, without entering the `skipped` ones."""
    waiting = list(files)
    found: dict[Path, SourceFile] = {}
    while waiting:
        file = waiting.pop()
        if file not in found and file not in skipped and file != _TOP:
            found[file] = _OUR_SOURCES.read(file)
            waiting += _imported_by_ours(file, found[file].imports)
    _OUR_SOURCES.save()
    return found


def _follow_own(own_file: Path) -> tuple[dict[Path, SourceFile], set[Path]]:
    """Read a user's file and their other files that it leads to. Also give the package's files that these import."""
    waiting = [own_file]
    found: dict[Path, SourceFile] = {}
    ours = set()
    while waiting:
        file = waiting.pop()
        if _is_ours(file):
            ours.add(file)
        elif file not in found:
            found[file] = read_source(file)
            for statement in found[file].imports:
                waiting += _imported_files(statement, file, own_file.parent)
            waiting += _named_files(found[file].texts, file.parent)
    return found, ours


@cache
def _is_ours(file: Path) -> bool:
    return file.is_relative_to(PACKAGE)


@cache
def _imported_by_ours(file: Path, imports: tuple[Import, ...]) -> frozenset[Path]:
    """A user's code that imports d2dpipe leads to hundreds of its modules, and is digested for each of its cells."""
    return frozenset(path for statement in imports for path in _imported_files(statement, file, None))


def _imported_files(statement: Import, importer: Path, own_folder: Path | None) -> list[Path]:
    """List the files that an import runs. `own_folder` is None unless the importer is a user's file."""
    if statement.leading_dots:
        level = min(statement.leading_dots, len(importer.parents)) - 1
        return list(_files(importer.parents[level], statement.name))
    if own_folder and statement.name in _PUBLIC_INTERFACE:
        return list(_files_with_numbers())
    if statement.name.partition(".")[0] == PACKAGE.name:
        return list(_files(PACKAGE.parent, statement.name))
    if not own_folder:
        return []
    beside = list(_files(own_folder, statement.name))
    if beside or not IN_A_CLONE:
        return beside
    # In a clone, a job also finds the modules in its top folder.
    return list(_files(PACKAGE.parent, statement.name))


def _named_files(texts: tuple[str, ...], folder: Path) -> set[Path]:
    """Find the Python files that a user's code names, whole or in parts.

    It can run them by importlib, runpy or exec.
    """
    names = tuple(text for text in texts if text.endswith(".py"))
    if not names:
        return set()
    # Unlike a Path's methods, those of os.path take a folder that cannot be read for a missing one.
    candidates = (place / name for place in named_folders(texts, folder) for name in texts_leading_into(place, names))
    return {file.resolve() for file in candidates if os.path.isfile(file)}  # noqa: PTH113


@cache
def _relative(file: Path, own_folder: Path | None) -> str:
    return os.path.relpath(file, PACKAGE if _is_ours(file) else own_folder)


def _package_files(modules: Iterable[str]) -> set[Path]:
    """List the files that an import of these modules runs, which includes the `__init__` of each package above them."""
    names = tuple(modules)
    return {file for name in names for file in _files(PACKAGE.parent, name.removesuffix(".*"))} | _files_of(names)


@cache
def _files_with_numbers() -> frozenset[Path]:
    """The public interface finds steps and parts by name, so all of the package counts unless it has no numbers."""
    packages = tuple(f"{PACKAGE.name}.{file.parent.name}.*" for file in PACKAGE.glob("*/__init__.py"))
    return _files_of(packages) - _files_of(NO_NUMBERS)


@cache
def _files_of(modules: tuple[str, ...]) -> frozenset[Path]:
    """List the files of just these modules. A name that has none is refused, since it was meant to stand for some."""
    files: set[Path] = set()
    for name in modules:
        path = PACKAGE.parent.joinpath(*name.removesuffix(".*").split("."))
        if (path / "__init__.py").is_file():
            files.update(path.rglob("*.py") if name.endswith(".*") else [path / "__init__.py"])
        elif path.with_suffix(".py").is_file() and not name.endswith(".*"):
            files.add(path.with_suffix(".py"))
        else:
            raise ModuleNotFoundError(f"the code digest names the module {name}, which does not exist")
    return frozenset(files)


def _files(root: Path, dotted_name: str) -> Iterator[Path]:
    for part in filter(None, dotted_name.split(".")):
        root = root / part
        yield from filter(Path.is_file, (root / "__init__.py", root.with_name(f"{part}.py")))
