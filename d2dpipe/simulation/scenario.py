"""What is simulated, apart from the files."""

from dataclasses import dataclass, field

from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Network
from d2dpipe.simulation.channels.power_law import PowerLaw
from d2dpipe.simulation.parts import Channel, OwnCode, Placement, Positions, Scheduler
from d2dpipe.simulation.placements.independent import Independent
from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.radio.fading import Fading
from d2dpipe.simulation.schedulers.random import RandomSlots


@dataclass(frozen=True)
class Scenario:
    """A network, its noise, the ground that it covers and its parts. The defaults are the paper's model."""

    network: Network
    noise_ratio: float
    """N, the noise power over `power` less `path_loss`, which is what the power law delivers at 1 m; 0 for none."""
    plane: bool
    """Whether the square is a window on an endless plane, or has nothing outside it."""
    side: float
    """Of the square, in m. In the plane it is only the least side of the window."""
    behaviour: Behaviour = field(default_factory=Behaviour)
    fading: Fading = field(default_factory=Fading)
    positions: Positions = field(default_factory=Poisson)
    scheduler: Scheduler = field(default_factory=RandomSlots)
    channel: Channel = field(default_factory=PowerLaw)
    placement: Placement = field(default_factory=Independent)
    power_control: float = 0.0
    """ε, from 0 to 1, as `power.py` uses it."""
    power: float = 23.0
    """The full transmit power, in dBm."""
    path_loss: float = 37.6
    """The loss at 1 m, in dB."""

    @property
    def is_tuned(self) -> bool:
        """Whether the kernel knows all the parts, so that it runs whole drops without returning to Python."""
        papers_draws = self.positions == Poisson() and self.placement == Independent()
        averaged = self.fading.is_rayleigh and self.scheduler == RandomSlots()
        return papers_draws and averaged and self.channel.slopes is not None

    @property
    def runs_own_code(self) -> bool:
        """Whether one of the parts is a user's function."""
        return any(isinstance(part, OwnCode) for part in vars(self).values())

    @property
    def travellers(self) -> list[object]:
        """All in the user's parts that a worker process must report back from."""
        return [each for part in vars(self).values() if isinstance(part, OwnCode) for each in part.travellers]
