from pathlib import Path

import pytest

from d2dpipe.cell import source_files
from d2dpipe.cell.code_digest import code_of, meaning_of, users_code_of
from d2dpipe.cell.source_files import SourceCache, read_source
from tests.common import ROOT

SOURCE = '''"""About."""
import math

class Box:
    size: int = 2

def f(x, /, *rest, y=None):
    """Doc."""
    label = f"{x!r:>{y}} é {x=}" "tail" f"{x:.{y}f}"  # why
    match rest:
        case [None, *_]:
            return {**dict(a=1), "b": rest[1:]}
    return [math.sqrt(v) for v in rest if v > 1.0], label
'''


@pytest.fixture
def meaning(tmp_path):
    def meaning(source):
        (tmp_path / "m.py").write_text(source, encoding="utf-8")
        return meaning_of(tmp_path / "m.py")

    return meaning


def test_the_digest_is_the_same_under_every_python(meaning):
    """Python 3.11, 3.12 and 3.13 give this value, though they build different trees for the source."""
    assert meaning(SOURCE)[:16] == "42b476ea6cf42ff8"


@pytest.mark.parametrize(
    ("old", "new"),
    [("# why", "# because"), ("Doc.", "Other."), ('"""About."""', ""), ("v > 1.0", "(v>1.00)"), ("\n", "\r\n")],
)
def test_prose_and_layout_do_not_count(meaning, old, new):
    assert meaning(SOURCE.replace(old, new)) == meaning(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"), [("1.0", "1"), (">", "<"), ("tail", "tale"), ("[1:]", "[:1]"), ("y=None", "y"), ("!r", "!s")]
)
def test_any_change_of_meaning_counts(meaning, old, new):
    assert meaning(SOURCE.replace(old, new)) != meaning(SOURCE)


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


@pytest.mark.parametrize("line", ["import d2dpipe", "from d2dpipe import sweep"])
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


def test_the_cache_of_sources_follows_a_files_bytes_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    file = tmp_path / "m.py"

    def cached(source):
        file.write_text(source)
        cache = SourceCache()
        found = cache.read(file)
        cache.save()
        return found

    first = cached("import a.b")
    assert first == read_source(file) != cached("import a.c") == read_source(file)
    with monkeypatch.context() as without_parsing:
        without_parsing.delattr(source_files, "read_source")
        assert cached("import a.b") == first
    (stored,) = (tmp_path / "d2dpipe").iterdir()
    stored.write_text(stored.read_text()[:50])
    assert cached("import a.b") == first
