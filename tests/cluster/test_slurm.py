"""Both profiles on a real one-node Slurm."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest
import xarray as xr

from tests.common import users_environment
from tests.pipeline.project import FLAGS, POLICY, Project, wait_for
from tests.pipeline.releases import unpack_release

pytestmark = pytest.mark.cluster

LOCAL_SLURM = Path(__file__).with_name("local-slurm")
PROFILES = {
    "slurm": ["--slurm-init-seconds-before-status-checks", "2"],
    "generic": [],
}
GRID = {
    "policy": ["optimal", "mine.py:idea"],
    "R0": [1e5, 3e5, 1e6],
    "positions": ["poisson", "my_network.py:crowd"],
    "scheduler": "my_network.py:turns",
    "demand": "data/t.csv",
    "drops": 20,
    "side": 80,
}
# It raises at rc=30. At rc=40 it is killed, as for lack of memory, until its job has more than it had at first.
FAILING_POLICY = """
import os, subprocess
def idea(q, parameters):
    assert parameters.rc != 30 or not flag("broken").exists(), "not mended yet"
    if parameters.rc == 40:
        asked = subprocess.check_output(["squeue", "--noheader", "--format=%m", "--jobs", os.environ["SLURM_JOB_ID"]])
        memory, first = asked.decode().strip("M\\n"), flag("first")
        if not first.exists():
            first.write_text(memory)
        if float(memory) <= float(first.read_text()):
            os.kill(os.getpid(), 9)
    return q
"""
# From rc=3 on, it notes its job and waits for as long as the flag `hold` exists.
HELD_POLICY = """
import os, time
def idea(q, parameters):
    if parameters.rc >= 3 and flag("hold").exists():
        flag(f"held-{os.environ['SLURM_JOB_ID']}").touch()
        while flag("hold").exists():
            time.sleep(0.05)
    return q
"""


@pytest.fixture(scope="module")
def slurm():
    """The environment in which Slurm's commands reach it."""
    with tempfile.TemporaryDirectory(prefix="d2dpipe-slurm-") as folder:
        Path(folder).chmod(0o755)
        environment = users_environment()
        environment |= {"LOCAL_SLURM_DIR": folder, "LOCAL_SLURM_CPUS": "4", "SLURM_CONF": f"{folder}/slurm.conf"}
        environment["PATH"] = f"{folder}/bin:{environment['PATH']}"
        subprocess.run(["bash", LOCAL_SLURM, "up"], env=environment, check=True)
        yield environment
        subprocess.run(["bash", LOCAL_SLURM, "down"], env=environment, check=True)


def study_in(folder):
    project = Project.clone(folder)
    project.configure({"a": {"grid": GRID, "figures": {}}}, path="study/mine.yaml")
    (project / "study/mine.py").write_text(POLICY)
    shutil.copy(project / "config/examples/my_network.py", project / "study")
    (project / "study/data").mkdir()
    (project / "study/data/t.csv").write_text("name,n\n" + "".join(f"synthetic {i},{600 // i}\n" for i in range(1, 30)))
    return project


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    project = study_in(tmp_path_factory.mktemp("local"))
    project.snakemake("--configfile", "study/mine.yaml")
    return project.dataset("a")


class Cluster:
    def __init__(self, folder, profile, environment):
        self.project, self.profile, self.runs = study_in(folder), profile, []
        self.project.environment = environment

    def slurm(self, *command):
        return subprocess.check_output(command, env=self.project.environment, text=True).split()

    def flags(self, profiles="profiles"):
        waits = ("--seconds-between-status-checks", "1", "--latency-wait", "5")
        profile = ("--profile", f"{profiles}/{self.profile}", *PROFILES[self.profile])
        return (*profile, "--configfile", "study/mine.yaml", *waits)

    def queued_run(self, *flags, profiles="profiles"):
        """Start a run, and return once its analyses wait in the queue: one batch, and three cells of an own policy."""
        self.slurm("scontrol", "update", "PartitionName=local", "State=DOWN")
        run = self.project.start(*self.flags(profiles), *flags)
        self.runs.append(run)
        wait_for(lambda: run.poll() is not None or len(self.queue()) == 4)
        assert run.poll() is None, run.log.read_text()
        return run

    def held_run(self, distances):
        """Start a run whose jobs have three cells and the whole node each, and return once the first is held."""
        grid = {"policy": "mine.py:idea", "rc": distances, "N_f": 5}
        sweeps = {"a": {"grid": grid, "figures": {}}, "other": {"grid": {"policy": "uniform"}, "figures": {}}}
        self.project.configure(sweeps, path="study/mine.yaml", cells_per_job=3)
        (self.project / "study/mine.py").write_text(FLAGS + HELD_POLICY)
        self.project.flag("hold").touch()
        self.release()
        run = self.project.start("results/a.nc", *self.flags(), "--set-threads", "analyse=4")
        self.runs.append(run)
        wait_for(self.held_jobs)
        return run

    def held_jobs(self):
        return list(self.project.folder.glob("held-*"))

    def failures(self):
        store = self.project.store
        return [store.failure(entry) for _, entry in store.scan(store.packs()) if entry.failed]

    def queue(self):
        return self.slurm("squeue", "--noheader", "--format=%i")

    def release(self):
        self.slurm("scontrol", "update", "PartitionName=local", "State=UP")


@pytest.fixture(params=PROFILES)
def cluster(request, slurm, tmp_path):
    cluster = Cluster(tmp_path / "clone", request.param, slurm)
    yield cluster
    for run in cluster.runs:
        run.send_signal(signal.SIGINT)
        run.wait(120)
    cluster.slurm("scancel", "--partition=local")
    cluster.slurm("scontrol", "update", "PartitionName=local", "PreemptMode=CANCEL")


def test_numbers_equal_a_local_runs_despite_a_cancelled_job_and_edited_inputs(cluster, local):
    project, run = cluster.project, cluster.queued_run()
    cluster.slurm("scancel", cluster.queue()[0])
    config = (project / "study/mine.yaml").rename(project / "study/moved.yaml")
    if cluster.profile == "slurm":
        (project / "study/mine.yaml").write_text("sweeps: [broken")
    project.edit("study/data/t.csv", ",600", ",9000")
    cluster.release()
    outcome = project.finish(run)
    xr.testing.assert_identical(project.dataset("a"), local)
    assert outcome.cells == 12
    assert "Trying to restart job" in outcome.text
    assert project.snakemake("-n", "--configfile", config).cells == 12


def test_code_edited_in_the_queue_fails_only_its_own_cells(cluster):
    project, run = cluster.project, cluster.queued_run("--retries", "0", "--config", "drops=0")
    project.edit("study/mine.py", "**2", "**3")
    cluster.release()
    assert "mine.py was edited after this run started" in project.finish(run, fails=True).text
    assert len(project.records()) == 3


def test_a_failing_cell_costs_only_itself_and_a_killed_one_gets_more_memory(cluster):
    project, grid = cluster.project, {"policy": "mine.py:idea", "N_f": 5}
    sweeps = {"a": {"grid": grid | {"rc": [10, 20, 30, 40, 50]}}, "other": {"grid": grid | {"rc": [10, 60]}}}
    project.configure(sweeps, path="study/mine.yaml", cells_per_job=5)
    (project / "study/mine.py").write_text(FLAGS + FAILING_POLICY)
    project.flag("broken").touch()
    assert project.computes(*cluster.flags(), fails=True) == {"analyse": 5}
    assert "not mended yet\n  in the analysis of policy=mine.py:idea, R0=200000, rc=30," in project.outcome.text
    assert [path.name for path in project.folder.glob("results/*.nc")] == ["other.nc"]
    project.flag("broken").unlink()
    assert project.computes(*cluster.flags()) == {"analyse": 1}


def test_a_released_profile_works_and_a_runtime_is_for_one_own_cell(cluster, tmp_path):
    profiles = unpack_release(1, tmp_path / "old") / "profiles"
    flags = ("--set-resources", "analyse:runtime=60", "--config", "drops=0")
    run = cluster.queued_run(*flags, profiles=profiles)
    assert cluster.slurm("squeue", "--noheader", "--format=%l") == ["1:00:00"] * 4
    cluster.release()
    cluster.project.finish(run)
    assert cluster.project.dataset("a").p_self.count() == 12


def test_a_preempted_job_is_retried_and_ctrl_c_empties_the_queue_and_fails_no_cell(cluster):
    run = cluster.held_run([1, 3, 4, 2, 5, 6])
    cluster.slurm("sbatch", "--partition=urgent", "--cpus-per-task=4", "--output=/dev/null", "--wrap=true")
    wait_for(lambda: "Trying to restart job" in run.log.read_text() and len(cluster.held_jobs()) == 2)
    wait_for(lambda: len(cluster.queue()) == 2)
    assert "PREEMPTED" in cluster.slurm("squeue", "--noheader", "--states=all", "--format=%T")
    os.killpg(run.pid, signal.SIGINT)
    assert "Interrupted, with 2 of 6 cells done" in cluster.project.finish(run, fails=True).text
    wait_for(lambda: not cluster.queue(), seconds=60)
    assert cluster.failures() == []


def test_a_preempted_job_that_slurm_requeues_is_not_submitted_again(cluster):
    project = cluster.project
    cluster.slurm("scontrol", "update", "PartitionName=local", "PreemptMode=REQUEUE")
    run = cluster.held_run([2, 3, 4])
    (job,) = cluster.queue()
    cluster.slurm("sbatch", "--partition=urgent", "--cpus-per-task=4", "--output=/dev/null", "--wait", "--wrap=true")
    assert {"JobState=PENDING", "Restarts=1"} <= set(cluster.slurm("scontrol", "show", "job", job))
    project.flag("hold").unlink()
    cluster.slurm("scontrol", "update", f"JobId={job}", "StartTime=now")  # it would wait for two minutes
    assert "Trying to restart job" not in project.finish(run).text
    assert project.dataset("a").p_self.count() == 3
    assert cluster.failures() == []


@pytest.mark.parametrize("cluster", ["slurm"], indirect=True)
def test_the_job_of_a_killed_snakemake_ends_by_itself_and_its_cells_count(cluster):
    project, run = cluster.project, cluster.held_run([2, 3, 4])
    run.kill()
    run.wait()
    assert "Resuming an interrupted run" in project.command("run", "study/mine.yaml", "results/other.nc").text
    project.flag("hold").unlink()
    wait_for(lambda: not cluster.queue())
    assert cluster.failures() == []
    assert project.command("run", "study/mine.yaml", "-n").cells == 0
