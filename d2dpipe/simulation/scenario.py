"""What is simulated, apart from the files."""

from dataclasses import dataclass, field, fields
from functools import cached_property

from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Network
from d2dpipe.simulation.channels.power_law import PowerLaw
from d2dpipe.simulation.interfaces import (
    EVERY_CONTROL,
    EVERY_SHORTCUT,
    Channel,
    Control,
    OwnCode,
    Part,
    Placement,
    Positions,
    Scheduler,
    Shortcut,
)
from d2dpipe.simulation.placements.independent import Independent
from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.radio.fading import Fading
from d2dpipe.simulation.schedulers.random import RandomSlots


@dataclass(frozen=True)
class Scenario:
    """A network, its noise, the area that it covers and its parts. The defaults are the paper's model."""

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
    """ε, from 0 to 1, as `radio/power_control.py` uses it."""
    power: float = 23.0
    """The full transmit power, in dBm."""
    path_loss: float = 37.6
    """The loss at 1 m, in dB."""

    @cached_property
    def parts(self) -> dict[str, Part]:
        """Each part, by its kind."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {kind: value for kind, value in values.items() if isinstance(value, Part)}

    @cached_property
    def controls(self) -> frozenset[Control]:
        """The control variates that are valid with all the parts."""
        return EVERY_CONTROL.intersection(*(part.controls for part in self.parts.values()))

    @cached_property
    def shortcuts(self) -> frozenset[Shortcut]:
        """The shortcuts that are valid with all the parts, and with the fading."""
        of_parts = EVERY_SHORTCUT.intersection(*(part.shortcuts for part in self.parts.values()))
        return of_parts if self.fading.is_rayleigh else of_parts - {Shortcut.AVERAGED_FADING}

    @property
    def is_fused(self) -> bool:
        """Whether the fused kernel covers it. That knows only its own parts, and averages over slots and fading."""
        averaged = {Shortcut.AVERAGED_SLOTS, Shortcut.AVERAGED_FADING} <= self.shortcuts
        return averaged and all(part.in_kernel for part in self.parts.values())

    @property
    def has_known_density(self) -> bool:
        """Whether the mean number of users is density·side². Otherwise `density` is only a guess."""
        return Control.USERS in self.positions.controls

    @property
    def runs_own_code(self) -> bool:
        """Whether one of the parts is a user's function."""
        return any(isinstance(part, OwnCode) for part in self.parts.values())
