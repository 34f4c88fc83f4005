"""Own arguments keep their values in a comparison, and a range can give them whole numbers."""

import numpy as np
import pytest

import d2dpipe


def top(q, parameters, keep=2, gain=1.0):
    weights = np.zeros_like(q)
    weights[:keep] = q[:keep] ** gain
    return weights / weights.sum()


def test_an_own_argument_called_gain_is_renamed():
    ds = d2dpipe.sweep(policy=[top, "uniform"], gain=[1, 2], N_f=4, slots=1)
    with pytest.warns(UserWarning, match="gain is called gain_"):
        result = d2dpipe.compare(ds, "uniform")
    assert result.gain_.values.tolist() == [1, 2]
    np.testing.assert_allclose(result.gain, 100 * (ds.p_offload / ds.p_offload.sel(policy="uniform") - 1))


@pytest.mark.parametrize("name", ["gain", "gain_se", "difference", "difference_se"])
def test_cases_that_are_named_like_a_result_are_renamed(name):
    ds = d2dpipe.sweep(policy="uniform", N_f=4, slots=1, **{name: {"near": {"rc": 30}, "far": {"rc": 60}}})
    with pytest.warns(UserWarning, match=f"called {name}_"):
        result = d2dpipe.compare(ds, {name: "near"})
    assert result[f"{name}_"].values.tolist() == ["near", "far"]
    assert result[name].sel({f"{name}_": "near"}) == 0


def test_a_whole_range_rounds_and_drops_repeats():
    keep = {"from": 1, "to": 4, "points": 6, "scale": "log"}
    assert d2dpipe.sweep(policy=top, keep=keep | {"whole": True}, N_f=4, slots=1).keep.values.tolist() == [1, 2, 3, 4]
    with pytest.raises(ValueError, match=r"keep = 1\.31951 for an int.*whole: true"):
        d2dpipe.sweep(policy=top, keep=keep, N_f=4, slots=1)
    with pytest.raises(ValueError, match="'whole': 2 is neither true nor false"):
        d2dpipe.sweep(policy=top, keep=keep | {"whole": 2})
