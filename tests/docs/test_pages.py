"""The manual's links lead somewhere and its configs are valid; tests/system runs them."""

import re
from pathlib import Path

import pytest

from d2dpipe.cell.parameters import DEFAULTS, PART_KINDS
from d2dpipe.cell.variables import PAPERS_MODEL, PER_CELL, PER_FILE, holds
from d2dpipe.pipeline.plan import Plan
from tests.common import ROOT
from tests.docs.examples import CONFIG_PAGES, EXAMPLE_CONFIGS, PAGES, TUTORIAL, name, write_config
from tests.docs.links import dead_links


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_and_paths_exist(page):
    text = page.read_text(encoding="utf-8")
    assert dead_links(page) == []
    if page == TUTORIAL:  # Its paths are in the reader's folder, where tests/system looks for them.
        return
    for path in re.findall(r"`((?:d2dpipe|workflow|tests|profiles|config)/[\w./]*)`", text):
        assert (ROOT / path).exists(), path


@pytest.mark.parametrize("source", CONFIG_PAGES + EXAMPLE_CONFIGS, ids=name)
def test_configs_plan(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = Plan([source if source in EXAMPLE_CONFIGS else write_config(source, Path())], {})
    assert all(sweep.cells for sweep in plan.study.sweeps.values())
    assert {figure.sweep for figure in plan.figures} == plan.study.sweeps.keys()


@pytest.mark.parametrize(
    ("page", "names"), [("docs/results.md", PER_CELL | PER_FILE), ("config/README.md", PART_KINDS["policy"].built_in)]
)
def test_every_variable_and_policy_is_described(page, names):
    text = (ROOT / page).read_text(encoding="utf-8")
    assert [each for each in names if f"`{each}`" not in text] == []


@pytest.mark.parametrize("variation", PAPERS_MODEL)
def test_the_table_of_which_variable_holds_is_true(variation):
    text = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    head, row = (
        re.search(rf"^\| {first} \|(.*)\|$", text, re.MULTILINE)[1] for first in ("Variation", f"`{variation}`")
    )
    for variables, said in zip(head.split("|"), row.split("|"), strict=True):
        for variable in re.findall(r"`(\w+)`", variables):
            assert holds(variable, DEFAULTS | {variation: "spaced" if variation == "scheduler" else "other"}) == (
                "yes" in said
            ), variable
