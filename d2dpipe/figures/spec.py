"""What a figure shows."""

from typing import Any

FigureSpec = dict[str, Any]
