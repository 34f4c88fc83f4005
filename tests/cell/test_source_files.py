"""What a Python file means, and which edits to a file of measures reach one of its functions."""

import pytest

from d2dpipe.cell import source_files
from d2dpipe.cell.code_digest import mathematics_of, meaning_of
from d2dpipe.cell.source_files import SourceCache, read_source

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
MEASURES = """
LIMIT = 1

def policy(q, parameters):
    return q

def shared(x):
    return x + 0

def of_second(x):
    return x + 2

def first(drop, parameters):
    return shared(drop.second) > LIMIT

def second(drop, parameters):
    return of_second(shared(drop.rate)) + 3

second.units = "s"

def third(drop, parameters):
    return second(drop, parameters)
"""
FUNCTIONS = ("policy", "first", "second", "third")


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


def changed_by(tmp_path, old, new, source=MEASURES):
    file = tmp_path / "mine.py"

    def digests(text):
        file.write_text(text)
        return [mathematics_of((), [file], functions=[name]).digest for name in FUNCTIONS]

    assert old in source
    pairs = zip(FUNCTIONS, digests(source), digests(source.replace(old, new)), strict=True)
    return tuple(name for name, before, after in pairs if before != after)


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("> LIMIT", "< LIMIT", ("first",)),
        ("+ 3", "+ 4", ("second", "third")),
        ("x + 2", "x + 5", ("second", "third")),
        ("x + 0", "x + 1", ("first", "second", "third")),
        ("LIMIT = 1", "LIMIT = 2", FUNCTIONS),
        ("LIMIT = 1", "LIMIT = 1\ndef new(drop, parameters):\n    return 1\nnew.units = 'm'", ()),
    ],
)
def test_an_edit_reaches_the_functions_that_can_run_it(tmp_path, old, new, changed):
    assert changed_by(tmp_path, old, new) == changed


@pytest.mark.parametrize(
    "source",
    [
        MEASURES + "TABLE = [second]",
        MEASURES + "TABLE = globals()",
        MEASURES + "import sys\nME = sys.modules[__name__]",
        MEASURES + "import helper",
        MEASURES + "import mine",
        MEASURES.replace("def second", "@registered\ndef second"),
    ],
    ids=["named", "globals", "modules", "imported back", "imports itself", "decorated"],
)
def test_a_measure_that_may_be_found_in_another_way_counts_for_all(tmp_path, source):
    (tmp_path / "helper.py").write_text("import mine")
    assert changed_by(tmp_path, "+ 3", "+ 4", source) == FUNCTIONS
