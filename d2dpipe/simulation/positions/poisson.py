"""The paper's users: a Poisson number with mean λ·side², each uniform on the square (arXiv:1701.04596)."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats


@dataclass(frozen=True)
class Poisson:
    """`positions: poisson`. The tuned path draws the same law inside the kernel."""

    name = "poisson"
    keeps_density = True

    def draw(self, rng: np.random.Generator, density: float, side: float) -> Floats:
        return side * rng.random((rng.poisson(density * side * side), 2))

    def cluster_mates(self, side: float) -> float:
        return 0.0


build = Poisson
