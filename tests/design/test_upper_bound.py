import numpy as np
import pytest

from d2dpipe.design import upper_bound
from d2dpipe.design.policies import most_popular, optimal, uniform
from d2dpipe.design.upper_bound import Lagrangian, Prices, minimise
from d2dpipe.model.offloading import link_success, offloading_probability, transmitter_share, transmitting_shares
from d2dpipe.model.popularity import zipf
from tests.common import network
from tests.design.cases import ordinary_setting, seeds


def sampled_dual(q, setting, share, prices, samples):
    """D from the model's own functions on a dense grid, which can only fall short."""
    c = np.append(0, np.geomspace(1e-7, 1, samples))
    served = c + (1 - c) * link_success(c, setting.interference_factor * share, setting.users_in_reach)
    shares = transmitting_shares(q[:, None], c, setting.users_in_reach)
    terms = q[:, None] * served - prices.cache * c - prices.share * shares
    return prices.cache * setting.cache_size + prices.share * share + terms.max(axis=1).sum()


@pytest.mark.parametrize("seed", seeds(5, 20))
def test_the_inner_maximum_is_enclosed_at_any_tolerance(seed):
    q, setting = ordinary_setting(seed, 2, 10)
    share, *prices = np.random.default_rng(seed).uniform(0.01, 0.4, 3)
    prices = Prices(*prices)
    sampled = sampled_dual(q, setting, share, prices, 20_000)
    lagrangian = Lagrangian(q, np.ones(len(q)), setting)
    lagrangian.move_to(share)
    for tolerance in (1, 1e-3, 1e-6, 1e-11):
        assert sampled - 1e-14 <= lagrangian.certify(prices, tolerance) <= sampled + tolerance + 1e-7


@pytest.mark.parametrize("seed", range(10))
def test_two_nodes_bound_the_dual_between_them(seed):
    q, setting = ordinary_setting(seed, 2, 10)
    ends = np.random.default_rng(seed).uniform(0.01, 0.6, (2, 3))
    left, right = ends[np.argsort(ends[:, 0])]

    def dual(point):
        return sampled_dual(q, setting, point[0], Prices(*point[1:]), 500)

    peak, _ = upper_bound._between(*(upper_bound._Node(end[0], dual(end), end[2]) for end in (left, right)))
    assert max(map(dual, np.linspace(left, right, 15))) <= peak + 1e-14


def test_a_short_catalogue_on_knots_only_raises_the_dual():
    q, setting, prices = zipf(4000, 0.8), network(cache_size=3), Prices(0.05, 0.4)
    knots, counts = upper_bound._spread_on_knots(q, uniform.place(q, setting))
    assert len(knots) < len(q) / 4
    assert counts.sum() == pytest.approx(len(q))
    assert counts @ knots == pytest.approx(1)
    short, long = Lagrangian(knots, counts, setting), Lagrangian(q, np.ones(len(q)), setting)
    for lagrangian in (short, long):
        lagrangian.move_to(0.3)
    assert 0 <= short.certify(prices, 1e-10) - long.certify(prices, 1e-10) <= 1e-5


@pytest.mark.parametrize("seed", range(20))
def test_scaling_a_caching_up_never_lowers_its_value(seed):
    q, setting = ordinary_setting(seed, 2, 30)
    c = np.random.default_rng(seed).random(len(q)) ** 4
    cachings = [np.minimum(scale * c, 1) for scale in np.geomspace(1e-6, 1e3, 40)]
    assert np.all(np.diff([offloading_probability(q, c, setting) for c in cachings]) >= -1e-14)
    assert max(transmitter_share(q, c, setting) for c in cachings) <= 1


@pytest.mark.parametrize("seed", seeds(4, 15))
@pytest.mark.parametrize("splits", [0, 3, 60])
def test_it_holds_given_a_poor_caching_and_however_early_it_stops(seed, splits, monkeypatch):
    q, setting = ordinary_setting(seed, 2, 60)
    best = offloading_probability(q, optimal.place(q, setting), setting)
    monkeypatch.setattr(upper_bound, "_MAX_SPLITS", splits)
    poor = (uniform if seed % 2 else most_popular).place(q, setting)
    assert upper_bound.offloading_bound(q, setting, poor) >= best


@pytest.mark.parametrize("n_settings", [10, pytest.param(80, marks=pytest.mark.system)])
def test_it_is_within_1e_4_on_nine_settings_in_ten(n_settings):
    gaps = []
    for seed in range(n_settings):
        q, setting = ordinary_setting(seed, 2, 1000, lowest_beta=0.2)
        c = optimal.place(q, setting)
        gaps.append(upper_bound.offloading_bound(q, setting, c) - offloading_probability(q, c, setting))
    assert min(gaps) >= 0
    assert np.mean(np.array(gaps) <= 1e-4) >= 0.9


def test_the_cutting_plane_method_finds_a_minimum_at_a_kink_on_the_edge():
    def function(point):
        x, y = point
        return abs(x - 0.3) + (y + 1) ** 2, np.sign(x - 0.3), 2 * (y + 1)

    point, value = minimise(function, (1.0, 1000.0), 1e-9)
    assert point == pytest.approx((0.3, 0), abs=1e-8)
    assert 1 <= value <= 1 + 1e-9
