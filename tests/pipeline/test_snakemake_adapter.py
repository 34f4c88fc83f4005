"""Each thing that the adapter assumes of Snakemake's insides, tried on a small workflow that has only the adapter.

tests/system/test_queue.py tries what it assumes of the executor plugins, and test_flags.py there of storage providers.
"""

import importlib.metadata
import json
import tomllib
from pathlib import Path

import pytest

from d2dpipe.pipeline import snakemake_adapter
from d2dpipe.pipeline.snakemake_adapter import TESTED_VERSIONS
from tests.common import ROOT
from tests.pipeline.project import Project

SNAKEFILE = """
import atexit, json, os, threading
from pathlib import Path
from d2dpipe.pipeline.snakemake_adapter import Snakemake

adapter = Snakemake(workflow)
seen = {"calls": [], "place": [adapter.is_main_process, adapter.is_module, str(adapter.root)]}
run = os.environ["RUN"]

def before_dag():
    seen["calls"].append("before_dag")
    seen["purpose"] = adapter.purpose.name
    seen["asked"] = [sorted(adapter.forced_rules()), adapter.rules_with_runtime_set(), adapter.attempts()]
    seen["capacity"] = [adapter.is_dry_run, adapter.is_cluster, adapter.workers]
    manifest = adapter.root / f".snakemake/d2dpipe/{run}/any.manifest"
    manifest.parent.mkdir(parents=True, exist_ok=True)
    manifest.touch()
    os.utime(manifest, (0, 0))

def after_dag():
    seen["calls"].append("after_dag")
    seen["in_graph"] = sorted(path.name for path in adapter.outputs_in_graph())
    seen["to_make"] = sorted(path.name for path in adapter.outputs_to_make())
    adapter.sign_locks("signature")

def start():
    seen["calls"].append("start")
    adapter.follow(
        before_dag, after_dag, lambda: seen["calls"].append("locked_out"), lambda: seen["calls"].append("unlocked")
    )
    atexit.register(lambda path=Path("seen.json").absolute(): path.write_text(json.dumps(seen)))
    return seen

seen = adapter.once_for_root(start)
if not adapter.is_module:
    overrides, seen["assignments"] = adapter.overrides()
    seen["config"] = [[path.name for path in adapter.take_config_files()], overrides]
    seen["config_again"] = adapter.take_config_files()
    adapter.show_in_report({"shown": 1})
    seen["report_config"] = config
    adapter.filter_messages(lambda: None)

rule collect:
    input: f".snakemake/d2dpipe/{run}/any.manifest", ".snakemake/d2dpipe/1/simulate/0.receipt"
    output: "results/a.nc"
    params: run=run
    shell: "cat .snakemake/locks/* > {output} # " + run

rule analyse:
    output: ".snakemake/d2dpipe/{run}/analyse/{batch}.receipt"
    shell: "touch {output}"

rule simulate:
    input: ".snakemake/d2dpipe/{run}/analyse/{batch}.receipt"
    output: ".snakemake/d2dpipe/{run}/simulate/{batch}.receipt"
    shell: "touch {output}"

def timers():
    return sum(isinstance(t, threading.Timer) and not t.finished.is_set() for t in threading.enumerate())

onstart:
    adapter.start_jobs(Path(), print)
    workflow.scheduler._schedule_reevalutation(600)

onsuccess:
    before = timers()
    adapter.end_jobs()
    seen["timers"] = [before > 0, timers()]
"""
MODULES = """
module one:
    snakefile: "Snakefile"
    prefix: "pre"
module two:
    snakefile: "Snakefile"
    prefix: "pre"
use rule * from one as one_*
use rule analyse from one as one_analyse with:
    retries: 1
"""


class Small(Project):
    def __init__(self, folder):
        super().__init__(folder)
        self.environment |= {"PYTHONPATH": str(ROOT), "RUN": "1"}
        (self / "Snakefile").write_text(SNAKEFILE)

    def look(self, *arguments, fails=False):
        """Run Snakemake, and give what the adapter saw and what was printed."""
        text = self.snakemake(*arguments, fails=fails).text
        return json.loads((self / "seen.json").read_text()) | {"text": text}

    def lock(self, name, line):
        (self / ".snakemake/locks").mkdir(parents=True, exist_ok=True)
        (self / f".snakemake/locks/{name}").write_text(f"{line}\n")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """Its folder's name would be a pattern to Snakemake."""
    folder = tmp_path_factory.mktemp("small") / "run{1}"
    folder.mkdir()
    return Small(folder)


@pytest.fixture(scope="module")
def run(small):
    """This is a real run, while another workflow holds a lock in the folder."""
    (small / "c.yaml").write_text("a: 1\n")
    small.lock("0.output.lock", "theirs.txt")
    flags = ("--retries", "2", "--set-resources", "simulate:runtime=5", "--configfile", "c.yaml", "--config", "bb=2")
    return small.look(*flags)


@pytest.fixture(scope="module")
def module(tmp_path_factory):
    project = Small(tmp_path_factory.mktemp("module"))
    (project / "Parent").write_text(MODULES)
    flags = ("-s", "Parent", "-n", "--jobs", "7", "-R", "one_analyse", "--until", "one_analyse")
    return project.look("pre/results/a.nc", *flags)


@pytest.mark.parametrize(("package", "tested"), TESTED_VERSIONS.items())
def test_only_the_tested_minor_version_is_allowed(package, tested, monkeypatch):
    major, minor = map(int, tested.split("."))
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    (requirement,) = (line for line in requirements if line.startswith(f"{package}>={tested}"))
    assert requirement.endswith(f",<{major}.{minor + 1}")
    snakemake_adapter.check_version(package)
    for other in (f"{major}.{minor + 1}.0", f"{tested}0.0"):
        monkeypatch.setattr(importlib.metadata, "version", lambda name, other=other: other)
        with pytest.raises(ValueError, match=f"works with {package} {tested}, and this is {other}. Install"):
            snakemake_adapter.check_version(package)


def test_the_command_line_is_read_as_snakemake_reads_it(tmp_path):
    assert snakemake_adapter.parse_command_line(["a", "-d", "out", "-j", "2"]) == (["a"], Path("out"), True, False)
    assert snakemake_adapter.parse_command_line(["-n"]) == ([], Path(), False, False)
    assert snakemake_adapter.parse_overrides(["drops=0", "policy=[a, b]"]) == {"drops": 0, "policy": ["a", "b"]}
    (tmp_path / "config.yaml").write_text("configfile: mine.yaml\n")
    assert snakemake_adapter.profile_names_a_config(["--profile", str(tmp_path)])
    assert not snakemake_adapter.profile_names_a_config([])


def test_a_module_is_told_from_the_main_snakefile_and_has_its_prefix(run, module):
    assert (run["place"], module["place"]) == ([True, False, "."], [True, True, "pre"])


def test_a_module_that_is_used_twice_is_one_run(module):
    assert module["calls"].count("start") == 1


@pytest.mark.system
def test_two_modules_with_one_prefix_are_told_apart(tmp_path):
    project = Small(tmp_path)
    (project / "Parent").write_text(f"{MODULES}use rule * from two as two_*\n")
    assert "two modules of d2dpipe have the same prefix" in project.look("-s", "Parent", "-n", fails=True)["text"]


def test_config_files_and_overrides_are_kept_apart_and_the_files_can_be_taken_away(run):
    assert (run["config"], run["config_again"]) == ([["c.yaml"], {"bb": 2}], [])
    assert run["assignments"] == ["bb=2"]


def test_the_config_of_the_report_can_be_replaced(run):
    assert run["report_config"] == {"shown": 1}


def test_the_graph_is_built_in_one_call_also_for_a_module_and_a_dry_run(run, module):
    assert run["calls"] == module["calls"] == ["start", "before_dag", "after_dag"]


def test_the_rules_settings_are_known_before_the_graph_is_built(run, module):
    assert (run["asked"], module["asked"]) == ([[], ["simulate"], 3], [["analyse"], [], 1])


def test_a_cluster_is_told_from_a_workstation_even_in_a_dry_run(run, module):
    assert (run["capacity"], module["capacity"]) == ([False, False, 2], [True, True, 7])


def test_the_graph_has_only_the_jobs_that_the_flags_leave(run, module):
    assert (run["to_make"], module["to_make"]) == (["0.receipt", "0.receipt", "a.nc"], ["0.receipt"])


def test_routine_messages_can_be_hidden_and_still_reach_the_log(small, run):
    log = min(small.folder.glob(".snakemake/log/*")).read_text()
    for routine in ("Select jobs", "Finished jobid", "localrule collect", "Provided cores", "Using shell"):
        assert routine in log
        assert routine not in run["text"]
    assert "Job stats" in run["text"]


def test_the_schedulers_timer_can_be_cancelled(run):
    assert run["timers"] == [True, 0]


def test_both_locks_are_signed_and_only_they_go_at_the_end(small, run):
    assert (small / "results/a.nc").read_text().splitlines().count("signature") == 2
    assert [path.name for path in small.folder.glob(".snakemake/locks/*")] == ["0.output.lock"]


def test_new_inputs_parameters_and_code_are_no_change_for_a_job_with_a_manifest(small, run, monkeypatch):
    monkeypatch.setitem(small.environment, "RUN", "2")
    seen = small.look("--summary")
    (row,) = (line.split("\t") for line in seen["text"].splitlines() if line.startswith("results/a.nc"))
    assert (seen["purpose"], row[-2:]) == ("LISTING", ["ok", "no update"])
    assert (seen["in_graph"], seen["to_make"]) == (run["to_make"], [])


@pytest.mark.system
def test_a_report_is_told_from_a_run_however_it_was_asked_for(small, run):
    (small / "reporting").mkdir()
    (small / "reporting/config.yaml").write_text("report: report.html\n")
    assert (run["purpose"], small.look("--profile", "reporting")["purpose"]) == ("RUN", "REPORT")


@pytest.mark.system
def test_a_locked_folder_and_its_unlocking_are_noticed(tmp_path):
    project = Small(tmp_path)
    project.lock("0.output.lock", "results/a.nc")
    assert project.look(fails=True)["calls"][-1] == "locked_out"
    assert project.look("--unlock")["calls"] == ["start", "unlocked"]
    assert not list(project.folder.glob(".snakemake/locks/*"))
