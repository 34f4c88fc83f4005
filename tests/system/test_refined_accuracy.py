"""The refined analysis, and the designs that maximise it, against fresh simulations of the plane."""

import math

import pytest

from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.popularity import zipf
from d2dpipe.model.refined_offloading import refined_offloading_probability
from tests.common import NOISE_RATIO, network
from tests.design.cases import SIMULATED_DESIGNS
from tests.model.plane import (
    STATED_BEHAVIOURS,
    beyond_chance,
    designed_cell,
    formula_error,
    papers_cell,
    simulated,
    stated_cells,
)

pytestmark = pytest.mark.system

TOLERANCE = 0.005


@pytest.mark.parametrize("behaviour", STATED_BEHAVIOURS, ids=str)
def test_the_formula_holds_on_the_stated_grid(behaviour):
    for cell in stated_cells([behaviour]):
        assert beyond_chance(*formula_error(cell)) <= TOLERANCE, cell.network


@pytest.mark.parametrize(("beta", "net", "noise_ratio", "_papers", "best_found"), SIMULATED_DESIGNS)
def test_the_design_delivers_the_best_known_offloading(beta, net, noise_ratio, _papers, best_found):
    found = simulated(designed_cell(zipf(1000, beta), net, noise_ratio, Behaviour()), standard_error=0.0002)
    assert found.probability >= best_found - 0.002


@pytest.mark.parametrize("behaviour", [Behaviour(), Behaviour(0.3, 0.2, half_duplex=True)], ids=str)
@pytest.mark.parametrize(("beta", "rate"), [(0, 2e5), (1e-3, 2e7), (1, 2e7), (0.6, 5e7)])
def test_at_flat_demand_or_a_high_rate_it_delivers_its_promise_and_no_less_than_the_papers(beta, rate, behaviour):
    setting = zipf(100, beta), network(R0=rate), NOISE_RATIO, behaviour
    cell = designed_cell(*setting)
    found, papers = (simulated(each, standard_error=0.0005) for each in (cell, papers_cell(*setting)))
    assert beyond_chance(refined_offloading_probability(*cell) - found.probability, found.standard_error) <= TOLERANCE
    assert found.probability >= papers.probability - 3 * math.hypot(found.standard_error, papers.standard_error)
