"""A user's clone in a scratch folder, driven through the real Snakemake and the real command line."""

import compileall
import contextlib
import json
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from functools import cache

import xarray as xr
import yaml

from d2dpipe.pipeline.store import Store
from tests.common import ROOT, users_environment
from tests.pipeline.planned_jobs import planned_jobs

POLICY = "def idea(q, parameters):\n    return q**2 / (q**2).sum()\n"
# Own code and a test signal to each other through such files. C looks for them by a computed name, so they are no data.
FLAGS = """import ctypes, pathlib
class Flag(pathlib.PosixPath):
    def exists(self):
        return ctypes.CDLL(None).access(bytes(self), 0) == 0
def flag(name):
    return Flag(f'{name}.flag')
"""
# The flag `reversed` changes the caching, but not the cell's identity.
REVERSIBLE = FLAGS + "def idea(q, parameters):\n    return q[::-1] if flag('reversed').exists() else q\n"


@dataclass
class Outcome:
    status: int
    text: str

    @property
    def jobs(self):
        """How many jobs of each rule Snakemake set out to run."""
        counts = re.findall(r"^(analyse|simulate|collect|collect_partial|plot) +(\d+)$", self.text, re.MULTILINE)
        return Counter({rule: int(count) for rule, count in counts})

    @property
    def cells(self):
        """How many it said that it would compute."""
        return int(re.search(r"^([\d,]+) cells? to compute", self.text, re.MULTILINE)[1].replace(",", ""))


def copy_the_package(folder):
    """The copy takes the bytecode along, which saves it some seconds."""
    _compile_the_package()
    shutil.copytree(ROOT / "d2dpipe", folder / "d2dpipe", ignore=shutil.ignore_patterns("*.pyc.*"))


@cache
def _compile_the_package():
    compileall.compile_dir(ROOT / "d2dpipe", quiet=1)


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.environment = users_environment()

    @classmethod
    def clone(cls, folder):
        copy_the_package(folder)
        for name in ("workflow", "profiles", "config", "docs"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("Snakefile", "Makefile", "README.md"):
            shutil.copy(ROOT / name, folder)
        return cls(folder)

    def copy(self, folder):
        return Project(shutil.copytree(self.folder, folder))

    def __truediv__(self, name):
        return self.folder / name

    def flag(self, name):
        return self / f"{name}.flag"

    def configure(self, sweeps, defaults=None, path="config/config.yaml", **keys):
        (self / path).parent.mkdir(exist_ok=True)
        (self / path).write_text(yaml.safe_dump({"defaults": defaults, "sweeps": sweeps, **keys}, sort_keys=False))

    def edit(self, path, old, new):
        text = (self / path).read_text(encoding="utf-8")
        assert old in text
        (self / path).write_text(text.replace(old, new), encoding="utf-8")

    def start(self, *arguments, module="snakemake", **options):
        return self.start_program(sys.executable, "-m", module, *arguments, **options)

    def start_program(self, *command, **options):
        log = self / f"run-{time.monotonic_ns()}.txt"
        with log.open("w") as file:
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )
        process.log = log
        return process

    def finish(self, process, fails=False):
        outcome = Outcome(process.wait(timeout=600), process.log.read_text(encoding="utf-8"))
        assert bool(outcome.status) == fails, outcome.text
        return outcome

    def snakemake(self, *arguments, fails=False, **options):
        cores = () if {"--cores", "--profile"} & set(arguments) else ("--cores", "2")
        return self.finish(self.start(*arguments, *cores, **options), fails)

    def command(self, *arguments, fails=False):
        return self.finish(self.start(*arguments, module="d2dpipe"), fails)

    def dataset(self, sweep):
        return xr.load_dataset(self / f"results/{sweep}.nc")

    def would_run(self, *arguments):
        """The jobs of a dry run with one for each cell or shard, so that they count those."""
        flags = ("cells_per_job=1",) if "--config" in arguments else ("--config", "cells_per_job=1")
        return self.snakemake("-n", *arguments, *flags).jobs

    def planned_jobs(self, **overrides):
        """The same count without Snakemake, for a project whose package has not been edited."""
        with contextlib.chdir(self.folder):
            return planned_jobs(**overrides)

    def jobs_after_edits(self, paths):
        """For each of these Python files, the planned jobs if it alone gets a new function."""
        command = [sys.executable, "-m", planned_jobs.__module__, *paths]
        environment = self.environment | {"PYTHONPATH": str(ROOT)}
        return json.loads(subprocess.check_output(command, cwd=self.folder, env=environment))

    @property
    def store(self):
        return Store(self / "results/cells")

    def records(self):
        """Every finished step in the store, as its key and its entry."""
        return {(key, entry) for key, entry in self.store.scan(self.store.packs()) if not entry.failed}

    def computes(self, *arguments, **options):
        """Run the workflow, and count the analyses and shards that it stored."""
        before = self.records()
        self.outcome = self.snakemake(*arguments, **options)
        return Counter("simulate" if key.stop_drop else "analyse" for key, _ in self.records() - before)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result
