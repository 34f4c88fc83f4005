"""Digest what some code does, together with all that it imports."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from d2dpipe.cell.source_files import Import, SourceCache, SourceFile, bytes_of, meaning_for, read_source, sha256
from d2dpipe.support.installation import IN_A_CLONE, PACKAGE

# A user's code may call `d2dpipe.sweep`, say to start from the optimum. Steps and parts are then found by name.
_FRONT_DOOR = ("d2dpipe", "d2dpipe.sweep", "d2dpipe.drop", "d2dpipe.*")
_BEHIND_THE_FRONT_DOOR = (
    "d2dpipe.study.sweep",
    "d2dpipe.study.drop",
    "d2dpipe.cell.*",
    "d2dpipe.design.*",
    "d2dpipe.simulation.*",
)
_MOST_JOINED_FOLDERS = 3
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


def code_of(
    modules: Iterable[str], own_files: Iterable[Path] = (), without: Iterable[str] = (), functions: Sequence[str] = ()
) -> Code:
    """Follow the imports of the named modules of this package, and of a user's files.

    `package.*` names all modules in and below a package. The modules in `without` are not entered.
    `functions` may name the one function that is used of each own file. Its other measures are then left out.
    """
    skipped = {_package_files([name])[-1] for name in without}
    # The package's own `__init__` computes nothing, and would lead to every module.
    skipped.add(PACKAGE / "__init__.py")
    found = _follow(_package_files(modules), None, skipped)
    lines = {f"{_relative(file, None)} {source.meaning}" for file, source in found.items()}
    for rank, own_file in enumerate(own_files):
        reached = _follow([own_file], own_file.parent, skipped)
        # The rank keeps apart the helpers of one name that lie beside different files of the user's.
        mark = "+" * rank
        meanings = {file: source.meaning for file, source in reached.items()}
        if functions and not _is_imported(own_file, reached):
            meanings[own_file] = meaning_for(own_file, functions[rank])
        lines |= {f"{_relative(file, own_file.parent)} {meaning}{mark}" for file, meaning in meanings.items()}
        found |= reached
    return _code(found, lines)


def _code(found: dict[Path, SourceFile], lines: set[str]) -> Code:
    """Each of the lines names a file and its meaning."""
    digest = sha256("\n".join(sorted(lines)).encode())
    return Code(digest, {str(file): Digests(source.raw, source.meaning) for file, source in found.items()})


def users_code_of(own_file: Path) -> Code:
    """Follow a user's file only to their other files, and not into this package."""
    found = _follow([own_file], own_file.parent, set(), into_the_package=False)
    return _code(found, {f"{_relative(file, own_file.parent)} {source.meaning}" for file, source in found.items()})


def meaning_of(file: Path) -> str:
    return read_source(file).meaning


def _is_imported(own_file: Path, reached: dict[Path, SourceFile]) -> bool:
    """Tell whether the user's code may load this file once more, and then use any of its functions."""
    users = [source for file, source in reached.items() if not _is_ours(file)]
    imported = {part for source in users for statement in source.imports for part in statement.name.split(".")}
    return own_file.stem in imported or any(text.endswith(own_file.name) for source in users for text in source.texts)


def _follow(
    waiting: list[Path], own_folder: Path | None, skipped: set[Path], into_the_package: bool = True
) -> dict[Path, SourceFile]:
    found: dict[Path, SourceFile] = {}
    while waiting:
        file = waiting.pop()
        if file in found or file in skipped:
            continue
        if _is_ours(file):
            if into_the_package:
                found[file] = _OUR_SOURCES.read(file)
                waiting += _imported_by_ours(file, found[file].imports)
            continue
        found[file] = read_source(file)
        for statement in found[file].imports:
            waiting += _imported_files(statement, file, own_folder)
        waiting += _named_files(found[file].texts, file.parent)
    _OUR_SOURCES.save()
    return found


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
    if own_folder and statement.name in _FRONT_DOOR:
        return _package_files(_BEHIND_THE_FRONT_DOOR)
    if statement.name.partition(".")[0] == PACKAGE.name:
        return list(_files(PACKAGE.parent, statement.name))
    if not own_folder:
        return []
    beside = list(_files(own_folder, statement.name))
    if beside or not IN_A_CLONE:
        return beside
    # In a clone, a job also finds the modules in its top folder.
    return list(_files(PACKAGE.parent, statement.name))


def _named_files(texts: Sequence[str], folder: Path) -> set[Path]:
    """Find the Python files that a user's code names, whole or in parts.

    It can run them by importlib, runpy or exec.
    """
    names = [text for text in texts if text.endswith(".py")]
    if not names:
        return set()
    # Unlike a Path's methods, those of os.path take a folder that cannot be read for a missing one.
    candidates = (place / name for place in named_folders(texts, folder) for name in names)
    return {file.resolve() for file in candidates if os.path.isfile(file)}  # noqa: PTH113


def named_folders(texts: Sequence[str], folder: Path) -> set[Path]:
    """List this folder, the working directory, and the folders that joining these texts to them leads to."""
    folders = {folder, Path.cwd()}
    for _ in range(_MOST_JOINED_FOLDERS):
        candidates = [place / text for place in folders for text in texts]
        folders |= {Path(os.path.normpath(place)) for place in candidates if os.path.isdir(place)}  # noqa: PTH112
    return folders


@cache
def _relative(file: Path, own_folder: Path | None) -> str:
    return os.path.relpath(file, PACKAGE if _is_ours(file) else own_folder)


def _package_files(modules: Iterable[str]) -> list[Path]:
    """List the files of these modules. A name that has none is refused, since its edits would go unnoticed."""
    files: list[Path] = []
    for name in modules:
        module = name.removesuffix(".*")
        path = PACKAGE.parent.joinpath(*module.split("."))
        is_package = (path / "__init__.py").is_file()
        is_module = module == name and path.with_suffix(".py").is_file()
        if not is_package and not is_module:
            raise ModuleNotFoundError(f"the code digest names the module {name}, which does not exist")
        files += _files(PACKAGE.parent, module)
        if module != name:
            files += path.rglob("*.py")
    return files


def _files(root: Path, dotted_name: str) -> Iterator[Path]:
    for part in filter(None, dotted_name.split(".")):
        root = root / part
        yield from filter(Path.is_file, (root / "__init__.py", root.with_name(f"{part}.py")))
