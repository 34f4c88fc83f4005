"""Settings and measures that the tests of `objective: refined` share."""

from dataclasses import replace

from hypothesis import strategies as st

from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.refined import refined_offloading_probability
from d2dpipe.model.scheduling import optimal_slots
from tests.common import NOISE_RATIO, network
from tests.strategies import log_uniform

WEAK_SIGNAL = NOISE_RATIO * 10**2.3
"""The noise ratio at a transmit power of 0 dBm."""
SPARSE = network(density=0.001, rc=300)
# β for 1000 files, the network, the noise, and the offloading that an independent simulator of the plane measured, to
# ± 0.0006, for the paper's design and for the best that Nelder-Mead found over the slots and a family of cachings.
SIMULATED_DESIGNS = [
    (1.0, network(), WEAK_SIGNAL, 0.336, 0.448),
    (1.0, SPARSE, NOISE_RATIO, 0.406, 0.469),
    (0.6, SPARSE, WEAK_SIGNAL, 0.020, 0.139),
]

noise_ratios = st.sampled_from([0.0, NOISE_RATIO, WEAK_SIGNAL]) | log_uniform(1e-30, 1e30)
_shares = st.just(1.0) | st.floats(0.05, 1) | log_uniform(1e-200, 1)
behaviours = st.builds(Behaviour, _shares, _shares | st.just(0.0), st.booleans())


def with_papers_slots(net):
    return replace(net, n_slots=optimal_slots(net.rate_threshold, net.bandwidth, net.path_loss_exponent))


def value_of(design, q, net, noise_ratio, behaviour):
    return refined_offloading_probability(q, design.c, replace(net, n_slots=design.n_slots), noise_ratio, behaviour)
