"""Which edits to a file of measures reach one of its functions."""

import pytest

from d2dpipe.cell.code_digest import mathematics_of

SOURCE = """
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


def changed_by(tmp_path, old, new, source=SOURCE):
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
        SOURCE + "TABLE = [second]",
        SOURCE + "TABLE = globals()",
        SOURCE + "import sys\nME = sys.modules[__name__]",
        SOURCE + "import helper",
        SOURCE + "import mine",
        SOURCE.replace("def second", "@registered\ndef second"),
    ],
    ids=["named", "globals", "modules", "imported back", "imports itself", "decorated"],
)
def test_a_measure_that_may_be_found_in_another_way_counts_for_all(tmp_path, source):
    (tmp_path / "helper.py").write_text("import mine")
    assert changed_by(tmp_path, "+ 3", "+ 4", source) == FUNCTIONS
