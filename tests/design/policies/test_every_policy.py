import importlib
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as budget

from d2dpipe.cell.parameters import PART_KINDS
from d2dpipe.design import policies
from d2dpipe.design.upper_bound import offloading_bound
from d2dpipe.model.offloading import offloading_probability
from d2dpipe.model.popularity import zipf
from tests.common import ROOT, network
from tests.design.cases import assert_is_caching, settings

NAMES = PART_KINDS["policy"].built_in
CLOSED_FORMS = ["lower_bound", "max_hit", "most_popular", "popularity", "uniform"]


def place(name, q, setting):
    options = {"starts": 3, "seed": 0, "n_jobs": 1} if name == "interior_point" else {}
    return importlib.import_module(f"{policies.__name__}.{name}").place(q, setting, **options)


@pytest.mark.parametrize("examples", [50, pytest.param(200, marks=pytest.mark.system)])
def test_every_policy_gives_a_caching_and_none_beats_optimal_or_the_bound(examples):
    budget(max_examples=examples)(given(settings())(assert_none_beats_optimal_or_the_bound))()


def assert_none_beats_optimal_or_the_bound(case):
    q, setting = case
    q.flags.writeable = False
    cachings = {name: place(name, q, setting) for name in NAMES}
    for c in cachings.values():
        assert_is_caching(c, q, setting)
    values = {name: offloading_probability(q, c, setting) for name, c in cachings.items()}
    assert values["optimal"] >= max(values.values()) - 1e-10
    assert max(values.values()) <= offloading_bound(q, setting, cachings["optimal"]) <= 1


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("cache_size", [7, 8, 10**20])
def test_a_cache_as_large_as_the_catalogue_holds_all_of_it(name, cache_size):
    assert place(name, zipf(7, 500), network(cache_size=cache_size)).tolist() == [1] * 7


@pytest.mark.parametrize("name", [*CLOSED_FORMS, "optimal"])
def test_a_million_files(name):
    q = zipf(10**6, 0.8)
    setting = network(cache_size=3 if name in ("optimal", "max_hit") else 333_333)
    assert_is_caching(place(name, q, setting), q, setting)


def test_results_ignore_blas_threads_and_policies_import_nothing_heavy():
    script = """
import hashlib, sys
from d2dpipe.design.policies import interior_point, lower_bound, max_hit, most_popular
from d2dpipe.design.policies import optimal, popularity, uniform
from d2dpipe.design.upper_bound import offloading_bound
from d2dpipe.model.popularity import zipf
from tests.common import network
q, setting = zipf(20_000, 0.8), network(cache_size=4)
cachings = [policy.place(q, setting) for policy in (lower_bound, max_hit, popularity, optimal)]
print(offloading_bound(q, setting, cachings[-1]).hex())
cachings.append(interior_point.place(q, setting, starts=1, seed=0, n_jobs=1))
print([hashlib.sha256(c).hexdigest() for c in cachings])
assert not {"joblib", "numba", "scipy.optimize"} & set(sys.modules)
"""

    def run(threads):
        environment = os.environ | dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], threads)
        return subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment)

    assert run("1") == run("4")


@pytest.mark.parametrize("name", ["lower_bound", "max_hit", "optimal", "interior_point"])
def test_without_links_the_top_files_are_cached(name):
    setting = network(R0=1e12, rc=0, cache_size=2)
    np.testing.assert_array_equal(place(name, zipf(5, 1), setting), [1, 1, 0, 0, 0])
