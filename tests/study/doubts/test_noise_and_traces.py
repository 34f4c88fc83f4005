"""Noise that the paper's formula ignores, and a trace that is short for its catalogue."""

import numpy as np
import pandas as pd
import pytest

from tests.common import ROOT
from tests.study.doubts.spoken import doubts, spoken

SHORT_TRACE = ROOT / "tests/inputs/demand/short_uniform_trace.txt"


def tempered(q, parameters):
    return q**1.5 / (q**1.5).sum()


def test_the_formula_ranks_policies_wrongly_at_0_dbm_and_a_warning_says_so():
    ds, (warning,) = spoken(policy=[tempered, "popularity"], power=[0, 23], drops=100)
    weak = ds.sel(power=0)
    assert weak.p_offload.values == pytest.approx([0.447, 0.481], abs=5e-4)
    assert weak.p_offload_sim.values == pytest.approx([0.337, 0.322], abs=0.004)
    assert all(part in warning for part in ("noise takes", "power=0", "p_offload_refined"))


def test_the_optimum_keeps_its_lower_limit():
    ds, said = spoken(policy="lower_bound", power=12, noise=[-100, "off"])
    assert 0.02 < ds.p_offload_refined.diff("noise").item() < 0.05
    assert said == []
    (warning,) = doubts(policy=["optimal", "lower_bound"], power=12)
    assert "policy=optimal" in warning


def test_the_optimum_and_another_policy_share_one_warning():
    (warning,) = doubts(policy=["optimal", "popularity"], power=0, N_f=50)
    assert "objective: refined" in warning


@pytest.mark.parametrize("quiet", [{"objective": "paper"}, {"noise": "off"}, {"activity": 0.5}], ids=str)
def test_noise_is_no_doubt_once_it_is_thought_of_or_the_formula_is_not_shown(quiet):
    assert doubts(policy="popularity", power=0, **quiet) == []


def test_a_short_trace_gives_too_high_a_number_and_a_warning():
    ds, (warning,) = spoken(demand={"file": SHORT_TRACE, "item": 1}, policy="popularity", beta=[1, 2])
    truth, said = spoken(demand=np.ones(1000), policy="popularity")
    assert ds.p_offload.values == pytest.approx(0.241, abs=5e-4)
    assert (truth.p_offload.item(), said) == (pytest.approx(0.175, abs=5e-4), [])
    assert "37% of the requests" in warning
    assert "too high" in warning


def test_so_do_the_counts_of_that_trace():
    counts = pd.read_csv(SHORT_TRACE, header=None)[0].value_counts()
    assert "37%" in doubts(demand=counts, policy="popularity")[0]
