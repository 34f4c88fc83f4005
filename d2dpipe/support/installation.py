"""Where this package is."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]
IN_A_CLONE = not (PACKAGE / "bundled").is_dir()
"""False for an installed wheel, which has the workflow and the config in its folder `bundled`."""
