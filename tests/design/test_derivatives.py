"""The derivatives, and the properties on which the bound's proof rests, against mpmath."""

import itertools

import mpmath
import numpy as np
import pytest

from d2dpipe.design.derivatives import SHARE_ROUNDING, service_term, share_term
from d2dpipe.model.offloading import transmitting_shares

REACHES = [1e-13, 1e-5, 0.02, 3.0, 314.0, 1e7]
CACHINGS = [1e-12, 1e-4, 0.03, 0.6, 1.0]


def exact_share(q, c, reach):
    helpers, everyone = 3.5 * c * reach, (3.5 * c + q) * reach
    return c * (1 - (helpers / everyone) ** 3.5 * mpmath.gammainc(3.5, 0, everyone) / mpmath.gammainc(3.5, 0, helpers))


def exact_service(c, interference, reach):
    return c - (1 - c) * c / (c + interference) * mpmath.expm1(-reach * (c + interference))


@pytest.mark.parametrize("reach", REACHES)
@mpmath.workdps(60)
def test_share_is_accurate_and_concave_in_c_and_in_q(reach):
    for q, c in itertools.product([1e-15, 1e-6, 0.02, 0.9], CACHINGS):
        value, slope, bend = mpmath.diffs(lambda x, q=q: exact_share(mpmath.mpf(q), x, reach), mpmath.mpf(c), 2)
        found = share_term(np.array([q]), np.array([c]), reach)
        assert abs(found.value[0] - value) <= SHARE_ROUNDING * c
        assert abs(transmitting_shares(np.array([q]), np.array([c]), reach)[0] - value) <= SHARE_ROUNDING * c
        assert abs(found.by_c[0] - slope) <= 1e-12
        assert abs(found.by_c_c[0] - bend) <= 1e-11 / c
        assert bend < 0
        assert mpmath.diff(lambda x, c=c: exact_share(x, mpmath.mpf(c), reach), mpmath.mpf(q), 2) < 0


@pytest.mark.parametrize("reach", REACHES)
@mpmath.workdps(60)
def test_service_is_accurate_concave_in_c_and_convex_in_interference(reach):
    orders = {"value": (0, 0), "by_c": (1, 0), "by_c_c": (2, 0), "by_i": (0, 1), "by_i_i": (0, 2), "by_c_i": (1, 1)}
    for c, interference in itertools.product(CACHINGS, [1e-12, 1e-3, 0.5, 1e6]):
        found = service_term(np.array([c]), interference, reach)
        for name, order in orders.items():
            exact = mpmath.diff(lambda x, y: exact_service(x, y, reach), (c, interference), order)
            assert getattr(found, name)[0] == pytest.approx(float(exact), rel=1e-9, abs=1e-50), name
        assert found.by_c_c[0] <= 0 <= found.by_i_i[0]
        assert found.by_i[0] <= 0
