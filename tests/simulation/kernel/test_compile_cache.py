"""The cache is tried in real processes, beside a stand-in kernel that compiles in a moment and says when it does."""

import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from d2dpipe.simulation.kernel.compile_cache import PLAIN_PYTHON
from tests.common import ROOT

KERNEL = ROOT / "d2dpipe/simulation/kernel"
HELPER = """
import os, signal
from numba.extending import overload

def helper(x): ...

@overload(helper)
def _compile(x):
    print("compiling", flush=True)
    if "DIE_COMPILING" in os.environ:
        os.kill(os.getpid(), signal.SIGKILL)
    return lambda x: x + 1
"""
ENTRY = """
import numba
from kernel.helper import helper

@numba.njit
def entry(x):
    return helper(x)
"""
JOB = """
import os, resource
from kernel.compile_cache import ensure_compiled
from kernel.entry import entry

if "FULL_DISK" in os.environ:
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
ensure_compiled(entry, (1,))
print(entry(1))
"""


class Install:
    def __init__(self, root):
        self.root, self.code = root, root / "install"
        (self.code / "kernel").mkdir(parents=True)
        (root / "tmp").mkdir()
        shutil.copy(KERNEL / "compile_cache.py", self.code / "kernel")
        for name, text in {"kernel/helper.py": HELPER, "kernel/entry.py": ENTRY, "job.py": JOB}.items():
            (self.code / name).write_text(text)

    def start(self, **variables):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
        places = {"HOME": str(self.root / "home"), "TMPDIR": str(self.root / "tmp")}
        command = [sys.executable, "-B", self.code / "job.py"]
        return subprocess.Popen(command, env=inherited | places | variables, stdout=subprocess.PIPE, text=True)

    def run(self, **variables):
        return finish(self.start(**variables))


def finish(job):
    """Whether the job compiled, and its answer."""
    words = job.communicate()[0].split()
    assert job.returncode == 0
    return "compiling" in words, int(words[-1])


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


@pytest.mark.system
def test_jobs_that_start_together_compile_once_and_again_for_an_edit_or_another_processor(install):
    before = set(install.code.rglob("*"))
    jobs = [install.start() for _ in range(3)]
    assert sorted(finish(job) for job in jobs) == [(False, 2), (False, 2), (True, 2)]
    assert set(install.code.rglob("*")) == before

    assert install.run(NUMBA_CPU_NAME="generic") == (True, 2)
    assert len(list(install.root.glob("home/.cache/d2dpipe/*"))) == 2

    (install.code / "kernel" / "helper.py").write_text(HELPER.replace("x + 1", "x + 2"))
    assert install.run() == (True, 3)


@pytest.mark.system
def test_a_copy_of_the_source_shares_the_compiled_code(install):
    assert install.run() == (True, 2)
    install.code = shutil.copytree(install.code, install.root / "copy", copy_function=shutil.copy)
    assert install.run() == (False, 2)


@pytest.mark.system
def test_a_kill_a_full_disk_and_a_damaged_entry_cost_only_a_compilation(install):
    killed = install.start(DIE_COMPILING="")
    killed.communicate()
    assert killed.returncode == -signal.SIGKILL
    assert install.run(FULL_DISK="") == install.run() == (True, 2)
    (entry,) = install.root.rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:100])
    assert [install.run(), install.run()] == [(True, 2), (False, 2)]


@pytest.mark.system
def test_without_a_home_the_cache_is_in_a_private_temporary_folder_or_nowhere(install):
    (install.root / "home").touch()
    assert install.run() == (True, 2)
    assert list(install.root.glob("tmp/**/*.nbc"))
    (install.root / "tmp" / f"d2dpipe-{os.getuid()}").chmod(0o777)
    assert install.run() == (True, 2)


def test_the_kernel_imports_nothing_that_the_cache_does_not_watch():
    compiled = [path for path in KERNEL.rglob("*.py") if path.stem not in PLAIN_PYTHON]
    watched = {f"d2dpipe.simulation.kernel.{path.stem}" for path in compiled}
    for path in compiled:
        assert path.parent == KERNEL
        assert set(re.findall(r"(?:from|import) (d2dpipe\S*)", path.read_text())) <= watched
