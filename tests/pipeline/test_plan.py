"""What identifies a step, a dataset and a figure, and what a job is handed."""

import gzip
import pickle
import subprocess
import sys

import pytest

from d2dpipe.pipeline.plan import Plan
from d2dpipe.support.installation import PACKAGE
from tests.common import ROOT

TOWN = (ROOT / "tests/inputs/positions/town_metres.csv").read_text()


def identities(plan):
    return [
        {key for key, planned in plan.steps.items() if planned.step.rule == rule} for rule in ("analyse", "simulate")
    ]


def test_the_optimal_slots_are_just_a_number(plan):
    assert len(plan("slots: [optimal, 198]").steps) == 1


@pytest.mark.parametrize(
    ("grid", "change", "analysed", "simulated"),
    [
        ("", "activity: 0.5", True, True),
        ("", "positions: thomas", False, True),
        ("", "scheduler: 'p.py:f'", False, True),
        ("", "cluster_size: 9, cluster_spread: 9", False, False),
        ("positions: thomas,", "cluster_size: 9", False, True),
        ("positions: 'p.py:f',", "cluster_spread: 9", False, True),
        ("", "objective: refined", True, True),
        ("policy: uniform, slots: 4,", "objective: simulation", False, False),
        ("objective: refined,", "seed: 1", False, True),
        *(("objective: simulation,", change, True, True) for change in ("seed: 1", "side: 99", "world: plane")),
    ],
)
def test_what_a_change_recomputes(plan, grid, change, analysed, simulated):
    before, after = identities(plan(f"{grid} drops: 9")), identities(plan(f"{grid} {change}, drops: 9"))
    assert [old != new for old, new in zip(before, after, strict=True)] == [analysed, simulated]


@pytest.mark.parametrize("part", ["positions", "scheduler"])
def test_an_edit_to_an_own_part_reaches_a_search_but_more_drops_do_not(plan, tmp_path, part):
    grids = [f"{part}: 'p.py:f', objective: {objective}, drops: 9" for objective in ("paper", "simulation")]
    (analysis, simulation), (search, _) = (identities(plan(grid)) for grid in grids)
    assert identities(plan(f"{grids[1]}0"))[0] == search
    (tmp_path / "p.py").write_text((tmp_path / "p.py").read_text() + "X = 1")
    edited, edited_search = (identities(plan(grid)) for grid in grids)
    assert (edited[0] == analysis, edited[1] == simulation, edited_search[0] == search) == (True, False, False)


def test_copies_of_a_policys_file_are_different_policies(plan, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/p.py").write_text((tmp_path / "p.py").read_text())
    assert len(plan("policy: [p.py:f, a/p.py:f]").steps) == 2


def test_two_configs_that_each_have_a_copy_of_a_file_share_no_cell(plan, tmp_path):
    for town in ("a", "b"):
        (tmp_path / town).mkdir()
        (tmp_path / town / "p.py").write_text((tmp_path / "p.py").read_text())
        (tmp_path / town / "c.yaml").write_text(f"sweeps: {{{town}: {{grid: {{policy: 'p.py:f'}}, figures: {{}}}}}}")
    both = Plan([tmp_path / "a/c.yaml", tmp_path / "b/c.yaml"], {})
    assert [planned.step.own["policy"].file.parent.name for planned in both.steps.values()] == ["a", "b"]


def test_endless_simulations_are_refused(plan):
    with pytest.raises(ValueError, match=r"drops: .* jobs"):
        plan("drops: 1e9, side: 5 km")


@pytest.mark.parametrize(
    ("modules", "absent"),
    [
        (
            ["pipeline.jobs.batch", "cell.steps.analysis", "design.policies.lower_bound"],
            {"xarray", "numba", "joblib", "matplotlib"},
        ),
        (["pipeline.jobs.batch", "cell.steps.simulation"], {"xarray", "pandas", "matplotlib"}),
        (["pipeline.jobs.collect"], {"numba", "matplotlib"}),
        (["pipeline.run"], {"xarray", "pandas", "numba", "matplotlib", "seaborn"}),
    ],
)
def test_a_process_imports_only_what_it_uses(modules, absent):
    absent = absent if "pipeline.run" in modules else absent | {"pydantic", "snakemake"}
    assert not absent & imported_by(modules).keys()


def test_a_dataset_follows_the_formulas_that_a_part_keeps_even_without_drops(plan):
    code = plan("scheduler: spaced").datasets["a"].output.code
    assert str(PACKAGE / "simulation/schedulers/spaced.py") in code.files


@pytest.fixture
def steps(tmp_path, monkeypatch):
    """Plan a sweep whose positions come from a table."""

    def steps(**overrides):
        return Plan([tmp_path / "config/c.yaml"], overrides).steps

    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").mkdir()
    (tmp_path / "config/town.csv").write_text(TOWN)
    (tmp_path / "config/c.yaml").write_text("sweeps: {a: {grid: {positions: town.csv, drops: 5}, figures: {}}}")
    return steps


def test_a_cell_follows_the_points_and_not_the_form_of_the_file(steps, tmp_path):
    before = steps().keys()
    (tmp_path / "other.gz").write_bytes(gzip.compress(TOWN.replace("x,y", "a,b").replace(",", ";").encode()))
    assert steps(positions={"file": "other.gz", "x": "a", "y": "b"}).keys() == before
    (tmp_path / "config/town.csv").write_text(TOWN.replace("625.1", "625.2"))
    (changed,) = steps().keys() - before
    assert steps()[changed].step.rule == "simulate"


def test_digits_from_a_command_line_are_positions_and_its_faults_name_it(steps):
    assert steps(positions={"file": "config/town.csv", "x": "1", "y": "2"}).keys() == steps().keys()
    with pytest.raises(ValueError, match=r"^--config: .*there is no column 3"):
        steps(positions={"file": "config/town.csv", "x": "1", "y": "3"})


def test_a_planned_step_keeps_its_points_when_the_file_goes(steps, tmp_path):
    frozen = pickle.dumps([planned.step for planned in steps().values()])
    (tmp_path / "config/town.csv").unlink()
    assert pickle.loads(frozen)[1].setting.positions.points.xy.shape == (400, 2)


def imported_by(modules):
    names = ", ".join(f"d2dpipe.{name}" for name in modules)
    script = f"import sys, {names}\nfor n, m in list(sys.modules.items()): print(n, vars(m).get('__file__'))"
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=PACKAGE.parent, text=True).splitlines()
    return dict(line.split(" ", 1) for line in lines)
