"""Losses from a user's function, whose every result is checked."""

from functools import partial

import numpy as np

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.interfaces import (
    CONTROLS_BEFORE_THE_RADIO,
    Channel,
    OwnCode,
    Pairs,
    Shortcut,
    numbers_from,
)

_WANTED = "the loss of each pair in dB, or inf for a pair that is blocked"
_ABSURD_LOSS = 1000.0


class OwnChannel(OwnCode, Channel):
    """`channel: file.py:name`."""

    controls = CONTROLS_BEFORE_THE_RADIO
    # Averaging over slots would show it pairs that are not in one slot, and it may look at all the pairs that it gets.
    shortcuts = frozenset({Shortcut.AVERAGED_FADING, Shortcut.CACHES_FOLLOW_POLICY})

    def loss(self, pairs: Pairs, rng: np.random.Generator, network: Network, path_loss: float) -> Floats:
        who = f"the channel {self.name}"
        count = len(pairs.distance)
        # Nearer than 1 m, even the power law's loss can be below 0 dB.
        telling = pairs.distance >= 1
        telling_signals = telling & pairs.wanted
        function = partial(self.function, n_slots=network.n_slots)
        loss = numbers_from(function, (pairs, rng), who, _WANTED, infinite_allowed=True).astype(np.float64, copy=False)
        if loss.shape != (count,):
            raise ValueError(
                f"{who} returned shape {loss.shape}, but must return shape ({count},): a loss in dB for each pair, "
                f"that is, for each entry of `pairs.distance`"
            )
        if np.isneginf(loss).any():
            raise ValueError(f"{who} returned a loss of -inf, but must return {_WANTED}")
        open_pairs = np.isfinite(loss)
        _check_decibels(who, loss[telling & open_pairs], loss[telling_signals])
        return loss


build = OwnChannel


def _check_decibels(who: str, losses: Floats, losses_of_signals: Floats) -> None:
    """Refuse a gain in dB, and a gain or a loss that is a plain ratio."""
    if _most(losses < 0):
        raise ValueError(
            f"{who} returned a loss below 0 dB for most pairs, so it is a gain or is not in dB: a loss is positive, "
            f"such as 80 for a signal that arrives 80 dB weaker"
        )
    if _most((losses > 0) & (losses < 1)):
        raise ValueError(
            f"{who} returned a loss between 0 and 1 for most pairs, so it seems to be a gain that is not in dB: "
            f"return -10 * log10(gain)"
        )
    if _most((losses_of_signals > _ABSURD_LOSS) & np.isfinite(losses_of_signals)):
        raise ValueError(
            f"{who} returned a loss above {_ABSURD_LOSS:g} dB for most links, so it seems not to be in dB: "
            f"return 10 * log10(loss), and inf for a pair that is blocked"
        )


def _most(flags: np.ndarray) -> bool:
    return bool(2 * np.count_nonzero(flags) > flags.size)
