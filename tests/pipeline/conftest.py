import pytest

from d2dpipe.pipeline.plan import Plan


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Plan the sweep `a` from a grid in YAML, beside a file p.py whose function `f` can stand for any own part."""

    def plan(grid, **overrides):
        (tmp_path / "c.yaml").write_text(f"sweeps: {{a: {{grid: {{{grid}}}, figures: {{}}}}}}")
        return Plan([tmp_path / "c.yaml"], overrides)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.py").write_text("def f(*arguments): ...\n")
    return plan
