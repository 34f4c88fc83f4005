"""The shipped profiles on stand-ins for Slurm's commands, for what a Slurm without accounts cannot show.

No job ever runs here. Each stand-in is a shell script that notes its calls.
"""

import os
import re
import signal
import subprocess
from types import SimpleNamespace

import pytest
import yaml

from tests.common import ROOT
from tests.pipeline.project import wait_for

pytestmark = pytest.mark.system

BOTH_PROFILES = pytest.mark.parametrize("profile", ["slurm", "generic"])
ACCEPT = "echo $$ >> accepted; echo $$"
LIMIT = "echo 'sbatch: error: AssocMaxSubmitJobLimit' >&2; exit 1"


class Scheduler:
    def __init__(self, project):
        self.project = project
        self.runs = []
        (project / "bin").mkdir()
        (project / "accepted").touch()
        project.environment["PATH"] = f"{project / 'bin'}:{project.environment['PATH']}"
        for command in ("scontrol", "sinfo", "sacctmgr", "sshare", "scancel"):
            self.stand_in(command, "")
        self.stand_in("sbatch", ACCEPT)
        self.show_state("PENDING")

    def stand_in(self, command, script):
        path = self.project / f"bin/{command}"
        # A call is noted in one write, since calls overlap.
        path.write_text(f'#!/bin/sh\necho "$(echo "$*" | tr "\\n" " ")" >> {command}.calls\n{script}\n')
        path.chmod(0o755)

    def show_state(self, state, before=""):
        listing = f"{before}\nsed 's/$/|{state}/' accepted"
        self.stand_in("sacct", f'case "$*" in *JobIdRaw*) {listing} ;; esac')
        self.stand_in("squeue", f'case "$*" in *--jobs=*) {before}\necho {state.split()[0]} ;; *) {listing} ;; esac')

    def calls(self, command):
        path = self.project / f"{command}.calls"
        return path.read_text().splitlines() if path.exists() else []

    def accepted(self):
        return (self.project / "accepted").read_text().split()

    def start(self, profile, *flags, jobs=1):
        grid = {"policy": "uniform", "rc": list(range(10, 10 + jobs))}
        self.project.configure({"a": {"grid": grid, "figures": {}}}, cells_per_job=1)
        if profile == "slurm":
            flags += ("--slurm-init-seconds-before-status-checks", "1")
        self.runs.append(
            self.project.start("--profile", f"profiles/{profile}", "--seconds-between-status-checks=1", *flags)
        )
        return self.runs[-1]

    def interrupt(self, run):
        """Press Ctrl-C, which reaches the commands that are running too, and give the lines that follow."""
        printed = len(run.log.read_text())
        os.killpg(run.pid, signal.SIGINT)
        return self.project.finish(run, fails=True).text[printed:]

    def has_cancelled_all(self):
        """Each job is cancelled by its id, or by the name that it was submitted with."""
        cancelled = " ".join(self.calls("scancel")).split()
        names = [word.removeprefix("--name=") for word in cancelled if word.startswith("--name=")]
        by_name = all(any(name in call for name in names) for call in self.calls("sbatch"))
        return by_name or set(self.accepted()) <= set(cancelled)


@pytest.fixture
def scheduler(clone):
    scheduler = Scheduler(clone)
    yield scheduler
    for run in scheduler.runs:
        if run.poll() is None:
            os.killpg(run.pid, signal.SIGKILL)


@pytest.mark.parametrize(
    ("profile", "state"), [("slurm", "CANCELLED by 1000"), ("slurm", "PREEMPTED"), ("generic", "PREEMPTED")]
)
def test_a_job_that_is_cancelled_or_preempted_is_retried_and_then_fails(scheduler, profile, state):
    scheduler.show_state(state)
    run = scheduler.start(profile, "--retries=1")
    run.wait(120)
    assert "not there yet:\n  results/a.nc" in scheduler.project.finish(run, fails=True).text
    assert len(scheduler.accepted()) == 2


def test_squeue_is_asked_where_sacct_fails(scheduler):
    scheduler.show_state("FAILED")
    scheduler.stand_in("sacct", "echo 'Slurm accounting storage is disabled' >&2; exit 1")
    assert scheduler.start("slurm", "--retries=0").wait(120) == 1
    assert scheduler.calls("squeue")


@BOTH_PROFILES
def test_a_full_queue_costs_no_attempt_and_ctrl_c_ends_the_wait(scheduler, profile):
    # It refuses four submissions, and then takes just one.
    has_room = "[ $(wc -l < sbatch.calls) -gt 4 ] && mkdir taken 2>/dev/null"
    scheduler.stand_in("sbatch", f"if {has_room}; then {ACCEPT}; else {LIMIT}; fi")
    run = scheduler.start(profile, "--retries=0", jobs=2)
    wait_for(lambda: run.poll() is not None or len(scheduler.calls("sbatch")) > 7)
    assert run.poll() is None, run.log.read_text()
    assert "Interrupted" in scheduler.interrupt(run)
    assert run.log.read_text().count("lower `jobs` in the profile") == 1
    assert "Error" not in run.log.read_text()
    assert scheduler.accepted()
    assert scheduler.has_cancelled_all()


@BOTH_PROFILES
def test_any_other_refusal_fails_with_the_schedulers_words(scheduler, profile):
    scheduler.stand_in("sbatch", "echo 'sbatch: error: invalid partition specified' >&2; exit 1")
    assert "invalid partition" in scheduler.project.finish(scheduler.start(profile), fails=True).text


@BOTH_PROFILES
def test_ctrl_c_while_the_states_are_asked_for_cancels_every_job(scheduler, profile):
    scheduler.show_state("PENDING", before="[ $(wc -l < accepted) -lt 3 ] || { touch asking; sleep 30; }")
    scheduler.stand_in("scancel", "sleep 2.5; touch cancelled")
    run = scheduler.start(profile, jobs=3)
    wait_for((scheduler.project / "asking").exists)
    assert scheduler.interrupt(run).splitlines()[-2:] == [
        "Interrupted, with 0 of 3 cells done. All that was finished is kept.",
        "To go on, run the same command again.",
    ]
    assert "Error" not in run.log.read_text()
    assert scheduler.has_cancelled_all()
    assert (scheduler.project / "cancelled").exists()


@BOTH_PROFILES
def test_ctrl_c_during_a_submission_cancels_that_job_and_submits_no_more(scheduler, profile):
    scheduler.stand_in("sbatch", "echo $$ >> accepted; sleep 3; echo $$")
    run = scheduler.start(profile, jobs=8)
    wait_for(scheduler.accepted)
    assert "Interrupted" in scheduler.interrupt(run)
    assert len(scheduler.accepted()) < 8
    assert scheduler.has_cancelled_all()


def test_array_jobs_and_immediate_submission_are_refused_before_any_job(scheduler):
    for flags in (["--slurm-array-jobs", "all"], ["--immediate-submit", "--notemp"]):
        assert f"Error: {flags[0]}" in scheduler.project.finish(scheduler.start("slurm", *flags), fails=True).text
    assert not scheduler.calls("sbatch")


def test_the_sge_example_asks_for_the_jobs_memory_over_all_its_slots():
    _, _, example = (ROOT / "profiles/generic/config.yaml").read_text().partition("# SGE")
    settings = yaml.safe_load(re.sub("(?m)^# ", "", example.partition("\n")[2]))
    resources = SimpleNamespace(mem_mb=1001, runtime=3)
    command = settings["cluster-generic-submit-cmd"].format(threads=4, resources=resources)
    asked = subprocess.check_output(f"echo {command}", shell=True, text=True).split()
    assert {"h_vmem=251M", "h_rt=180"} <= set(asked)
