import math

import numpy as np
import pytest
from scipy.integrate import quad

import d2dpipe
from d2dpipe.model.popularity import zipf
from d2dpipe.model.refined_offloading import _noisy_link, refined_offloading_probability
from tests.common import network, reference
from tests.simulation.settings import label

PLANE_ROWS = [row for row in reference("simulation") if row["world"] == "plane"]
PARAMETERS = ("policy", "N_f", "beta", "R0", "rc", "slots", "density", "alpha", "noise")


@pytest.mark.parametrize("row", PLANE_ROWS, ids=lambda row: "-".join(row[name] for name in PARAMETERS))
def test_reference_simulations_of_the_plane(row):
    cell = d2dpipe.sweep(**{name: row[name] for name in PARAMETERS})
    assert float(cell.p_offload_refined) == pytest.approx(float(row["p_offload_sim"]), abs=0.003)


@pytest.mark.parametrize(
    "changes",
    [
        # The receiver's own cache matters here,
        {"policy": "popularity", "N_f": 100, "beta": 1.5, "slots": 1, "R0": 1e5},
        {"policy": "optimal", "N_f": 100, "beta": 1.5, "slots": 1, "R0": 1e6, "rc": 30},
        {"policy": "optimal", "N_f": 100, "beta": 1.5, "slots": 1, "R0": 2e7, "rc": 10},
        # and here that one helper sends several files.
        {"policy": "popularity", "N_f": 300, "cache_size": 4, "slots": 1, "R0": 1e5},
        {"policy": "lower_bound", "N_f": 300, "cache_size": 5, "R0": 5e6},
    ],
    ids=label,
)
def test_simulations_with_few_slots(changes):
    cell = d2dpipe.sweep(**changes, world="plane", drops=600)
    assert cell.p_offload_sim_se < 0.0005
    assert abs(cell.p_offload_refined - cell.p_offload_sim) < 0.003


@pytest.mark.parametrize("alpha", [2.1, 3.68, 6])
@pytest.mark.parametrize("noise_ratio", [1e-14, 1e-8, 1e-3])
def test_the_noise_integral_matches_adaptive_quadrature(alpha, noise_ratio):
    net = network(alpha=alpha)
    c, interference = np.array([0.5, 1e-2, 1e-5]), np.array([0.1, 1e-2, 1e-4])

    def integrand(r, c, interference):
        users, noise = net.density * math.pi * r**2, math.exp(net.log_sinr_threshold) * noise_ratio * r**alpha
        return c * 2 * users / r * math.exp(-(c + interference) * users - noise)

    exact = [quad(integrand, 0, 100, args=file, points=[1, 3, 10, 30])[0] for file in zip(c, interference, strict=True)]
    assert _noisy_link(c, interference, net, net.users_in_reach, noise_ratio) == pytest.approx(exact, rel=1e-7)


def test_faint_noise_is_no_noise():
    q = zipf(100, 1.0)
    faint, off = (refined_offloading_probability(q, q, network(), noise) for noise in (1e-30, 0))
    assert faint == pytest.approx(off, abs=1e-10)
