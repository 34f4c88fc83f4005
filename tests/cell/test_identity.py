"""Only mathematics identifies a step: which edits to d2dpipe recompute a cell, and which do not."""

import ast
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from d2dpipe.cell import source_files
from d2dpipe.cell.cells import cell_at
from d2dpipe.cell.code_digest import DECLARATIONS, NO_NUMBERS, code_of, mathematics_of
from d2dpipe.cell.identity import Identities, modules_run_by
from d2dpipe.cell.parameters import DEFAULTS, PART_KINDS, Point
from d2dpipe.support.installation import PACKAGE
from tests.cell.planning import steps_of

ADDITION = "\n\ndef added():\n    return 1\n"
MATHEMATICAL_PACKAGES = ("model.*", "simulation.*", "design.*", "cell.steps.*", "cell.own.calling")


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    """One step of each sort. The policy of `sweeping` imports d2dpipe, and that of `own` does not."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "own.py").write_text("def f(q, parameters): ...")
    (folder / "sweeping.py").write_text("import d2dpipe\ndef f(q, parameters): ...")

    def of(**values):
        cell = cell_at(0, Point(DEFAULTS | {"drops": 9} | values), 4, None)
        return steps_of(replace(cell, measures=("rate",)))

    return {
        **dict(zip(("analysis", "simulation", "measure"), of(), strict=True)),
        "precision": of(precision=0.01)[1],
        "search": of(objective="simulation")[0],
        **{name: of(policy=PART_KINDS["policy"].read(f"{folder}/{name}.py:f"))[0] for name in ("own", "sweeping")},
    }


@pytest.fixture
def recomputed(steps, monkeypatch):
    """Name the steps whose identity changes if these files of the package read differently. None is written to."""

    def identities():
        return {name: Identities().of(step)[0] for name, step in steps.items()}

    def recomputed(pattern, edit=lambda text: text + ADDITION):
        before = identities()
        files = list(PACKAGE.glob(pattern))
        edited = {file: edit(file.read_text(encoding="utf-8")).encode() for file in files}
        assert any(source != file.read_bytes() for file, source in edited.items())
        monkeypatch.setattr(source_files, "bytes_of", lambda file: edited.get(file) or file.read_bytes())
        monkeypatch.setattr(source_files.SourceCache, "save", lambda cache: None)
        return {name for name, identity in identities().items() if identity != before[name]}

    return recomputed


@pytest.mark.parametrize(
    "pattern",
    [
        *("support/*.py", "figures/**/*.py", "pipeline/**/*.py", "commands/*.py", "study/*warnings.py"),
        *("cell/cost.py", "simulation/cost.py", "design/search_cost.py", "simulation/checks.py"),
        *("cell/run.py", "cell/context.py", "study/computing.py", "study/parallel.py"),
        *("cell/own/data_files/*.py", "cell/code_digest.py", "simulation/kernel/compile_cache.py"),
    ],
)
def test_code_that_talks_waits_watches_or_draws_recomputes_nothing(recomputed, pattern):
    assert recomputed(pattern) == set()


@pytest.mark.parametrize(
    ("path", "old", "new"),
    [
        ("cell/steps/parts.py", "which is not declared", "which nobody has declared"),
        ("design/policies/own_policy.py", "raise ValueError(", 'raise ValueError("Sorry: " + '),
        ("cell/steps/model_inputs.py", "(setting: Setting) -> float", "(setting) -> object"),
        ("cell/steps/precision.py", "import Callable", "import Callable, Iterable"),
    ],
)
def test_neither_does_the_message_of_an_error_or_an_annotation(recomputed, path, old, new):
    assert recomputed(path, lambda text: text.replace(old, new)) == set()


@pytest.mark.parametrize(
    ("path", "names"),
    [
        ("model/popularity.py", "analysis simulation measure precision search own"),
        ("model/refined_offloading.py", "analysis search own"),
        ("design/policies/optimal.py", "analysis simulation measure precision search"),
        ("simulation/stages.py", "simulation measure precision search"),
        ("simulation/kernel/jit.py", "simulation measure precision search"),
        ("simulation/shards.py", "simulation measure precision search"),
        ("simulation/statistics/stopping.py", "precision"),
        ("simulation/measures/rate.py", "measure"),
        ("cell/steps/scenario.py", "simulation measure precision search"),
        ("cell/steps/simulation.py", "simulation measure precision"),
        ("cell/steps/precision.py", "precision"),
        ("cell/steps/measures.py", "measure"),
        ("cell/own/calling.py", "measure own"),
        ("cell/own/loading.py", "measure own"),
        # Only own code can get a number from these other than through its step's setting.
        *((path, "") for path in ("cell/parameters.py", "cell/values/units.py", "cell/cells.py", "cell/plan.py")),
        *((path, "") for path in ("study/datasets/dataset.py", "study/compare.py", "inputs/demand/reader.py")),
        ("design/policies/interior_point.py", ""),
    ],
)
def test_code_that_can_alter_a_number_recomputes_the_steps_that_run_it(recomputed, path, names):
    assert recomputed(path) == {*names.split(), "sweeping"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('if argument != "n_jobs" and', 'if argument != "cores" and'),
        ("raise TypeError(", "raise ValueError("),
        ("n_jobs: int = 1", "n_jobs: int = 2"),
    ],
)
def test_what_stands_beside_a_message_or_an_annotation_counts(recomputed, steps, old, new):
    assert recomputed("cell/steps/parts.py", lambda text: text.replace(old, new)) == set(steps)


@pytest.mark.parametrize("module", ["sweep", "drop"])
def test_own_code_that_imports_a_public_function_from_its_module_follows_the_steps_too(tmp_path, module):
    (tmp_path / "own.py").write_text(f"from d2dpipe.study.{module} import {module}")
    assert str(PACKAGE / "cell/steps/analysis.py") in mathematics_of([], [tmp_path / "own.py"]).files


def test_a_module_counts_unless_it_is_listed(recomputed):
    recomputed("model/popularity.py", lambda text: f"{text}\nimport d2dpipe.inputs.tables.numbers\n")
    assert str(PACKAGE / "inputs/tables/numbers.py") in mathematics_of(["d2dpipe.model.popularity"]).files


def test_a_dataset_or_a_figure_follows_the_wording_too():
    assert str(PACKAGE / "support/messages.py") in code_of(["d2dpipe.pipeline.jobs.collect"]).files


@pytest.mark.parametrize("name", [*NO_NUMBERS, *DECLARATIONS])
def test_every_module_that_is_left_out_exists(name):
    path = PACKAGE.parent.joinpath(*name.removesuffix(".*").split("."))
    assert (path / "__init__.py" if name.endswith(".*") else path.with_suffix(".py")).is_file()


@pytest.fixture(scope="module")
def mathematics():
    """The syntax tree of each file that can identify a step, short of own code that imports d2dpipe."""
    files = map(Path, mathematics_of(f"d2dpipe.{name}" for name in MATHEMATICAL_PACKAGES).files)
    return {file.relative_to(PACKAGE).as_posix(): ast.parse(file.read_bytes()) for file in files}


def imports_of(trees):
    """Give each import as a module and a name."""
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name) for alias in node.names)


def test_outside_the_mathematical_packages_only_the_loading_of_own_code_counts(mathematics):
    """If this fails, list the new module in NO_NUMBERS, unless it can alter a number."""
    outside = {path for path in mathematics if not path.startswith(("model/", "simulation/", "design/", "cell/steps/"))}
    assert outside == {
        "cell/__init__.py",
        *(f"cell/own/{name}.py" for name in ["__init__", "arguments", "calling", "loading"]),
    }


def test_the_mathematics_neither_talks_nor_waits(mathematics):
    """If this fails, move that code to a module in NO_NUMBERS."""
    libraries = {module.partition(".")[0] for module, _ in imports_of(mathematics.values())}
    talking = {"warnings", "logging", "tqdm", "matplotlib"}
    waiting = {"time", "threading", "multiprocessing", "concurrent", "subprocess", "joblib", "fcntl"}
    assert libraries.isdisjoint(talking | waiting)
    names = {node.id for tree in mathematics.values() for node in ast.walk(tree) if isinstance(node, ast.Name)}
    # The last two would let an annotation decide a number.
    assert names.isdisjoint({"print", "singledispatch", "get_type_hints"})


def test_the_mathematics_takes_no_number_from_a_module_that_is_left_out(mathematics):
    """If this fails, see whether the new name can alter a number. Move it out of its module if so, or else add it."""
    left_out = tuple(f"{name.removesuffix('.*')}." for name in NO_NUMBERS)
    imports = imports_of(mathematics.values())
    taken = {name or module for module, name in imports if f"{module}.{name}.".startswith(left_out)}
    assert taken == {
        *("check_drops", "check_probabilities", "check_size", "own_code_error", "Fault"),
        *("in_chunks", "in_workers", "kept_open", "keeping_open", "Reporter", "call_compiled"),
        *("Context", "DataFile", "Ledger", "PartWatch", "Sightings", "watch_for", "StateWatch", "users_source"),
    }


@pytest.mark.parametrize("name", ["analysis", "simulation"])
def test_the_digest_finds_every_module_that_python_imports_for_a_step(steps, name):
    modules = modules_run_by(steps[name])
    script = f"import sys, {', '.join(modules)}\nfor m in list(sys.modules.values()): print(vars(m).get('__file__'))"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=PACKAGE.parent, text=True).splitlines()
    ours = {file for file in loaded if Path(file).is_relative_to(PACKAGE)} - {str(PACKAGE / "__init__.py")}
    assert ours <= code_of(modules).files.keys()
