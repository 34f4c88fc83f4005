"""Each flag does what Snakemake's manual says, or is refused at once. A run says whose study it works on."""

import subprocess
import sys
from pathlib import Path

import pytest

import d2dpipe
from tests.pipeline.project import Project

pytestmark = pytest.mark.system

DEFAULTS = {"N_f": 5, "side": 40, "policy": "uniform"}
SWEEPS = {"a": {"grid": {"rc": [20, 30], "drops": 2}, "figures": {}}, "b": {"grid": {"rc": 40}, "figures": {}}}
REPORT_FROM_PYTHON = """
from pathlib import Path
from snakemake import api
with api.SnakemakeApi() as snakemake:
    changed = api.ConfigSettings(config={"rc": 7})
    workflow = snakemake.workflow(api.ResourceSettings(cores=1), changed, snakefile=Path("Snakefile"))
    workflow.dag().create_report()
"""


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    project = Project.clone(tmp_path_factory.mktemp("flags"))
    project.configure(SWEEPS, DEFAULTS)
    project.first = project.snakemake("--omit-from", "simulate"), project.records()
    project.snakemake()
    return project


@pytest.fixture
def study(template, tmp_path):
    """This is a clone whose results are up to date."""
    return template.copy(tmp_path / "study")


def test_omit_from_runs_the_rest_and_names_what_it_leaves_out(template):
    outcome, records = template.first
    assert "leaves out these, which stay missing or out of date:\n  results/a.nc\n  results/a.csv\n" in outcome.text
    assert (outcome.jobs, len(records)) == ({"analyse": 2, "collect": 1}, 3)


def test_a_run_with_nothing_left_but_what_is_omitted_says_so_and_discards_nothing(study):
    before = study.records()
    assert "leaves out these" in study.snakemake("-R", "simulate", "--omit-from", "simulate").text
    assert study.records() == before


def test_forcing_only_the_analyses_is_refused_where_it_would_discard_simulations(study):
    before = study.records()
    assert "would not simulate it again" in study.snakemake("-R", "analyse", "--until", "analyse", fails=True).text
    assert study.records() == before
    assert study.computes("results/b.nc", "-R", "analyse", "--until", "analyse") == {"analyse": 1}


def test_two_partial_datasets_in_one_command(study):
    study.snakemake("results/a.partial.nc", "results/b.partial.nc")
    for sweep in "ab":
        with pytest.warns(UserWarning, match="partial"):
            assert d2dpipe.load(study / f"results/{sweep}.partial.nc").unfinished_cells == 0


def test_forcing_works_under_a_default_storage_provider(study):
    study.environment["PYTHONPATH"] = str(Path(__file__).with_name("storage_stand_in"))
    storage = ("--default-storage-provider", "here")
    before = study.records()
    assert study.computes("--forceall", *storage, "--default-storage-prefix", ".") == {"analyse": 3, "simulate": 2}
    assert study.records().isdisjoint(before)
    assert "Out of date" not in study.outcome.text
    assert "does not work" in study.snakemake(*storage, "--default-storage-prefix", "elsewhere", fails=True).text


def test_no_stale_report_comes_from_a_profile_or_from_python(study):
    (study / "reporting").mkdir()
    (study / "reporting/config.yaml").write_text("report: report.html\n")
    assert (
        "does not follow this config" in study.snakemake("--profile", "reporting", "--config", "rc=7", fails=True).text
    )
    from_python = subprocess.run([sys.executable, "-c", REPORT_FROM_PYTHON], cwd=study.folder, capture_output=True)
    assert b"does not follow this config" in from_python.stderr
    assert not (study / "report.html").exists()


def test_a_report_after_the_run_shows_the_new_results(study):
    study.snakemake("--report", "report.html", "--report-after-run", "--config", "drops=0")
    assert (study / "report.html").exists()


def test_the_summary_tells_current_from_outdated_and_an_archive_is_refused(study):
    study.edit("config/config.yaml", "rc: 40", "rc: 50")
    rows = {row[0]: row[-2:] for row in (line.split("\t") for line in study.snakemake("--summary").text.splitlines())}
    assert rows["results/a.nc"] == ["ok", "no update"]
    assert rows["results/b.nc"][-1] == "update pending"
    assert "Error: --archive" in study.snakemake("--archive", "study.tar", fails=True).text


def test_a_second_config_with_the_same_sweep_names_the_first(study):
    study.configure({"b": {"grid": {"rc": 50}, "figures": {}}}, DEFAULTS, path="config/second.yaml")
    text = study.command("run", "config/second.yaml").text
    assert "it replaces results/b.nc and its figures, which were made by config/config.yaml" in text
    back = study.snakemake("-n")
    assert "which were made by config/second.yaml" in back.text
    assert (back.cells, back.jobs) == (0, {"collect": 1})
    assert "Warning" not in study.command("status", "config/second.yaml", "--config", "rc=60").text


def test_a_folder_without_a_config_gets_the_clones_study_and_is_told_so_first(template, tmp_path):
    empty = Project(tmp_path)
    empty.environment["PYTHONPATH"] = str(template.folder)
    outcome = empty.command("run", "-n")
    first_line = outcome.text.splitlines()[0]
    assert first_line.startswith("This folder has no config/config.yaml")
    assert first_line.endswith("d2dpipe init")
    assert outcome.cells == 3
