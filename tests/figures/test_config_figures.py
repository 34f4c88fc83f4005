"""The figures of a config under `--config`."""

from d2dpipe.figures.checks import figures_of
from d2dpipe.study.config_reader import read_config
from d2dpipe.study.grid.demands import Demands

CONFIG = """sweeps:
  a:
    grid: {policy: "mine.py:tempered", gamma: [1, 2]}
    figures: {curve: {x: gamma}, one: {where: {gamma: 1}}}
"""


def test_a_figure_of_an_argument_that_is_taken_away_gets_one_short_line(tmp_path):
    (tmp_path / "mine.py").write_text("def tempered(q, parameters, gamma=1.0):\n    return q\n")
    (tmp_path / "study.yaml").write_text(CONFIG)
    study = read_config([tmp_path / "study.yaml"], {"policy": "uniform"}, Demands())
    assert figures_of(study)["a"].warnings == [
        f"under this --config, the figure {name} is left out: the sweep has no gamma" for name in ("curve", "one")
    ]
