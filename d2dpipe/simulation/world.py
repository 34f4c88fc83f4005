"""What is simulated, apart from the files."""

from dataclasses import dataclass, field

from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Network
from d2dpipe.simulation.fading import Fading
from d2dpipe.simulation.parts import OwnCode, Positions, Scheduler
from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.schedulers.random import RandomSlots


@dataclass(frozen=True)
class World:
    """A network, its noise, the ground that it covers and its parts. The defaults are the paper's model."""

    network: Network
    noise_ratio: float
    """N, the noise power over the power received at 1 m; 0 for none."""
    plane: bool
    """Whether the square is a window on an endless plane, or a cell with nothing outside it."""
    side: float
    """Of the square, in m. In the plane it is only the least side of the window."""
    behaviour: Behaviour = field(default_factory=Behaviour)
    fading: Fading = field(default_factory=Fading)
    positions: Positions = field(default_factory=Poisson)
    scheduler: Scheduler = field(default_factory=RandomSlots)

    @property
    def is_tuned(self) -> bool:
        """Whether the parts are the paper's, for which the kernel runs whole drops without returning to Python."""
        return self.fading.is_rayleigh and self.positions == Poisson() and self.scheduler == RandomSlots()

    @property
    def runs_own_code(self) -> bool:
        """Whether one of the parts is a user's function."""
        return any(isinstance(part, OwnCode) for part in vars(self).values())
