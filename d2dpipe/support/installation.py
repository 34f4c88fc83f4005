"""Where this package is installed, and which files are a user's own and not a library's."""

import os
import traceback
from pathlib import Path
from types import ModuleType

PACKAGE = Path(__file__).parents[1]
IN_A_CLONE = not (PACKAGE / "bundled").is_dir()
"""False for an installed wheel, which has the workflow and the config in its folder `bundled`."""
_LIBRARIES = (Path(os.__file__).resolve().parent, PACKAGE.resolve())


def users_source(module: ModuleType) -> Path | None:
    """Give the module's file, if it is Python of the user's own, and no part of Python or of an installed package."""
    source = Path(getattr(module, "__dict__", {}).get("__file__") or "").resolve()
    return source if source.suffix == ".py" and not is_installed(source) else None


def users_line(error: BaseException) -> str | None:
    """Name the innermost line of the user's own files that an exception came through, such as `mine.py, line 7`."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        file = Path(frame.f_code.co_filename).resolve()
        if file.suffix == ".py" and not is_installed(file) and file.is_file():
            return f"{file.name}, line {line}"
    return None


def is_installed(path: Path) -> bool:
    """Tell whether an absolute path lies in Python itself, in an installed package or in d2dpipe."""
    in_a_package = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_a_package or any(map(path.is_relative_to, _LIBRARIES))
