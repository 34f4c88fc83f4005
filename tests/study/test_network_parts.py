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


WITH_ARGUMENTS = """
import numpy as np

def walls(pairs, rng, parameters, wall=0.0):
    return 40 + 35 * np.log10(pairs.distance) + wall * ~pairs.wanted

def one_file(user_xy, q, c, rng, parameters, share=0.0):
    return np.where(rng.random(len(user_xy)) < share, 0, -1)
"""


def test_own_arguments_reach_a_channel_and_a_placement(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(WITH_ARGUMENTS)
    parts = {"channel": f"{file}:walls", "placement": f"{file}:one_file"}
    ds = d2dpipe.sweep(**SMALL, **parts, slots=1, R0=2e7, wall=[0, 30], share=[0, 0.2])
    assert not ds.p_offload_sim.sel(share=0).any()
    assert ds.p_offload_sim.sel(share=0.2, wall=30) > ds.p_offload_sim.sel(share=0.2, wall=0) > 0


def test_a_parameter_of_another_channel_changes_no_number():
    ds = d2dpipe.sweep(**SMALL, breakpoint=[5, 50])
    xr.testing.assert_equal(*(ds.p_offload_sim.sel(breakpoint=each, drop=True) for each in (5, 50)))
