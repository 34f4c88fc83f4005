"""How far a long task is: one bar on a terminal or in a notebook, and occasional plain lines in a log."""

import os
import sys
import time
from typing import Any, Self

from d2dpipe.support.messages import duration_text

_SECONDS_BEFORE_BAR = 1.0
_SECONDS_BETWEEN_REDRAWS = 0.1
_SECONDS_BEFORE_LINE = 10


def _has_a_width() -> bool:
    """A container's terminal can report no size, and tqdm would then draw nothing."""
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns > 0
    except (OSError, ValueError):
        return False


class Progress:
    """A task that ends within a second shows nothing. Without `lines`, neither does one whose output goes to a file."""

    def __init__(self, lines: bool = True) -> None:
        self._started = time.monotonic()
        self._on_screen = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._due = _SECONDS_BEFORE_BAR if self._on_screen else _SECONDS_BEFORE_LINE if lines else float("inf")
        self._bar: Any = None

    def show(self, fraction: float, text: str) -> None:
        elapsed = time.monotonic() - self._started
        if elapsed < self._due and not (self._bar is not None and fraction >= 1):
            return
        if 0 < fraction < 1:
            text += f", about {duration_text(elapsed * (1 - fraction) / fraction)} left"
        if not self._on_screen:
            print(f"{text} ({fraction:.0%})", file=sys.stderr)
            self._due = min(1.5 * elapsed + _SECONDS_BEFORE_LINE, elapsed + 600)
            return
        if self._bar is None:
            from tqdm import tqdm

            shape = "{percentage:3.0f}%|{bar:20}| {desc}"
            self._bar = tqdm(total=1, desc=text, bar_format=shape, ncols=120, nrows=24, dynamic_ncols=_has_a_width())
        self._bar.n = min(fraction, 1)
        self._bar.set_description_str(text)
        self._due = elapsed + _SECONDS_BETWEEN_REDRAWS

    def clear(self) -> None:
        """Make room for a message. The bar comes back below it."""
        if self._bar is not None:
            self._bar.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
