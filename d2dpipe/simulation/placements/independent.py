"""The paper's placement: each user holds file i with probability c_i, whatever the others hold (arXiv:1701.04596).

A cache of M files is a systematic sample. It holds the files under U, U + 1, …, U + M − 1 on the cumulated c, where the
user's mark U is uniform from 0 to 1. The kernel draws the marks in `kernel/users.py`, and finds the holders of a file
from them in `kernel/association.py`. For a drop in full, `Kernel.dealt_files` lists each user's files.
"""

from dataclasses import dataclass

from d2dpipe.simulation.interfaces import (
    EVERY_CONTROL,
    EVERY_SHORTCUT,
    Placement,
)


@dataclass(frozen=True)
class Independent(Placement):
    """`placement: independent`."""

    name = "independent"
    in_kernel = True
    controls = EVERY_CONTROL
    shortcuts = EVERY_SHORTCUT


build = Independent
