import shutil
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
    """A clone, in a folder with an awkward name, and the outcome of running the small study in it. Do not change it."""
    project = Project.clone(tmp_path_factory.mktemp("first") / "it's a {clone} $HOME run{1}")
    project.configure(study.sweeps(), study.DEFAULTS)
    (project / "config/mine.py").write_text(POLICY)
    return project, project.snakemake()


@pytest.fixture
def done(first_run, tmp_path):
    """A clone that has run the small study."""
    return Project(shutil.copytree(first_run[0].folder, tmp_path / "done"))
