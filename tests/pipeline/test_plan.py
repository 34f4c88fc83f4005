import subprocess
import sys

import numpy as np
import pytest

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.identity import DECLARATIONS, modules_run_by
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.pipeline import stored_demand
from d2dpipe.pipeline.batches import Capacity, batches_of
from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.run_folder import RunFolder
from d2dpipe.pipeline.state import State
from d2dpipe.pipeline.store import outcome_record
from d2dpipe.support.installation import PACKAGE

CLUSTER = Capacity(200, cluster=True)
OWN = "def f(*arguments): ...\n"


@pytest.fixture
def plan(tmp_path, monkeypatch):
    def plan(grid, **overrides):
        (tmp_path / "c.yaml").write_text(f"sweeps: {{a: {{grid: {{{grid}}}, figures: {{}}}}}}")
        return Plan([tmp_path / "c.yaml"], overrides)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.py").write_text(OWN)
    return plan


def jobs(plan, capacity, rule="analyse"):
    return [batch for batch in batches_of(State(plan), RunFolder(plan.root, "run"), capacity) if batch.rule == rule]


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
    (tmp_path / "p.py").write_text(f"{OWN}X = 1")
    edited, edited_search = (identities(plan(grid)) for grid in grids)
    assert (edited[0] == analysis, edited[1] == simulation, edited_search[0] == search) == (True, False, False)


def test_jobs_outweigh_their_start_and_keep_the_cores_busy(plan):
    cheap, dear = (plan(f"policy: {name}, rc: {{from: 1, to: 500, points: 500}}") for name in ("uniform", "optimal"))
    assert len(jobs(cheap, Capacity(32))) == len(jobs(dear, CLUSTER)) == 1
    sizes = [len(batch.steps) for batch in jobs(dear, Capacity(32))]
    assert (sum(sizes), len(sizes) % 32, max(sizes) - min(sizes)) == (500, 0, 1)


@pytest.mark.parametrize("cells_per_job", [None, 1, 7])
def test_a_long_simulation_is_spread_over_jobs(plan, cells_per_job):
    long = plan("drops: 1e6, policy: uniform", cells_per_job=cells_per_job)
    batches = jobs(long, Capacity(32), "simulate")
    assert len(batches) >= min(32, len(long.steps) - 1) > 10
    assert sorted(planned.key for batch in batches for planned in batch.steps) == sorted(identities(long)[1])
    assert {receipt for batch in batches for receipt in batch.awaited_receipts} == {
        ".snakemake/d2dpipe/run/analyse/0.receipt"
    }


def test_cells_per_job(plan):
    sizes = [len(job.steps) for job in jobs(plan("rc: [1, 2, 3, 4, 5]", cells_per_job=2), Capacity(1))]
    assert sizes == [2, 2, 1]
    with pytest.raises(ValueError, match="cells_per_job: 0 is out of range"):
        plan("rc: 1", cells_per_job=0)


def test_a_runtime_that_the_user_sets_is_for_one_own_cell(plan):
    mixed = plan("policy: ['p.py:f', uniform], rc: {from: 1, to: 30, points: 30}")
    assert len(jobs(mixed, Capacity(3, cluster=True))) == 1 + 4 * 3  # own cells go in at most four rounds
    sizes = sorted(len(job.steps) for job in jobs(mixed, Capacity(3, cluster=True, runtime_set=["analyse"])))
    assert sizes == [1] * 30 + [30]


def test_resources_follow_a_cells_size(plan):
    def job(grid, rule="analyse"):
        return jobs(plan(grid), CLUSTER, rule)[0]

    assert job("N_f: 100").mem_mb < job("N_f: 1e6").mem_mb
    assert job("policy: interior_point, starts: 10").runtime < job("policy: interior_point, starts: 10000").runtime
    cells = "drops: 9, rc: {from: 10, to: 100, points: 10}"
    assert job(cells).runtime < job(f"{cells}, objective: simulation").runtime
    assert job("drops: 300", "simulate").threads == 1 < job("policy: interior_point").threads


def test_copies_of_a_policys_file_are_different_policies(plan, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/p.py").write_text(OWN)
    assert len(plan("policy: [p.py:f, a/p.py:f]").steps) == 2


def test_two_configs_that_each_have_a_copy_of_a_file_share_no_cell(plan, tmp_path):
    for town in ("a", "b"):
        (tmp_path / town).mkdir()
        (tmp_path / town / "p.py").write_text(OWN)
        (tmp_path / town / "c.yaml").write_text(f"sweeps: {{{town}: {{grid: {{policy: 'p.py:f'}}, figures: {{}}}}}}")
    both = Plan([tmp_path / "a/c.yaml", tmp_path / "b/c.yaml"], {})
    assert [planned.step.own["policy"].file.parent.name for planned in both.steps.values()] == ["a", "b"]


def test_endless_simulations_are_refused(plan):
    with pytest.raises(ValueError, match=r"drops: .* jobs"):
        plan("drops: 1e9, side: 5 km")


def test_a_file_of_demand_is_read_again_only_when_its_content_changes(plan, tmp_path, monkeypatch):
    reads, read_file = [], stored_demand.read_file
    monkeypatch.setattr(stored_demand, "read_file", lambda source: reads.append(source) or read_file(source))
    (tmp_path / "t.csv").write_text("name,n\na,2\nb,1\na,1\n")
    first = plan("demand: t.csv, rc: [1, 2, 3], beta: [0, 1]")
    assert len(first.steps) == 3
    (tmp_path / "t.csv").touch()
    assert plan("demand: t.csv").study.sweeps["a"].warnings == first.study.sweeps["a"].warnings
    assert len(reads) == 1
    (tmp_path / "t.csv").write_text("name,n\na,2\nb,1\nc,1\n")
    assert plan("demand: t.csv").datasets["a"].layout.n_files == 3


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


@pytest.mark.parametrize("rule", ["analyse", "simulate"])
def test_a_digest_covers_all_that_a_step_imports(plan, rule):
    (planned,) = (planned for planned in plan("drops: 9").steps.values() if planned.step.rule == rule)
    imported = imported_by([name.removeprefix("d2dpipe.") for name in modules_run_by(planned.step)])
    ours = {file for name, file in imported.items() if name.startswith("d2dpipe.")}
    left_out_on_purpose = {str(PACKAGE / "support/version.py"), *code_of(DECLARATIONS).files}
    assert ours - planned.code.files.keys() <= left_out_on_purpose


@pytest.mark.parametrize("path", ["simulation/cost.py", "cell/cost.py", "design/search_cost.py", "study/warnings.py"])
def test_estimates_and_warnings_are_no_part_of_an_identity(plan, path):
    every_kind = plan("drops: 9, objective: [paper, refined, simulation]")
    digested = {file for planned in every_kind.steps.values() for file in planned.code.files}
    assert (PACKAGE / path).exists()
    assert str(PACKAGE / "simulation/run.py") in digested
    assert str(PACKAGE / path) not in digested


def test_a_dataset_follows_the_formulas_that_a_part_keeps_even_without_drops(plan):
    code = plan("scheduler: spaced").datasets["a"].product.code
    assert str(PACKAGE / "simulation/schedulers/spaced.py") in code.files


@pytest.mark.parametrize("lost", ["simulation", "nothing"])
def test_a_measure_to_a_precision_is_done_only_with_the_simulation_that_decides_its_drops(plan, tmp_path, lost):
    (tmp_path / "c.yaml").write_text("sweeps: {a: {grid: {precision: 0.01}, measures: [rate], figures: {}}}")
    to_a_precision = Plan([tmp_path / "c.yaml"], {})
    analysis, simulation, measure = to_a_precision.steps
    stored = [analysis, measure] if lost == "simulation" else [analysis, simulation, measure]
    records = [outcome_record(key, Outcome({}, np.ones(1)), b"design") for key in stored]
    to_a_precision.store.folder.mkdir(parents=True)
    (to_a_precision.store.folder / "00000001-a.pack").write_bytes(b"".join(records))
    assert list(State(to_a_precision).todo) == ([simulation, measure] if lost == "simulation" else [])


def imported_by(modules):
    names = ", ".join(f"d2dpipe.{name}" for name in modules)
    script = f"import sys, {names}\nfor n, m in list(sys.modules.items()): print(n, vars(m).get('__file__'))"
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=PACKAGE.parent, text=True).splitlines()
    return dict(line.split(" ", 1) for line in lines)
