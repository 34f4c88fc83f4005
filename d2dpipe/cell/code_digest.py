"""A digest of what code does, blind to comments, docstrings, layout and the Python version."""

import ast
import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
IN_A_CLONE = not (PACKAGE / "bundled").is_dir()
SIMULATED_PARTS = ("d2dpipe.simulation.positions.*", "d2dpipe.simulation.schedulers.*")
"""These are found by name, so no import leads to them."""
# A user's policy may call `d2dpipe.sweep`, say to start from the optimum.
_FRONT_DOOR = ("d2dpipe", "d2dpipe.sweep", "d2dpipe.*")
_BEHIND_THE_FRONT_DOOR = (
    "d2dpipe.study.in_process",
    "d2dpipe.cell.stages.*",
    "d2dpipe.design.caching.policies.*",
    *SIMULATED_PARTS,
)
_PATH = re.compile(r"([^\0\n:]{1,200})(?::\w+)?")
_MOST_JOINED_FOLDERS = 3


@dataclass(frozen=True)
class Code:
    """Some modules and all that they import from this package or from beside a user's file."""

    digest: str
    files: dict[str, tuple[str, str]]
    """For each path, the digest of its bytes and that of its meaning."""

    def check(self, helpers: Sequence[Path] = ()) -> None:
        """Raise ValueError if the code has changed since, or if a user's function ran `helpers` that it leaves out."""
        for path, (raw, meaning) in self.files.items():
            if _sha(_bytes(Path(path))) != raw and meaning_of(Path(path)) != meaning:
                raise ValueError(f"{path} was edited after this run started; run the workflow again")
        watched = {Path(path).resolve() for path in self.files} if helpers else set()
        if helper := min(set(helpers) - watched, default=None):
            raise ValueError(
                f"your code imports {helper} through sys.path or importlib, so an edit to it would go unnoticed. Keep "
                "it in or below the folder of your file and use a plain import, such as: from lib.helper import name"
            )


@dataclass(frozen=True)
class _Module:
    raw: str
    meaning: str
    imports: tuple[tuple[int, str], ...]
    """Each as the number of leading dots and the dotted name."""
    texts: tuple[str, ...]
    """Those in the code that could be a path or a part of one."""


def code_of(modules: Iterable[str], own_files: Iterable[Path] = ()) -> Code:
    """Follow the imports of the named modules of this package, and of a user's files. `package.*` names all of one."""
    found: dict[Path, _Module] = {}
    named = set()
    starts = [(None, _package_files(modules)), *((file.parent, [file]) for file in own_files)]
    for rank, (folder, waiting) in enumerate(starts):
        for file, module in _follow(waiting, folder).items():
            found[file] = module
            # The rank keeps apart the helpers of one name that lie beside different files of the user's.
            named.add(f"{_relative(file, folder)} {module.meaning}{'+' * (rank - 1)}")
    files = {str(file): (module.raw, module.meaning) for file, module in found.items()}
    return Code(_sha("\n".join(sorted(named)).encode()), files)


def _follow(waiting: list[Path], own_folder: Path | None) -> dict[Path, _Module]:
    found: dict[Path, _Module] = {}
    while waiting:
        file = waiting.pop()
        # The package's front door computes nothing, and would lead to every module.
        if file in found or file == PACKAGE / "__init__.py":
            continue
        found[file] = _read(file)
        users = not file.is_relative_to(PACKAGE)
        for dots, name in found[file].imports:
            if dots:
                waiting += _files(file.parents[min(dots, len(file.parents)) - 1], name)
            elif users and name in _FRONT_DOOR:
                waiting += _package_files(_BEHIND_THE_FRONT_DOOR)
            elif name.partition(".")[0] == PACKAGE.name:
                waiting += _files(PACKAGE.parent, name)
            elif users and own_folder:
                # In a clone, a job also finds the modules in its top folder.
                waiting += [*_files(own_folder, name)] or _files(PACKAGE.parent, name if IN_A_CLONE else "")
        waiting += _named_files(found[file].texts, file.parent) if users else ()
    return found


def _named_files(texts: Sequence[str], folder: Path) -> set[Path]:
    """The Python files that a user's code names, whole or in parts. It can run them by importlib, runpy or exec."""
    names, folders = [text for text in texts if text.endswith(".py")], {folder, Path.cwd()}
    # Unlike a Path's methods, those of os.path take a folder that cannot be read for a missing one.
    for _ in range(_MOST_JOINED_FOLDERS if names else 0):
        folders |= {(f / text).resolve() for f in folders for text in texts if os.path.isdir(f / text)}  # noqa: PTH112
    return {(f / name).resolve() for f in folders for name in names if os.path.isfile(f / name)}  # noqa: PTH113


def meaning_of(file: Path) -> str:
    return _read(file).meaning


def defined_names(file: Path) -> set[str]:
    """The names that a file may define, without running it. They include `*` if it imports one."""
    names = set()
    waiting: list[ast.AST] = [_parse(_bytes(file), file)]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.ImportFrom):
            names.update(alias.asname or alias.name for alias in node.names)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        else:
            waiting += ast.iter_child_nodes(node)
    return names


def _relative(file: Path, own_folder: Path | None) -> str:
    return os.path.relpath(file, PACKAGE if file.is_relative_to(PACKAGE) else own_folder)


def _sha(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _package_files(modules: Iterable[str]) -> list[Path]:
    """The files of these modules. A name that has none is refused, since its edits would go unnoticed."""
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
            files += path.glob("*.py")
    return files


def _files(root: Path, dotted_name: str) -> Iterator[Path]:
    for part in filter(None, dotted_name.split(".")):
        root = root / part
        yield from filter(Path.is_file, (root / "__init__.py", root.with_name(f"{part}.py")))


def _bytes(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {file}: {error.strerror}") from None


def _parse(source: bytes, file: Path) -> ast.Module:
    try:
        return ast.parse(source, file)
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"{file} is not valid Python: {error}") from None


def _read(file: Path) -> _Module:
    return _digested(_bytes(file), file)


@lru_cache(maxsize=512)
def _digested(source: bytes, file: Path) -> _Module:
    tree = _parse(source, file)
    imports, texts = [], []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [(node.level, f"{node.module or ''}.{alias.name}") for alias in node.names]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and (path := _PATH.fullmatch(node.value)):
            texts.append(path[1])
    return _Module(_sha(source), _sha(_canonical(tree).encode()), tuple(imports), tuple(texts))


def _canonical(node: object) -> str:
    """Like `ast.dump`, without what differs between versions: empty fields, and empty text in f-strings."""
    if isinstance(node, list):
        return ",".join(_canonical(item) for item in node if not _is_prose(item))
    if isinstance(node, ast.Constant):
        return f"Constant({node.value!a})"
    if isinstance(node, ast.JoinedStr):
        parts = (part.value if isinstance(part, ast.Constant) else f"\0{_canonical(part)}\0" for part in node.values)
        return "f" + ascii("".join(map(str, parts)))
    if isinstance(node, ast.AST):
        fields = ((name, _canonical(value)) for name, value in sorted(ast.iter_fields(node)) if value is not None)
        return f"{type(node).__name__}({';'.join(f'{name}={text}' for name, text in fields if text)})"
    return ascii(node)


def _is_prose(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)
