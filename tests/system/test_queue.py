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
from tests.pipeline.releases import unpack_release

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

    def start(self, profile, *flags, jobs=1, profiles="profiles"):
        grid = {"policy": "uniform", "rc": list(range(10, 10 + jobs))}
        self.project.configure({"a": {"grid": grid, "figures": {}}}, cells_per_job=1)
        if profile == "slurm":
            flags += ("--slurm-init-seconds-before-status-checks", "1")
        self.runs.append(
            self.project.start("--profile", f"{profiles}/{profile}", "--seconds-between-status-checks=1", *flags)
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


def test_a_requeued_job_is_not_submitted_again_while_sacct_shows_its_last_run(scheduler):
    scheduler.stand_in("sacct", "case $* in *JobIdRaw*) sed '1s/$/|PREEMPTED/; 2s/$/|NODE_FAIL/' accepted ;; esac")
    scheduler.stand_in("squeue", "sed 's/$/|PENDING/' accepted")
    run = scheduler.start("slurm", "--retries=0", jobs=2)
    wait_for(lambda: run.poll() is not None or len(scheduler.calls("squeue")) > 1)
    assert run.poll() is None, run.log.read_text()
    assert "Error" not in run.log.read_text()


@pytest.mark.parametrize("release", [None, 1])
def test_a_job_on_another_cluster_is_followed_and_cancelled_there(scheduler, release, tmp_path):
    profiles = unpack_release(release, tmp_path / "old") / "profiles" if release else "profiles"
    scheduler.stand_in("sbatch", 'echo $$ >> accepted; echo "$$;far"')
    # The first job ends without its output, and the second stays.
    state = "echo 'CLUSTER: far'; case $* in *=$(head -1 accepted)\\ *) echo COMPLETED ;; *) echo RUNNING ;; esac"
    scheduler.stand_in("squeue", f"case $* in *--clusters=far*) {state} ;; *) echo Invalid job id ;; esac")
    run = scheduler.start("generic", "--retries=1", "--latency-wait=0", profiles=profiles)
    wait_for(lambda: run.poll() is not None or len(scheduler.calls("squeue")) > 2)
    assert run.poll() is None, run.log.read_text()
    scheduler.interrupt(run)
    _, second = scheduler.accepted()
    assert [call.split() for call in scheduler.calls("scancel")] == [["--clusters=far", second]]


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
    # The first refusals came while none of the run's jobs was queued.
    assert run.log.read_text().count("the account or the partition may be") == 1
    assert run.log.read_text().count("\n  sbatch: error: AssocMaxSubmitJobLimit\n") == 2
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


@pytest.mark.parametrize(("threads", "mem_mb", "measured_virtual_mb"), [(1, 451, 878), (1, 801, 1091), (4, 801, 1683)])
def test_the_sge_example_asks_for_the_jobs_virtual_memory_over_all_its_slots(threads, mem_mb, measured_virtual_mb):
    _, _, example = (ROOT / "profiles/generic/config.yaml").read_text().partition("# SGE")
    settings = yaml.safe_load(re.sub("(?m)^# ", "", example[example.index("# cluster-generic") :]))
    resources = SimpleNamespace(mem_mb=mem_mb, runtime=3)
    command = settings["cluster-generic-submit-cmd"].format(threads=threads, resources=resources)
    asked = subprocess.check_output(f"echo {command}", shell=True, text=True)
    assert "h_rt=180" in asked.split()
    megabytes_a_slot = int(re.search(r"h_vmem=(\d+)M", asked)[1])
    assert 1.25 * measured_virtual_mb < threads * megabytes_a_slot < 2 * measured_virtual_mb
