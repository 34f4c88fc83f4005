"""The variations against the reference table, the literal simulator, and cases whose answer is known."""

import math

import numpy as np
import pytest

from d2dpipe.model.offloading import self_probability
from d2dpipe.simulation.kernel.outcomes import HITS, ONE, REQUESTS
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.tally import moments
from tests.common import reference
from tests.simulation.literal import literal_estimate
from tests.simulation.settings import (
    assert_agree,
    assert_hits_agree,
    assert_same_law,
    label,
    seeded_combination,
    setting,
    simulated,
)

GENERAL = {"shadowing": 5, "positions": "thomas", "scheduler": "spaced"}


@pytest.mark.parametrize("row", reference("variations"), ids=lambda row: "-".join(list(row.values())[:17]))
def test_reference_rows(row):
    drops = 250
    found = simulated(drops, **{**row, "n_files": int(row["N_f"]), "beta": float(row["beta"])})
    assert_agree(found, float(row["p_offload_sim"]), float(row["standard_error"]))
    assert_hits_agree(found, float(row["p_hit_sim"]), float(row["hit_standard_error"]))
    # The count varies at most as that of the users who cause it, and those come in clusters.
    transmissions, mates = float(row["transmitters"]), float(row["cluster_size"]) * (row["positions"] == "thomas")
    error = math.sqrt((1 / transmissions + mates / 2500) * (1 / drops + 1 / 1500))
    assert found.transmitter_density * 500**2 == pytest.approx(transmissions, rel=4 * error)


@pytest.mark.parametrize("seed", range(6))
def test_literal_simulator(seed):
    changes = seeded_combination(seed)
    assert_same_law(simulated(500, **changes), literal_estimate(*setting(**changes), 0, 200))


def test_hits_in_the_plane_follow_the_poisson_law_of_the_willing_holders():
    changes = {"plane": True, "policy": "scrambled", "cache_size": 3, "rc": 30, "activity": 0.4, "willingness": 0.5}
    q, c, scenario = setting(**changes)
    missed = (1 - c) * np.exp(-0.5 * c * scenario.network.users_in_reach)
    assert_hits_agree(simulated(300, **changes), 1 - q @ missed)


@pytest.mark.parametrize("changes", [{}, {"plane": True}, {"plane": True, "shadowing": 5}, GENERAL], ids=label)
def test_without_a_willing_helper_only_own_caches_serve(changes):
    found = simulated(100, willingness=0, side=200, **changes)
    own = self_probability(*setting()[:2])
    assert_agree(found, own)
    assert_hits_agree(found, own)
    assert found.transmitter_density == 0


@pytest.mark.parametrize("empty", [{"density": 1e-12}, {"activity": 1e-12}], ids=label)
@pytest.mark.parametrize("changes", [{}, {"nakagami_m": 2}, GENERAL], ids=label)
def test_without_a_request_there_is_no_probability(changes, empty):
    found = simulated(10, side=100, **changes, **empty)
    assert np.isnan([found.probability, found.standard_error, found.hit_probability, found.hit_standard_error]).all()
    assert found.transmitter_density == 0


def test_drops_that_are_mostly_empty_count_for_what_they_hold():
    changes = {"n_files": 3, "side": 15, "slots": 2, "R0": 2e7, "activity": 0.5, "willingness": 0.5, **GENERAL}
    changes |= {"cluster_size": 10, "cluster_spread": 3}
    assert_same_law(simulated(1500, **changes), literal_estimate(*setting(**changes), 0, 1500))


@pytest.mark.parametrize("changes", [{"duplex": "half"}, {"shadowing": 7}, {"scheduler": "spaced"}], ids=label)
def test_what_comes_after_matching_leaves_a_seeds_users_and_links_as_they_are(changes):
    usual, changed = (moments(simulate(*setting(side=150, **given), 3, 0, 8)) for given in ({}, changes))
    assert np.array_equal(usual[:, ONE, [REQUESTS, HITS]], changed[:, ONE, [REQUESTS, HITS]])
