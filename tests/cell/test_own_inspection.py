"""A function's arguments are the same whether they are read from its text or from the function itself."""

import pytest

from d2dpipe.cell.own.inspection import FunctionInRole, Inspector
from d2dpipe.cell.own.part import OwnPart


def written_signature(file):
    return Inspector().guessed(FunctionInRole("policy", OwnPart("mine.py:f", "f", file), n_documented=2))


@pytest.mark.parametrize(
    "arguments",
    [
        "q, parameters",
        "q, parameters, gamma=-1.5, mode='plain', flag=False, anything=None",
        "q, parameters, hidden=1, /, keep: int | None = None, *rest, table: str, quoted: 'float' = None, **more",
        "*arguments, needed, pair=(1, 2)",
    ],
)
def test_the_text_gives_what_the_function_gives(tmp_path, arguments):
    source = f"def f({arguments}): pass"
    (tmp_path / "mine.py").write_text(source)
    names = {}
    exec(source, names)
    loaded = FunctionInRole("policy", OwnPart("f", "f", function=names["f"]), n_documented=2)
    assert written_signature(tmp_path / "mine.py") == Inspector().guessed(loaded)


def test_reading_the_text_runs_no_default_and_no_annotation(tmp_path):
    (tmp_path / "mine.py").write_text("def f(q, parameters, a=1 / 0, *, b: 1 / 0 = missing()): pass")
    signature = written_signature(tmp_path / "mine.py")
    assert (signature.names, signature.required, signature.certain) == (("a", "b"), (), True)


def test_arguments_that_python_refuses_are_uncertain(tmp_path):
    (tmp_path / "mine.py").write_text("def f(q, parameters, a, a): pass")
    assert not written_signature(tmp_path / "mine.py").certain
