"""Every kind of figure with the keys for a paper and with cases, in Python and in the workflow."""

import io
import pickle

import numpy as np
import pytest
from matplotlib.image import imread

import d2dpipe
from d2dpipe.figures.figure import draw
from d2dpipe.figures.theme import save
from tests.figures.helpers import GRID, ONE_CELL, ONE_PANEL, SMALL, planned, texts
from tests.figures.test_cases import CASES

pytestmark = [pytest.mark.system, pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")]

STUDY = """
theme: {font: No Such, rc: {savefig.dpi: 100}}
sweeps:
  s:
    grid:
      scheme: {mine: {policy: optimal}, plain: {policy: popularity, slots: 1}}
      R0: [200 kbps, 1 Mbps]
      positions: town.csv
      N_f: 20
      drops: 100
    measures: [rate]
    figures:
      gain: {y: rate_sim, baseline: plain, xlim: [100 kbps, null], size: [4, 3], labels: {mine: Ours}}
      rates: {kind: distribution, value: rate, style: R0}
      town: {kind: map, where: {R0: 1 Mbps, scheme: mine}}
"""


@pytest.fixture(scope="module")
def ds():
    return d2dpipe.sweep(**SMALL | GRID, measures=["rate"])


@pytest.fixture(scope="module")
def cases():
    return d2dpipe.sweep(**{"N_f": 30, "side": 100} | CASES)


@pytest.mark.parametrize("kind", [*ONE_PANEL, "validation", "schedule"])
def test_every_kind_takes_the_keys_and_keeps_them_through_a_pickle(ds, kind):
    keys = ONE_PANEL.get(kind, {"where": ONE_CELL})
    theme = {"font": "serif", "style": "darkgrid", "rc": {"pdf.fonttype": 3}}
    drawn = d2dpipe.plot(ds, kind=kind, **keys, xlabel="50%", ylabel="a_b", title=r"$\tau$", size=(4, 3), theme=theme)
    figure = pickle.loads(pickle.dumps(drawn))
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf")
    assert {"50%", "a_b", r"$\tau$"} <= texts(figure)
    assert figure.get_size_inches().tolist() == [4, 3]
    assert b"DejaVuSerif" in pdf.getvalue()
    assert b"DejaVuSans" not in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()


@pytest.mark.parametrize(
    "entry",
    [
        {"x": "rc", "hue": "site", "style": "scheme"},
        {"kind": "caching", "hue": "scheme", "row": "site", "where": {"rc": 20}},
        {"kind": "validation", "x": "scheme", "hue": "site", "where": {"rc": 20}},
        {"kind": "map", "col": "site", "where": {"rc": 20, "gamma": 2}},
        {"kind": "schedule", "where": {"rc": 20, "site": "indoor", "policy": "popularity", "slots": 1}},
    ],
    ids=lambda entry: entry.get("kind", "lines"),
)
def test_a_config_and_plot_show_the_same_of_cases(cases, entry):
    from_config = draw(cases, planned(entry, **CASES, policy=None), {}).figure
    assert texts(from_config) == texts(d2dpipe.plot(cases, **entry))
    assert all(ax.has_data() for ax in from_config.axes)


def test_the_workflow_draws_what_plot_does_and_a_new_look_computes_no_cell(clone):
    town = np.random.default_rng(0).integers(0, 80, (60, 2))
    np.savetxt(clone / "config/town.csv", town, "%d", ",", header="x,y", comments="")
    (clone / "config/config.yaml").write_text(STUDY)
    outcome = clone.snakemake()
    assert outcome.text.count("No Such") == 1
    assert "Warning for the figure s/gain and 2 more: the font 'No Such' is not installed" in outcome.text

    clone.edit("config/config.yaml", "font: No Such", "style: darkgrid")
    outcome = clone.snakemake()
    assert outcome.jobs["plot"] == 3
    assert not {"analyse", "simulate", "measure"} & outcome.jobs.keys()
    assert "Warning for the figure" not in outcome.text

    stored = d2dpipe.load(clone / "results/s.nc")
    assert "block" in stored.dims
    keys = {"y": "rate_sim", "baseline": "plain", "xlim": (1e5, None), "size": (4, 3), "labels": {"mine": "Ours"}}
    figure = d2dpipe.plot(stored, **keys, theme={"style": "darkgrid", "rc": {"savefig.dpi": 100}})
    save(figure, clone / "gain.png", "png")
    assert imread(clone / "gain.png").shape[:2] == (300, 400)
    assert np.array_equal(imread(clone / "gain.png"), imread(clone / "results/figures/s/gain.png"))
