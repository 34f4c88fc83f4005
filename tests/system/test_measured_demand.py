"""Public files of demand, which are not shipped. MEASURED_DEMAND is a folder with them, or the first of them alone.

- fandango_scrape.csv: votes per film, from FiveThirtyEight's `data` repository.
- gli.trace.gz: a block trace by Song Jiang and Xiaodong Zhang, from the repository `ben-manes/caffeine`.
- webcachesim_test.tr: the test trace of Daniel S. Berger's `dasebe/webcachesim`.
"""

import os
from pathlib import Path

import pandas as pd
import pytest

import d2dpipe
from tests.inputs.files import pairs, read_path

pytestmark = pytest.mark.measured

TABLE = "fandango_scrape.csv"


def real(name):
    given = Path(os.environ["MEASURED_DEMAND"]).resolve(strict=True)
    path = given if given.is_file() and name == TABLE else given / name
    if not path.exists():
        pytest.skip(f"MEASURED_DEMAND has no {name}")
    return path


@pytest.mark.parametrize(
    ("name", "column", "n_requests", "n_items", "top"),
    [("gli.trace.gz", 1, 6015, 2529, [36, 20, 14]), ("webcachesim_test.tr", 2, 10492, 960, [1015, 540, 369])],
)
def test_a_trace_as_demand(name, column, n_requests, n_items, top):
    trace = real(name)
    demand = read_path(trace, item=column)
    assert (demand.counts.sum(), len(demand.items), demand.counts[:3].tolist()) == (n_requests, n_items, top)
    assert demand.warnings == ()
    counts = pd.read_csv(trace, sep=r"\s+", header=None, dtype=str)[column - 1].value_counts()
    assert dict(pairs(demand)) == counts.to_dict()
    from_file = d2dpipe.sweep(demand={"file": str(trace), "item": column})
    assert from_file.p_offload.item() == d2dpipe.sweep(demand=counts).p_offload.item()


def test_a_list_of_ids_is_not_silently_taken_for_counts():
    with pytest.warns(UserWarning, match=r"gli\.trace\.gz.*`item: 1`"):
        d2dpipe.sweep(demand=str(real("gli.trace.gz")))


def test_votes_as_demand(clone):
    table = str(real(TABLE))
    demand = {"file": table, "count": "votes", "item": "film"}
    grid = {"demand": demand, "R0": [2e5, 2e6], "policy": ["optimal", "popularity"], "world": "plane", "drops": 500}
    clone.configure({"films": {"grid": grid}})
    clone.snakemake()
    ds = clone.dataset("films")
    rows = pd.read_csv(table)
    votes = rows.groupby(rows.FILM.str.strip()).VOTES.sum().loc[lambda votes: votes > 0]
    assert ds.request_probability[0, 0].values == pytest.approx((votes / votes.sum())[ds["item"].values].values)
    assert ds.sizes["file"] == len(votes)
    assert (ds.p_offload.sel(policy="optimal") > ds.p_offload.sel(policy="popularity")).all()
    assert (abs(ds.p_offload_sim - ds.p_offload_refined) < 0.003 + 4 * ds.p_offload_sim_se).all()
    assert (clone / "results/figures/films/comparison.pdf").exists()
