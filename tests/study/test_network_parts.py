"""The channel, power control and the placement as a user reaches them, through `d2dpipe.sweep`."""

import math

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from tests.simulation.radio_settings import EXAMPLES, by_halves, power_law, two_slope

SMALL = {"N_f": 10, "side": 80, "drops": 8, "policy": "popularity"}
OFFLOADING = {"p_offload", "p_offload_refined"}


def restated(pairs, rng, parameters):
    return two_slope(pairs, rng, parameters)


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"breakpoint": 5, "near_alpha": 3}, set()),
        ({"channel": "two_slope"}, OFFLOADING),
        ({"channel": power_law}, OFFLOADING),
        ({"power_control": 0.5}, OFFLOADING),
        ({"placement": by_halves}, OFFLOADING | {"p_self", "p_hit", "transmitter_density"}),
    ],
)
def test_a_formula_is_nan_where_it_does_not_hold(change, broken):
    ds = d2dpipe.sweep(**SMALL, **change)
    assert {name for name, values in ds.data_vars.items() if values.isnull().any()} == broken | {"p_offload_bound"}


def test_an_own_channel_gets_the_slopes_the_power_and_the_loss_of_its_cell():
    cell = {"breakpoint": [10, 25], "near_alpha": 2.5, "path_loss": 60, "power": 5, "power_control": 0.3}
    ds = d2dpipe.sweep(**SMALL, **cell, scheduler="spaced", channel=["two_slope", restated])
    built_in, own = ds.p_offload_sim.transpose("channel", ...).values
    assert own == pytest.approx(built_in, rel=1e-5)
    assert built_in[0] < built_in[1] - 0.01


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"channel": f"{EXAMPLES}:line_of_sight"}, "`channel: my_radio.py:line_of_sight`.*only for the built-in"),
        ({"placement": f"{EXAMPLES}:apart"}, "`placement: my_radio.py:apart`.*only for `placement: independent`"),
        ({"power_control": 0.5}, "`power_control` 0.5.*only if all send with the same power"),
    ],
)
def test_the_plane_refuses_a_part_whose_interference_from_beyond_is_unknown(change, reason):
    with pytest.raises(ValueError, match=f"`world: plane` cannot be simulated with {reason}"):
        d2dpipe.sweep(**SMALL, **change, world="plane")


def test_power_control_is_refused_without_a_finite_rc():
    with pytest.raises(ValueError, match="needs a finite `rc`"):
        d2dpipe.sweep(**SMALL, power_control=[0, 1], rc=math.inf)


@pytest.mark.parametrize(("kind", "function"), [("channel", lambda *_: [np.nan]), ("placement", lambda *_: 1 / 0)])
def test_a_fault_of_own_code_names_the_function(kind, function):
    function.__name__ = "mine"
    with pytest.raises(ValueError, match=f"{kind} mine (returned values that are NaN|raised ZeroDivisionError)"):
        d2dpipe.sweep(**SMALL, **{kind: function})


def test_each_kind_of_part_has_its_own_random_stream():
    first_draws = {}

    def positions(rng, parameters):
        first_draws["positions"] = rng.random()
        return 80 * rng.random((60, 2))

    def placement(user_xy, q, c, rng, parameters):
        first_draws["placement"] = rng.random()
        return rng.integers(len(q), size=len(user_xy))

    def scheduler(links, rng, parameters):
        first_draws["scheduler"] = rng.random()
        return np.zeros(len(links.power), int)

    def channel(pairs, rng, parameters):
        first_draws["channel"] = rng.random()
        return np.full(len(pairs.distance), 60)

    parts = {"positions": positions, "placement": placement, "scheduler": scheduler, "channel": channel}
    d2dpipe.sweep(**SMALL | {"drops": 1}, **parts, n_jobs=1)
    assert len(set(first_draws.values())) == 4


def test_a_placement_and_a_channel_know_the_users_in_the_order_of_their_positions():
    user_xy = 80 * np.random.default_rng(0).random((40, 2))

    def first_five_hold(xy, q, c, rng, parameters):
        assert np.array_equal(xy, user_xy)
        return np.where(np.arange(len(xy)) < 5, 0, -1)

    def checked(pairs, rng, parameters):
        assert (pairs.sender < 5).all()
        assert np.array_equal(pairs.sender_xy, user_xy[pairs.sender])
        assert np.array_equal(pairs.receiver_xy, user_xy[pairs.receiver])
        return np.full(len(pairs.distance), 60)

    ds = d2dpipe.sweep(**SMALL, positions=lambda rng, parameters: user_xy, placement=first_five_hold, channel=checked)
    assert ds.transmitter_density_sim > 0


def test_own_arguments_reach_a_channel_and_a_placement():
    def walls(pairs, rng, parameters, wall=0.0):
        return 40 + 35 * np.log10(pairs.distance) + wall * ~pairs.wanted

    def one_file(user_xy, q, c, rng, parameters, share=0.0):
        return np.where(rng.random(len(user_xy)) < share, 0, -1)

    ds = d2dpipe.sweep(**SMALL, slots=1, R0=2e7, channel=walls, placement=one_file, wall=[0, 30], share=[0, 0.2])
    assert not ds.p_offload_sim.sel(share=0).any()
    assert ds.p_offload_sim.sel(share=0.2, wall=30) > ds.p_offload_sim.sel(share=0.2, wall=0) > 0


def test_a_parameter_of_another_channel_changes_no_number():
    ds = d2dpipe.sweep(**SMALL, breakpoint=[5, 50])
    xr.testing.assert_equal(*(ds.p_offload_sim.sel(breakpoint=each, drop=True) for each in (5, 50)))
