"""Keeps the compiled kernel on disk, so that it compiles once and not once a job.

numba's own cache misses edits to a function in another file, lets processes on unlike CPUs overwrite each other's
entries, and lets every process compile at once. Here each version of the source, compiler and CPU has a folder of
its own, and a lock. A cache that cannot be used costs a compilation and nothing else.
"""

import fcntl
import hashlib
import os
import stat
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile, NullCache

PLAIN_PYTHON = ("adapter", "compile_cache", "gain_table", "preparation")
"""The modules of this folder that are not compiled. The others import nothing but each other."""

# Read on import, as the kernel is: a later edit must not file the code in memory under the new source's name.
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")) if path.stem not in PLAIN_PYTHON]
_ONE_THREAD = threading.Lock()
# A direct call spares numba's look at the type of every array in a workspace, which takes ten times as long.
_MACHINE_CODE: dict[Any, Any] = {}


def call_compiled(kernel: Any, *arguments: Any) -> Any:
    """Call an entry point that always gets the same types, and make it ready if this is the first call."""
    if kernel not in _MACHINE_CODE:
        ensure_compiled(kernel, arguments)
        _MACHINE_CODE[kernel] = kernel.get_overload(tuple(map(numba.typeof, arguments)))
    return _MACHINE_CODE[kernel](*arguments)


def ensure_compiled(kernel: Any, arguments: tuple[Any, ...]) -> None:
    """Make `kernel` ready for arguments of these types, from the cache if it is there."""
    signature = tuple(numba.typeof(argument) for argument in arguments)
    with _ONE_THREAD:
        if signature in kernel.overloads:
            return
        folder = _writable_folder(f"kernel-{_fingerprint(kernel)}")
        if folder is not None:
            with _locked(folder):
                _compile_through(folder, kernel, signature)
        kernel.compile(signature)


def _compile_through(folder: Path, kernel: Any, signature: tuple[Any, ...]) -> None:
    """Load or else compile and save. It may do neither; a true compile error recurs without the cache."""
    for _attempt in range(2):
        try:
            with _cached_in(folder, kernel):
                kernel.compile(signature)
            return
        except Exception:
            # A full disk fails after compiling, and a damaged entry before, in any way that unpickling can.
            for entry in folder.glob("*/*.nb*"):
                with suppress(OSError):
                    entry.unlink()


@contextmanager
def _cached_in(folder: Path, kernel: Any) -> Iterator[None]:
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        kernel.enable_caching()
        if not Path(kernel.stats.cache_path).is_relative_to(folder):
            raise OSError(f"numba cannot use {folder}, and would fall back on a cache that goes stale")
        # numba would file the code under its source's path and date. The folder's name says all, so copies can share.
        shared = folder / "code"
        shared.mkdir(exist_ok=True)
        kernel._cache._cache_file = IndexDataCacheFile(str(shared), kernel.__name__, source_stamp=None)
        yield
    finally:
        numba.config.CACHE_DIR = previous
        kernel._cache = NullCache()


def _fingerprint(kernel: Any) -> str:
    processor = kernel.targetctx.codegen().magic_tuple()
    options = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_") and _shapes_code(item[0]))
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    return hashlib.sha256(repr((_SOURCES, kernel.__name__, processor, options, versions)).encode()).hexdigest()[:20]


def _shapes_code(variable: str) -> bool:
    return not any(word in variable for word in ("CACHE", "THREAD"))


def _writable_folder(name: str) -> Path | None:
    for root in _roots():
        with suppress(OSError):
            folder = root.absolute() / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "d2dpipe"
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "d2dpipe"
    with suppress(OSError):
        private = Path(tempfile.gettempdir()) / f"d2dpipe-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        # The cache holds code, so in a shared place nobody else may have made it or be able to write to it.
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield private


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock if its holder is killed. Without locks jobs compile side by side, which is safe."""
    descriptor = None
    try:
        with suppress(OSError):
            descriptor = os.open(folder / "lock", os.O_RDWR | os.O_CREAT, 0o666)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)
