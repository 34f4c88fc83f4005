"""What the paper reads off its figures, on computed results."""

import numpy as np
import pytest

import d2dpipe

POLICIES = ["lower_bound", "popularity", "uniform"]


def test_1a_analysis_and_simulation_agree():
    """Within 0.05: the paper's formula leaves out noise and the square's edge, each worth a few hundredths."""
    ds = d2dpipe.sweep(N_f=[100, 1000], policy=POLICIES, slots=[1, 15, 198], drops=200)
    assert abs(ds.p_offload_sim - ds.p_offload).max() < 0.05
    assert ds.p_offload_sim_se.max() < 0.002


def test_1a_best_tau_is_the_same_for_every_policy_and_grows_with_the_rate():
    ds = d2dpipe.sweep(R0=[1e6, 2e6, 5e6], N_f=[100, 1000], policy=POLICIES, slots=range(1, 61))
    assert (ds.p_offload.idxmax("slots") == np.array([40, 20, 8])[:, None, None]).all()
    assert d2dpipe.sweep(R0=[1e6, 2e6, 5e6], policy="uniform").n_slots.values.tolist() == [40, 20, 8]


def test_1a_best_tau_lies_between_time_division_and_no_scheduling():
    cell = d2dpipe.sweep(policy="popularity", drops=200)
    transmitters = float(cell.transmitter_density_sim * cell.side**2)
    assert transmitters == pytest.approx(964, abs=10)
    assert 1 / transmitters < cell.tau < 1


@pytest.mark.parametrize("policy", ["optimal", "interior_point"])
def test_1b_a_higher_rate_caches_fewer_files(policy):
    ds = d2dpipe.sweep(R0=[1e5, 2e5, 1e6, 5e6], policy=policy, starts=3)
    assert (np.diff((ds.caching_probability > 0).sum("file")) < 0).all()


@pytest.fixture(scope="module")
def rate():
    policies = ["interior_point", *POLICIES]
    return d2dpipe.sweep(R0=[2e5, 1e6, 5e6, 5e7], policy=policies, slots=["optimal", 1], starts=3).p_offload


def test_2a_both_optimisers_nearly_agree(rate):
    assert abs(rate.sel(policy="interior_point") - rate.sel(policy="lower_bound")).max() < 0.015


def test_2a_joint_optimisation_gains_up_to_200_per_cent(rate):
    ratio = rate.sel(policy="lower_bound", slots="optimal") / rate.sel(policy="popularity", slots="1")
    assert ratio.sel(R0=[2e5, 5e7]).values == pytest.approx([2.0, 3.0], abs=0.05)


def test_2a_scheduling_matters_at_low_rates_and_caching_at_high_ones(rate):
    scheduling_only = rate.sel(policy="popularity", slots="optimal")
    caching_only = rate.sel(policy="interior_point", slots="1")
    assert scheduling_only.sel(R0=2e5) > 1.3 * caching_only.sel(R0=2e5)
    assert caching_only.sel(R0=5e7) > 1.3 * scheduling_only.sel(R0=5e7)


def test_2b_optimised_policies_level_off_and_the_others_fall():
    p = d2dpipe.sweep(rc=[10, 30, 100, 150, 300, 1000], policy=["optimal", *POLICIES]).p_offload
    for policy in ("optimal", "lower_bound"):
        assert (np.diff(p.sel(policy=policy, rc=[10, 30, 100])) > 0.1).all()
        assert np.ptp(p.sel(policy=policy, rc=slice(100, None)).values) < 0.005
    for policy in ("popularity", "uniform"):
        assert p.sel(policy=policy).max() > p.sel(policy=policy, rc=1000) + 0.03
    assert p.sel(rc=10, policy=["lower_bound", "optimal"]).values == pytest.approx([0.098, 0.197], abs=5e-4)


@pytest.mark.parametrize(("rc", "plane", "edge_effect"), [(100, 0.511, 0.027), (50, 0.478, -0.038)])
def test_the_edges_of_a_small_square_have_the_effect_that_the_manual_gives(rc, plane, edge_effect):
    simulated = d2dpipe.sweep(rc=rc, side=2 * rc, world=["plane", "cell"], precision=0.001).p_offload_sim
    assert simulated.values == pytest.approx([plane, plane + edge_effect], abs=0.005)
