"""Which files a digest of code follows."""

from pathlib import Path

import pytest

from d2dpipe.cell.code_digest import code_of, mathematics_of, users_code_of
from tests.common import ROOT


def test_imports_are_followed_beside_a_users_file_and_into_the_package(tmp_path):
    (tmp_path / "kit").mkdir()
    sources = {
        "mine.py": "import numpy\ndef f():\n    from kit import near\n",
        "kit/__init__.py": "",
        "kit/near.py": "from . import far\nfrom d2dpipe.model.popularity import zipf\n",
        "kit/far.py": "",
        "unused.py": "",
    }
    for name, source in sources.items():
        (tmp_path / name).write_text(source)
    names = {Path(path).name for path in code_of([], [tmp_path / "mine.py"]).files}
    assert names == {"mine.py", "__init__.py", "near.py", "far.py", "popularity.py", "network.py"}


def test_a_helper_is_known_by_its_path(tmp_path):
    (tmp_path / "mine.py").write_text("import a.params, b.params")
    digests = set()
    for order in ("ab", "ba"):
        for value, folder in enumerate(order):
            (tmp_path / folder).mkdir(exist_ok=True)
            (tmp_path / folder / "params.py").write_text(f"X = {value}")
        digests.add(code_of([], [tmp_path / "mine.py"]).digest)
    assert len(digests) == 2


@pytest.mark.parametrize("line", ["import d2dpipe", "from d2dpipe import sweep", "import d2dpipe.model.network"])
def test_a_policy_that_can_call_sweep_follows_every_solver(line, tmp_path):
    (tmp_path / "mine.py").write_text(line)
    assert {"global_search.py", "max_hit.py"} <= {Path(path).name for path in code_of([], [tmp_path / "mine.py"]).files}


@pytest.mark.parametrize(
    "line",
    [
        'spec_from_file_location("helper", Path(__file__).parent / "lib" / "deep" / "helper.py")',
        'runpy.run_path("mine/lib/deep/helper.py")',
        'exec(open(os.path.join(os.path.dirname(__file__), "..", "mine/lib", "deep/helper.py")).read())',
        'd2dpipe.sweep(policy="mine/lib/deep/helper.py:f")',
    ],
)
def test_a_python_file_that_a_users_code_names_counts(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "mine"
    (folder / "lib/deep").mkdir(parents=True)
    (folder / "mine.py").write_text(f'{line}\nprint("missing.py", "", "{"x" * 300}")')

    def digest_after(name, source):
        (folder / "lib/deep" / name).write_text(source)
        return code_of([], [folder / "mine.py"]).digest

    assert digest_after("helper.py", "x = 1") == digest_after("other.py", "x = 2") != digest_after("helper.py", "x = 2")


def test_a_module_without_numbers_counts_for_own_code_that_imports_it(tmp_path):
    (tmp_path / "mine.py").write_text("from d2dpipe.cell.cost import cost_of")
    assert {"cost.py", "search_cost.py"} <= {Path(path).name for path in code_of([], [tmp_path / "mine.py"]).files}


def test_the_messages_and_annotations_of_own_code_count(tmp_path):
    """An annotation decides whether an own argument is given as a float, and own code may read its own errors."""
    digests = set()
    for source in (
        "def f(x): raise ValueError('a')",
        "def f(x): raise ValueError('b')",
        "def f(x: float): raise ValueError('a')",
    ):
        (tmp_path / "mine.py").write_text(source)
        digests.add(mathematics_of([], [tmp_path / "mine.py"]).digest)
    assert len(digests) == 3


def test_a_module_in_the_top_folder_of_a_clone_counts(tmp_path):
    (tmp_path / "mine.py").write_text("import tests.common")
    assert str(ROOT / "tests/common.py") in code_of([], [tmp_path / "mine.py"]).files


@pytest.mark.parametrize("name", ["d2dpipe.model.ofloading", "d2dpipe.modle.*", "d2dpipe.model.offloading.*", "model"])
def test_a_module_that_does_not_exist_is_refused(name):
    with pytest.raises(ModuleNotFoundError, match="does not exist"):
        code_of([name])


def test_a_users_code_has_their_helpers_but_nothing_of_the_package(tmp_path):
    (tmp_path / "mine.py").write_text("import d2dpipe, helper\n")
    (tmp_path / "helper.py").write_text("from d2dpipe.model import offloading\n")
    assert users_code_of(tmp_path / "mine.py").files.keys() == {str(tmp_path / "mine.py"), str(tmp_path / "helper.py")}
