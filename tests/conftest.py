import fcntl
import os
import pickle
import signal

import pytest
from hypothesis import settings

from tests.pipeline import study
from tests.pipeline.project import POLICY, Project

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A background job of a script starts with SIGINT ignored, and would hand that down to the runs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def clone(tmp_path):
    """A clone that has never run."""
    return Project.clone(tmp_path / "clone")


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """A clone, in a folder with an awkward name, and the outcome of running the small study in it. Do not change it.

    The workers of pytest-xdist share one run, through the folder that holds all their temporary folders.
    """
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with (shared / "first_run.pickle").open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not os.fstat(file.fileno()).st_size:
            pickle.dump(run_the_small_study(tmp_path_factory.mktemp("first")), file)
        file.seek(0)
        folder, outcome = pickle.load(file)
    return Project(folder), outcome


def run_the_small_study(parent):
    project = Project.clone(parent / "it's a {clone} $HOME run{1}")
    project.configure(study.sweeps(), study.DEFAULTS)
    (project / "config/mine.py").write_text(POLICY)
    return project.folder, project.snakemake()


@pytest.fixture
def done(first_run, tmp_path):
    """A clone that has run the small study."""
    return first_run[0].copy(tmp_path / "done")
