"""The paper's users: a Poisson number with mean λ·side², each uniform on the square (arXiv:1701.04596).

The kernel draws them, in `draw_users` of `kernel/users.py`.
"""

from dataclasses import dataclass

from d2dpipe.simulation.interfaces import (
    EVERY_CONTROL,
    EVERY_SHORTCUT,
    Positions,
)


@dataclass(frozen=True)
class Poisson(Positions):
    """`positions: poisson`."""

    name = "poisson"
    in_kernel = True
    controls = EVERY_CONTROL
    shortcuts = EVERY_SHORTCUT


build = Poisson
