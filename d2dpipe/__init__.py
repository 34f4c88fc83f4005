"""Caching and scheduling for device-to-device offloading.

The public interface is `sweep`, `load`, `compare`, `plot` and `drop`. The modules below may change between releases.
"""

from typing import TYPE_CHECKING

from d2dpipe.support.version import __version__

if TYPE_CHECKING:
    from d2dpipe.figures.plot import plot
    from d2dpipe.study.compare import compare
    from d2dpipe.study.drop import drop
    from d2dpipe.study.load import load
    from d2dpipe.study.sweep import sweep

__all__ = ["__version__", "compare", "drop", "load", "plot", "sweep"]

# Every job imports this package, so xarray and pydantic load only when these names are asked for.
_HOMES = {
    "sweep": "d2dpipe.study.sweep",
    "load": "d2dpipe.study.load",
    "compare": "d2dpipe.study.compare",
    "drop": "d2dpipe.study.drop",
    "plot": "d2dpipe.figures.plot",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'd2dpipe' has no attribute {name!r}")
    return getattr(__import__(_HOMES[name], fromlist=[name]), name)


def __dir__() -> list[str]:
    return __all__
