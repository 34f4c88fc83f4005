import json
import re

import jsonschema
import pytest
import yaml

from d2dpipe.figures.checks import figures_of
from d2dpipe.study.config.reference import generated
from d2dpipe.study.config_reader import read_config
from d2dpipe.study.datasets.provenance import resolved_config
from d2dpipe.study.grid.demands import Demands
from tests.common import ROOT

PLAIN = "# café\ndefaults:\n  noise: -90\nsweeps:\n  a:\n    grid:\n      R0: [1e5, 1 Mbps]\n"


@pytest.fixture
def read_study(tmp_path):
    def read_study(*contents, **overrides):
        files = [tmp_path / f"study{i or ''}.yaml" for i in range(len(contents))]
        for file, content in zip(files, contents, strict=True):
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_config(files, overrides, Demands())

    return read_study


@pytest.fixture
def read(read_study):
    return lambda *contents, **overrides: read_study(*contents, **overrides).sweeps


@pytest.fixture
def figures(read_study):
    return lambda *contents, **overrides: figures_of(read_study(*contents, **overrides))


@pytest.mark.parametrize(
    "saved",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r")),
        PLAIN.replace(" ", "\u00a0"),
        json.dumps(yaml.safe_load(PLAIN), indent="\t"),
    ],
)
def test_a_config_reads_the_same_however_it_was_saved(read, saved):
    assert read(saved)["a"].sweep == read(PLAIN)["a"].sweep


def test_names_stay_text(read):
    assert list(read("sweeps: {no: {}, 007: {}, 1e3: {}, beta 0.5: {}, null: {}}")) == [
        "no",
        "007",
        "1e3",
        "beta 0.5",
        "null",
    ]


def test_defaults_anchors_later_files_and_overrides(read):
    first = (
        "defaults: {rc: [1, 2], beta: 2}\nsweeps:\n a: {grid: &g {R0: [1, 2], beta: 3}}\n b: {grid: {<<: *g, R0: 9}}"
    )
    studies = read(first, "defaults: {alpha: 4}", defaults={"N_f": "1e2"}, drops=7)
    a, b = studies["a"].sweep, studies["b"].sweep
    assert (list(a.axes), list(b.axes)) == (["rc", "R0"], ["rc"])
    assert [b.fixed[name] for name in ("R0", "beta", "alpha", "N_f", "drops")] == [9, 3, 4, 100, 7]


def test_the_recorded_config_gives_the_same_sweep(read, tmp_path):
    (tmp_path / "t.csv").write_text("name,n\na,2\nb,1\n")
    grid = "rc: [1, inf], noise: off, demand: {file: t.csv, count: n}, R0: {from: 1, to: 10, points: 3, scale: log}"
    recorded = resolved_config(read(f"sweeps: {{a: {{grid: {{{grid}}}, exclude: [{{rc: inf, R0: 1}}]}}}}")["a"].sweep)
    again = read(json.dumps({"sweeps": {"a": recorded}}, allow_nan=False))["a"]
    assert resolved_config(again.sweep) == recorded
    assert len(again.cells) == 5


def sweep(text):
    return f"sweeps:\n  a:\n    grid: {{R0: [1e5, 1e6], rc: [1, 2], beta: [0, 1], N_f: [5, 6]}}\n    {text}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "study.yaml: a config is a mapping"),
        ("defaults: {}", "sweeps: is missing"),
        ("sweep: {}", "line 1: sweep: unknown key 'sweep'; did you mean 'sweeps'?"),
        ("sweeps: {a: {R0: 1}}", "The parameter R0 goes under 'grid'"),
        ("sweeps:\n\ta: {}", "line 2: not valid YAML"),
        ("sweeps: &s {a: *s}", "contains itself"),
        ("sweeps:\n a: {}\n a: {}", "line 3: sweeps.a: is repeated; it is also on line 2"),
        ("sweeps:\n a:\n  grid:\n   Nf: 1", "line 4: sweeps.a.grid.Nf: unknown parameter 'Nf'; did you mean 'N_f'?"),
        ("defaults: {tau: 0.2}\nsweeps: {a: {}}", "defaults.tau: unknown parameter 'tau'; did you mean slots (1/τ)?"),
        ("sweeps: {a: {grid: {beta: -1}}}", "sweeps.a.grid.beta: -1 is out of range. Allowed: 0 to"),
        ("sweeps: {a: {grid: {beta: }}}", "sweeps.a.grid.beta: a value is missing"),
        ("sweeps: {a: {grid: {policy: 'x.py:f'}}}", "there is no file 'x.py'"),
        ("sweeps: {a: {grid: {demand: study.yaml}}}", "sweeps.a.grid.demand: "),
        ("sweeps: {../a: {}}", "cannot name a file in results/"),
        ("sweeps: {a.partial: {}}", "cannot name a file in results/"),
        ("sweeps: {a: {}, A: {}}", "only in letter case"),
        ("sweeps: {a: {grid: {beta: {from: 0, to: 1, points: 1e12}}}}", "1,000,000,000,000 cells"),
        (sweep("exclude: [{R0: 5e5}]"), "line 4: sweeps.a.exclude[1].R0: 500000.0 is not in the sweep"),
        (sweep("exclude: [{rc: [1, 2]}]"), "leaves no cell"),
        (sweep("exclude: {rc: 1}"), "must be a list"),
        (sweep("figures: {/f: {}}"), "cannot name a file in results/"),
        (sweep("figures: {f: {x: R0}}"), "does not say how to show the dimension N_f"),
        (sweep("figures: {f: {x: alpha}}"), "figures.f.x: unknown parameter of this sweep 'alpha'"),
        (sweep("figures: {f: {x: R0, hue: rc, y: p_ofload}}"), "did you mean 'p_offload'?"),
        (sweep("figures: {f: {x: R0, col: R0}}"), "R0 is already shown as x"),
        (sweep("figures: {f: {kind: heat}}"), "did you mean 'heatmap'?"),
        (sweep("figures: {f: {kind: caching, x: R0}}"), "does not apply to a figure of kind caching"),
        (sweep("figures: {f: {kind: validation, hue: rc}}"), "drops is 0"),
        (sweep("figures: {f: {where: {rc: 3}}}"), "where.rc: 3.0 is not in the sweep"),
        (sweep("figures: {f: {kind: heatmap, x: R0, y: rc, baseline: uniform}}"), "uniform is not in the sweep"),
        ("sweeps: {a: {grid: {policy: uniform}, figures: {f: {y: p_offload_bound}}}}", "only the policy optimal"),
        (
            "sweeps: {a: {grid: {R0: [1, 2], rc: [1, 2], beta: [0, 1]}, exclude: [{beta: 0}],"
            " figures: {f: {kind: heatmap, x: R0, y: rc, where: {beta: 1}, baseline: {beta: 0}}}}}",
            "baseline: selects only cells that the sweep excludes",
        ),
        ("sweeps: {a: {grid: {N_f: [100, 1,500]}}}", "grid.N_f: the comma in 1,500 is ambiguous"),
        ("sweeps: {a: {grid: {beta: [0,4, 1,2]}}}", "the comma in 0,4 is ambiguous"),
        ("sweeps: {a: {grid: {rc: [1,000]}}}", "the comma in 1,000 is ambiguous"),
        ("sweeps: {a: {grid: {R0: 1,500}}}", "the comma in 1,500 is ambiguous"),
        (sweep("figures: {f: {color: rc}}"), "did you mean 'hue'?"),
        ("sweeps: {a: {figures: {f: {kind: schedule}}}}", "try slots: 5"),
    ],
)
def test_an_error_is_short_and_names_file_key_and_cause(figures, text, message):
    with pytest.raises(ValueError, match=re.escape(message)) as error:
        figures(text)
    assert "study.yaml" in str(error.value)
    assert len(str(error.value).splitlines()) <= 4


def test_a_bad_override_is_blamed_on_the_command_line(read):
    with pytest.raises(ValueError, match=r"^--config: defaults\.noise: "):
        read(PLAIN, defaults={"noise": "loud"})
    with pytest.raises(ValueError, match=r"^--config: unknown key 'drop'; did you mean 'drops'"):
        read(PLAIN, drop=1)


def test_an_override_leaves_out_the_figures_that_no_longer_fit(figures):
    study = figures("sweeps: {a: {grid: {drops: 9}, figures: {check: {kind: validation}, curve: {}}}}", drops=0)["a"]
    assert list(study.specs) == ["curve"]
    assert ["the figure check is left out" in line and "drops is 0" in line for line in study.warnings] == [True]


def test_json_without_spaces_is_read(read):
    assert len(read('{"sweeps":{"a":{"grid":{"R0":100000,"rc":[10,200]}}}}')["a"].cells) == 2


def test_an_override_narrows_the_exclusions(read):
    config = "sweeps: {a: {grid: {rc: [1,2,3], beta: [0,1]}, exclude: [{rc: [1, 2], beta: 0}, {rc: 3}]}}"
    assert [(cell.point["rc"], cell.point["beta"]) for cell in read(config, rc=2)["a"].cells] == [(2, 1)]


def test_the_default_figure_of_noise_shows_an_analysis_that_has_it(figures):
    figure = figures("sweeps: {a: {grid: {noise: [off, -90]}}}")["a"].specs["comparison"]
    assert figure.variables == ("p_offload_refined",)


def test_every_figure_of_an_own_policy_knows_the_others(figures, tmp_path):
    (tmp_path / "m.py").write_text("f = g = None")
    studies = figures("sweeps: {a: {grid: {policy: 'm.py:g'}}, b: {grid: {policy: 'm.py:f'}}, c: {}}")
    known = [study.specs["comparison"].own_policies for study in studies.values()]
    assert known == [("m.py:f", "m.py:g"), ("m.py:f", "m.py:g"), ()]


def test_unmentioned_dimensions_become_facets(figures):
    figure = figures(sweep("figures: {f: {x: R0, where: {rc: 2}}}"))["a"].specs["f"]
    assert (figure.col, figure.row, figure.where) == ("beta", "N_f", {"rc": [1]})


def test_the_default_figure_places_or_pins_every_dimension(figures):
    grid = "policy: [optimal, uniform], R0: [1, 2, 3], rc: [1, 2], beta: [0, 1], N_f: [5, 6], alpha: [3, 4]"
    figure = figures(f"sweeps: {{a: {{grid: {{{grid}}}}}}}")["a"].specs["comparison"]
    assert [figure.x, figure.hue, figure.style, figure.col, figure.row] == ["R0", "policy", "rc", "beta", "N_f"]
    assert figure.where == {"alpha": [0]}


def test_the_schema_and_the_reference_follow_the_declaration():
    for path, content in generated().items():
        assert path.read_text(encoding="utf-8") == content, "run: make reference"


def test_the_schema_takes_the_shipped_configs_and_refuses_a_misspelt_key():
    schema = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text(encoding="utf-8"))
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in (ROOT / "config").rglob("*.yaml"):
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    for bad in ({"grid": {"scheme": {"a": {"beta": -1}}}}, {"grid": {"beta": -1}}, {"figure": {}}):
        with pytest.raises(jsonschema.ValidationError):
            validator.validate({"sweeps": {"a": bad}})


@pytest.mark.parametrize(
    ("innermost", "levels"), [("[1, 2, 3]", 9), ("{a: 1, b: 2}", 9), ("x" * 20_000, 3)], ids=["list", "mapping", "text"]
)
def test_aliases_that_expand_beyond_any_real_config_are_refused_before_they_are_expanded(read, innermost, levels):
    lines = [f"a0: &a0 {innermost}"]
    lines += [f"a{level}: &a{level} [{', '.join([f'*a{level - 1}'] * 9)}]" for level in range(1, levels + 1)]
    with pytest.raises(ValueError, match=r"study\.yaml: with its aliases written out, it has"):
        read("\n".join(lines))


def test_an_ordinary_alias_is_read(read):
    sweeps = read("sweeps:\n  a: {grid: &grid {rc: [10, 20]}}\n  b: {grid: *grid}\n")
    assert len(sweeps["b"].cells) == 2
