import subprocess
import sys

import pytest

from d2dpipe.code_digest import PACKAGE, code_of
from d2dpipe.planning import demand_store
from d2dpipe.planning.plan import Plan


@pytest.fixture
def plan(tmp_path, monkeypatch):
    def plan(grid):
        (tmp_path / "c.yaml").write_text(f"sweeps: {{a: {{grid: {{{grid}}}}}}}")
        return Plan([tmp_path / "c.yaml"], {}).tasks

    monkeypatch.chdir(tmp_path)
    return plan


def of_stage(tasks, stage):
    return [task for name, task in tasks.items() if name.startswith(stage)]


def test_a_path_is_readable_and_the_optimal_slots_are_just_a_number(plan):
    (task,) = of_stage(plan("slots: [optimal, 198]"), "analysis")
    assert task["outputs"][0].startswith("results/cells/analysis/optimal/R0-200000_rc-100_beta-1_N_f-1000_slots-198_")


def test_small_jobs_take_one_thread_and_travel_in_groups(plan):
    tasks = plan("policy: [optimal, uniform], drops: 300")
    requests = {
        (task["threads"], task["group"]) for stage in ("analysis", "simulation") for task in of_stage(tasks, stage)
    }
    assert requests == {(1, "analyses"), (1, "simulations")}


def test_resources_follow_a_cells_size(plan):
    small, large = of_stage(plan("N_f: [100, 1e6]"), "analysis")
    assert small["mem_mb"] < large["mem_mb"]
    few, many = of_stage(plan("policy: interior_point, starts: [10, 10000]"), "analysis")
    assert few["runtime"] < many["runtime"]
    first, *others = of_stage(plan("drops: 1e6"), "simulation")
    assert others
    assert first["threads"] > 1
    assert first["group"] is None
    assert of_stage(plan("policy: interior_point"), "analysis")[0]["threads"] > 1


def test_copies_of_a_policys_file_are_different_policies(plan, tmp_path):
    for folder in (tmp_path / "a", tmp_path / "b"):
        folder.mkdir()
        (folder / "p.py").write_text("def f(q, parameters): ...")
    assert len(of_stage(plan("policy: [a/p.py:f, b/p.py:f]"), "analysis")) == 2


def test_endless_simulations_are_refused(plan):
    with pytest.raises(ValueError, match=r"drops: .* jobs"):
        plan("drops: 1e9, side: 5 km")


def test_a_table_is_read_once_for_all_cells_and_runs(plan, tmp_path, monkeypatch):
    reads, read_demand = [], demand_store.read_demand
    monkeypatch.setattr(demand_store, "read_demand", lambda *table: reads.append(table) or read_demand(*table))
    (tmp_path / "t.csv").write_text("name,n\na,2\nb,1\n")
    assert len(of_stage(plan("demand: t.csv, rc: [1, 2, 3], beta: [0, 1]"), "analysis")) == 3
    plan("demand: t.csv")
    assert len(reads) == 1


@pytest.mark.parametrize(
    ("modules", "absent"),
    [
        (
            ["jobs.analysis", "caching.policies.lower_bound"],
            {"xarray", "pandas", "numba", "joblib", "pydantic", "yaml", "snakemake"},
        ),
        (["jobs.simulation"], {"xarray", "pandas", "pydantic", "matplotlib", "snakemake"}),
        (["jobs.collection"], {"numba", "pydantic", "matplotlib", "snakemake"}),
    ],
)
def test_a_job_imports_only_what_it_uses_and_its_digest_covers_all_of_that(modules, absent):
    modules = [f"d2dpipe.{name}" for name in modules]
    script = (
        f"import sys, {', '.join(modules)}\nfor n, m in list(sys.modules.items()): print(n, vars(m).get('__file__'))"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=PACKAGE.parent, text=True).splitlines()
    loaded = dict(line.split(" ", 1) for line in lines)
    assert not absent & loaded.keys()
    ours = {file for name, file in loaded.items() if name.startswith("d2dpipe.") and name != "d2dpipe.version"}
    assert ours <= code_of(modules).files.keys()
