import functools
import json
import os
import warnings

import numpy as np
import pytest

import d2dpipe
from d2dpipe.cell.identity import Identities
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.study.config_reader import read_config
from d2dpipe.study.datasets.provenance import resolved_config
from d2dpipe.study.datasets.recorded_inputs import with_recorded_arguments
from d2dpipe.study.grid.demands import Demands
from tests.cell.planning import steps_of

MINE = """
def tempered(q, parameters, gamma=1.0, mode="plain", flag=False, anything=None, alpha=0.5):
    return q**gamma / (q**gamma).sum()

def turns(links, rng, parameters, shift=0):
    raise NotImplementedError
"""


def tempered(q, parameters, gamma=1.0):
    return q**gamma / (q**gamma).sum()


@pytest.fixture
def read(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)

    def read(text, **overrides):
        (tmp_path / "study.yaml").write_text(text)
        return read_config([tmp_path / "study.yaml"], overrides, Demands()).sweeps

    return read


def one(grid, more=""):
    return f"sweeps:\n a:\n  figures: {{}}\n  grid: {{{grid}}}\n  {more}\n"


def identities(expansion):
    return [[Identities().of(step)[0] for step in steps_of(cell)[:2]] for cell in expansion.cells]


def received(**keys):
    """What a function gets as its argument `k`, call by call."""
    calls = []

    def policy(q, parameters, k=keys.pop("default", None)):  # noqa: B008
        calls.append(k)
        return q

    policy.__annotations__ = keys.pop("annotations", {})
    return d2dpipe.sweep(policy=policy, N_f=3, **keys), [repr(k) for k in calls]


def test_an_argument_is_an_axis_and_a_built_in_policy_is_flat_along_it():
    ds = d2dpipe.sweep(policy=[tempered, "popularity", "uniform"], gamma=[0, 0.5, 1], N_f=20)
    assert ds.p_offload.dims == ("policy", "gamma")
    mine, popularity, uniform = ds.p_offload.values
    assert len(set(popularity)) == 1
    np.testing.assert_allclose(mine[[0, 2]], [uniform[0], popularity[0]], rtol=1e-12)
    root = np.arange(1, 21) ** -0.5
    np.testing.assert_allclose(ds.caching_probability.sel(policy="tempered", gamma=0.5), root / root.sum())


@pytest.mark.system
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"k": [1.0, 2, 2.5, np.float64(3)]}, ["1", "2", "2.5", "3"]),
        ({"k": [1, True], "default": 0.5}, ["1.0", "True"]),
        ({"k": 1, "annotations": {"k": float | None}}, ["1.0"]),
        ({"k": 1, "annotations": {"k": "float"}}, ["1.0"]),
        ({"k": [True, 1, False, 0]}, ["True", "1", "False", "0"]),
        ({"k": np.array([True, False])}, ["True", "False"]),
        ({"k": ["1", "off"]}, ["'1'", "'off'"]),
        ({"k": {"from": 1, "to": 2, "points": 3}}, ["1", "1.5", "2"]),
        ({"k": [True, 1], "exclude": [{"k": 1.0}]}, ["True"]),
        ({"k": [True, 1], "exclude": [{"k": True}]}, ["1"]),
        ({"k": np.arange(0.1, 0.35, 0.1), "exclude": [{"k": 0.3}]}, ["0.1", "0.2"]),
        ({"s": {"a": {"k": 2}, "b": {}}, "default": 7}, ["2", "7"]),
    ],
)
def test_the_type_that_a_function_gets(keys, expected):
    assert received(**keys)[1] == expected


@pytest.mark.parametrize("values", [[True, False], [1, 2.5], ["a", "1", 2, True, np.inf]])
def test_a_cell_of_a_dataset_gives_back_its_arguments(values):
    ds, _ = received(k=values)
    part = OwnPart("policy", "policy")
    found = [with_recorded_arguments(part, "policy", ds.isel(k=i)).arguments[0][1] for i in range(len(values))]
    assert [repr(getattr(value, "value", value)) for value in found] == [repr(value) for value in values]


def passing_on(function):
    @functools.wraps(function)
    def wrapper(*arguments, extra=0, **keywords):
        return function(*arguments, **keywords)

    return wrapper


class Tempered:
    def __call__(self, q, parameters, gamma=1.0):
        return tempered(q, parameters, gamma)

    @passing_on
    def method(self, q, parameters, gamma=1.0):
        return tempered(q, parameters, gamma)


class Decorated:
    __call__ = Tempered.method


@pytest.mark.parametrize(
    "policy",
    [
        passing_on(tempered),
        Tempered(),
        Tempered().method,
        Decorated(),
        functools.partial(lambda table, q, p, gamma=1.0, top=0: tempered(q, p, gamma), None, top=2),
        lambda *arguments, gamma: tempered(*arguments, gamma),
    ],
)
def test_any_kind_of_callable_takes_arguments(policy):
    caching = d2dpipe.sweep(policy=policy, gamma=0, N_f=4).caching_probability
    assert caching.values.tolist() == [0.25] * 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"policy": tempered, "gama": 1}, "gama: unknown parameter 'gama'; did you mean 'gamma'"),
        ({"gamma": 1}, "unknown parameter 'gamma'"),
        ({"policy": lambda q, p, **keywords: q, "gamma": 1}, "kwargs names none"),
        ({"policy": lambda shares, p: shares, "shares": 1}, "unknown parameter 'shares'"),
        ({"policy": functools.wraps(tempered)(lambda q, p: q), "gamma": 1}, "unknown parameter 'gamma'"),
        ({"policy": functools.partial(tempered, gamma=2), "gamma": 1}, "is a partial that binds gamma"),
        ({"policy": lambda q, p, tau=1: q, "tau": 1}, "tau is already a variable"),
        ({"policy": lambda q, p, file=1: q, "file": 1}, "file is already a coordinate"),
        ({"policy": tempered, "gamma": [1, 1.0]}, "the value 1 is repeated"),
        ({"policy": tempered, "gamma": [[1, 2]]}, "a list cannot be an argument's value"),
        ({"policy": tempered, "gamma": float("nan")}, "is not a number"),
        ({"policy": tempered, "gamma": 2**64 - 1}, "too large for a dataset to hold exactly"),
        ({"policy": tempered, "gamma": None}, "a value is missing"),
        ({"policy": tempered, "gamma": [1, 2], "exclude": [{"gama": 1}]}, "did you mean 'gamma'"),
        ({"policy": tempered, "gamma": [1, 2], "exclude": [{"gamma": True}]}, "True is not in the sweep"),
        ({"policy": lambda q, p, k=0: 1 / k * q, "k": 0}, "(?s)ZeroDivisionError.* k=0"),
    ],
)
def test_a_mistake_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        d2dpipe.sweep(N_f=4, **keys)


def test_a_partial_keeps_its_keyword_beside_a_function_that_takes_it():
    flat = functools.partial(lambda q, p, gamma: tempered(q, p, gamma), gamma=0)
    caching = d2dpipe.sweep(policy=[flat, tempered], gamma=2, N_f=2).caching_probability
    np.testing.assert_allclose(caching, [[0.5, 0.5], [0.8, 0.2]])


def test_an_argument_named_like_something_of_ours_keeps_its_default():
    def mine(q, parameters, alpha=0.5, tau=2, n_jobs=3, exclude=4):
        assert (alpha, tau, n_jobs, exclude) == (0.5, 2, 3, 4)
        return q

    with warnings.catch_warnings(action="error"):
        d2dpipe.sweep(policy=mine, N_f=4)
    with pytest.warns(UserWarning, match="alpha is the path-loss exponent"):
        d2dpipe.sweep(policy=mine, N_f=4, alpha=4)


def test_an_argument_identifies_only_the_steps_whose_function_takes_it(read):
    grid = (
        "policy: [uniform, 'mine.py:tempered'], scheduler: 'mine.py:turns', drops: 5, gamma: [1, 2], shift: [1, true]"
    )
    analyses, simulations = zip(*identities(read(one(grid))["a"]), strict=True)
    assert [len(set(analyses[:4])), len(set(analyses[4:]))] == [1, 2]
    assert [len(set(simulations[:4])), len(set(simulations[4:]))] == [2, 4]
    spellings = [read(one(f"policy: 'mine.py:tempered', gamma: {one_}"))["a"] for one_ in ("1", "1.0", "1e0")]
    assert len({identities(expansion)[0][0] for expansion in spellings}) == 1


@pytest.mark.parametrize("file", ["mine.py", "outer.py"])
@pytest.mark.parametrize(
    ("name", "written", "expected"),
    [
        ("gamma", "[1e3, '2', -inf, auto]", '[1000, 2, "-inf", "auto"]'),
        ("flag", "[off, 'true']", "[false, true]"),
        ("mode", "[off, 3, '4', true]", '["off", 3, "4", true]'),
        ("anything", "[off, 'no', 3, '4']", '[false, "no", 3, "4"]'),
    ],
)
def test_the_default_decides_how_a_config_is_read(read, tmp_path, file, name, written, expected):
    (tmp_path / "outer.py").write_text("from mine import tempered")
    sweep = read(one(f"policy: '{file}:tempered', {name}: {written}"))["a"].sweep
    assert json.dumps(resolved_config(sweep)["grid"][name]) == expected


TWO = "sweeps: {a: {grid: {policy: 'mine.py:tempered'}, figures: {}}, b: {figures: {}}}"


def test_a_shared_key_goes_to_the_sweeps_that_take_it(read):
    for sweeps in (read("defaults: {gamma: [1, 2]}\n" + TWO), read(TWO, gamma=["1", "2.0"])):
        assert sweeps["a"].sweep.axes == {"gamma": (1, 2)}
        assert "gamma" not in sweeps["b"].sweep.names
    with pytest.raises(ValueError, match=r"line 1: defaults\.gama: unknown parameter 'gama'; did you mean 'gamma'"):
        read("defaults: {gama: 1}\n" + TWO)
    with pytest.raises(ValueError, match=r"^--config: unknown key 'gama'; did you mean 'gamma'"):
        read(TWO, gama=1)
    with pytest.raises(ValueError, match=r"^--config: gamma: the comma in 1,2 is ambiguous"):
        read(TWO, gamma="1,2")
    with pytest.raises(ValueError, match=r"sweeps\.b\.grid\.gamma: unknown parameter"):
        read(TWO.replace("b: {", "b: {grid: {gamma: 1}, "))


def test_an_override_may_take_away_a_value_or_the_function(read):
    config = one("policy: 'mine.py:tempered', gamma: [1, 2, 3]", "exclude: [{gamma: [1, 2]}]")
    assert [cell.point.policy.arguments for cell in read(config, gamma=["2", "4"])["a"].cells] == [(("gamma", 4),)]
    without = read(config, policy="uniform")["a"]
    assert (len(without.cells), without.warnings) == (
        1,
        ["under this --config, no function takes gamma, so it is left out"],
    )


def test_a_file_is_run_only_in_a_child_and_only_for_a_key_that_needs_it(read, tmp_path):
    runs = tmp_path / "runs"
    note = f"import os\nprint('hello')\nopen({str(runs)!r}, 'a').write(f'{{os.getpid()}} ')\n"
    (tmp_path / "outer.py").write_text(note + "from mine import tempered\ndef plain(q, p, k=1): pass\n")
    warned = read(one("policy: 'outer.py:tempered', alpha: 4, s: {x: {rc: 5}}"))["a"].warnings
    assert ["alpha is the path-loss exponent" in warning for warning in warned] == [True]
    read(one("policy: 'outer.py:plain', k: 2"))
    assert not runs.exists()
    assert read("defaults: {policy: 'outer.py:tempered', gamma: 2}\nsweeps: {a: {}, b: {}}")["b"].sweep.arguments
    (process,) = runs.read_text().split()
    assert int(process) != os.getpid()


@pytest.mark.parametrize(("line", "cause"), [("1 / 0", "raised ZeroDivisionError"), ("os._exit(3)", "with status 3")])
def test_a_file_that_fails_as_it_is_inspected_is_named(read, tmp_path, line, cause):
    (tmp_path / "bad.py").write_text(f"import os\nf = {line}\n")
    with pytest.raises(ValueError, match=f"cannot tell which function takes k: policy bad.py:f .*{cause}"):
        read(one("policy: 'bad.py:f', k: 1"))


@pytest.mark.parametrize("in_a_file", [True, False])
def test_a_required_argument_that_nobody_gives_is_refused_before_any_work(tmp_path, in_a_file):
    def needy(q, parameters, gamma):
        return q

    (tmp_path / "needy.py").write_text("def needy(q, parameters, *, gamma):\n    return q\n")
    policy = f"{tmp_path}/needy.py:needy" if in_a_file else needy
    with pytest.raises(ValueError, match="needy needs a value for its argument gamma; give it a default"):
        d2dpipe.sweep(policy=policy, N_f=4)
    assert d2dpipe.sweep(policy=policy, N_f=4, gamma=2).p_offload > 0


@pytest.mark.parametrize("entry", ["gamma: [10 m, 20 m]", "gamma: '5dB'", "s: {a: {gamma: 2 ms}, b: {}}"])
def test_a_unit_is_refused_where_the_function_expects_a_number(read, entry):
    with pytest.raises(ValueError, match=r"gamma.* an own argument takes no unit"):
        read(one(f"policy: 'mine.py:tempered', {entry}"))


def test_a_unit_is_refused_in_python_too():
    with pytest.raises(ValueError, match="10 m has a unit"):
        received(k="10 m", default=30.0)


def test_other_texts_pass(read):
    grid = "policy: 'mine.py:tempered', gamma: [auto, 3gpp, 5G], mode: 10 m, anything: 10 m"
    sweep = read(one(grid))["a"].sweep
    assert sweep.axes["gamma"] == ("auto", "3gpp", "5G")
    assert sweep.fixed["mode"] == sweep.fixed["anything"] == "10 m"


def test_an_exception_names_the_innermost_line_of_the_users_own(read, tmp_path):
    (tmp_path / "walls.py").write_text("import numpy as np\n\ndef load():\n    return np.loadtxt(['1O'])\n")
    (tmp_path / "late.py").write_text("import walls\ndef f(q, parameters):\n    return walls.load()\n")
    with pytest.raises(ValueError, match=r"^walls\.py, line 4: policy late\.py:f raised ValueError: could not convert"):
        d2dpipe.sweep(policy=f"{tmp_path}/late.py:f", N_f=3)
    (tmp_path / "early.py").write_text("import walls\nf = walls.load()\n")
    with pytest.raises(ValueError, match=r"raised ValueError: could not convert.* \(walls\.py, line 4\)"):
        read(one("policy: 'early.py:f', k: 1"))
