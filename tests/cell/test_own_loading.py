"""Each file of a user's gets the helpers beside it, as they are now."""

import pickle
import sys
from contextlib import ExitStack

import pytest

import d2dpipe
from d2dpipe.cell.own.loading import imported, with_its_modules
from d2dpipe.support.copies import pickled_with_modules

IMPORTS = {
    "from lib import helper": "lib/helper.py",
    "import lib.helper; helper = lib.helper": "lib/helper.py",
    "from lib.deep import helper": "lib/deep/helper.py",
    "import lib as helper": "lib.py",
}


def write(folder, statement, value, lazy):
    helper = folder / IMPORTS[statement]
    helper.parent.mkdir(parents=True, exist_ok=True)
    helper.write_text(f"VALUE = {value}\n")
    top, inside = ("", statement) if lazy else (statement, "")
    (folder / "mine.py").write_text(f"{top}\ndef f(*arguments):\n    {inside}\n    return helper.VALUE\n")
    return folder / "mine.py"


def load(stack, file):
    return with_its_modules(stack.enter_context(imported(file, "own", [])).f, file.parent)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("statement", IMPORTS)
def test_an_edit_to_a_helper_is_seen_within_one_process(tmp_path, statement, lazy):
    for value in (1, 2):
        with ExitStack() as stack:
            assert load(stack, write(tmp_path, statement, value, lazy))() == value
    assert "lib" not in sys.modules


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("first", IMPORTS)
@pytest.mark.parametrize("second", IMPORTS)
def test_files_that_are_loaded_together_each_get_their_own_helper(tmp_path, first, second, lazy):
    (tmp_path / "c").mkdir()
    (tmp_path / "c/other.py").write_text("def f():\n    return 3\n")
    files = [write(tmp_path / "a", first, 1, lazy), write(tmp_path / "b", second, 2, lazy), tmp_path / "c/other.py"]
    with ExitStack() as stack:
        functions = [load(stack, file) for file in files]
        assert [function() for function in functions * 2] == [1, 2, 3] * 2


def test_a_folder_with_the_name_of_a_library_does_not_replace_it(tmp_path):
    (tmp_path / "pytest").mkdir()
    (tmp_path / "pytest/notes.py").touch()
    (tmp_path / "mine.py").write_text("import pytest")
    with imported(tmp_path / "mine.py", "own", []) as module:
        assert module.pytest is pytest


@pytest.mark.parametrize("n_jobs", [1, pytest.param(2, marks=pytest.mark.system)])
def test_a_sweep_of_two_files_gives_each_the_numbers_of_its_helper(tmp_path, n_jobs):
    def policy(folder, top):
        file = write(tmp_path / folder, "from lib import helper", top, lazy=False)
        file.write_text("from lib import helper\ndef f(q, parameters):\n    return 1.0 * (q == q[helper.VALUE])\n")
        return f"{file}:f"

    def offloading(*tops):
        policies = [policy(folder, top) for folder, top in zip("ab", tops, strict=True)]
        return d2dpipe.sweep(policy=policies, N_f=3, rc=[20, 30], n_jobs=n_jobs).p_offload.transpose("policy", ...)

    before, after = offloading(0, 2).values, offloading(2, 0).values
    assert (before[0] > before[1]).all()
    assert (after == before[::-1]).all()


def test_a_copy_of_a_notebooks_function_takes_along_a_folder_without_init(tmp_path):
    write(tmp_path, "from lib.deep import helper", 1, lazy=False).write_text("import lib.deep.helper")
    with imported(tmp_path / "mine.py", "own", []) as module:
        copy = pickled_with_modules(eval("lambda: lib.deep.helper.VALUE", {"lib": module.lib}))
    assert pickle.loads(copy)() == 1
