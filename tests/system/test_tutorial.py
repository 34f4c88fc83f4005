"""The tutorial, followed once from top to bottom. `python -m tests.docs.tutorial` renews what the page shows."""

import contextlib
import re
import shlex

import numpy as np
import pytest
from matplotlib.figure import Figure

import d2dpipe
from tests.common import ROOT
from tests.docs.examples import TUTORIAL, blocks, write_config
from tests.docs.tutorial import run, steps

TEXT = TUTORIAL.read_text(encoding="utf-8")


def says(words):
    return words in " ".join(TEXT.split())


def check_output(names):
    for step in steps(TEXT):
        printed, value = run(step["code"], names)
        assert printed == (step["output"] or "")
        assert isinstance(value, Figure) == bool(step["picture"])
    assert {TUTORIAL.parent / step["picture"] for step in steps(TEXT) if step["picture"]} == set(
        ROOT.glob("docs/tutorial/*")
    )


def check_prose(cell, rates, idea, crowd, **_):
    plane = d2dpipe.sweep(R0="1 Mbps", drops=200, world="plane")
    assert says("The simulation comes out higher because it uses a square")
    assert abs(plane.p_offload_sim - cell.p_offload_refined) < 0.002 < cell.p_offload_sim - cell.p_offload_refined
    assert says(
        f"{rates.R0.size} rates and {rates.policy.size} policies, which makes {int(rates.p_offload.count())} cells"
    )

    assert says("about half as many files as there were slots")
    assert (cell.caching_probability > 0).sum() / cell.n_slots == pytest.approx(0.5, abs=0.05)
    optimal, top_files, popularity = idea.p_offload.transpose("policy", "beta").to_numpy()
    assert says("beats `popularity` everywhere, and is within 3% of the optimum from a `beta` of 0.8 up")
    assert (top_files > popularity).all()
    assert (top_files > 0.97 * optimal).tolist() == (idea.beta > 0.7).values.tolist()
    assert says(f"made {idea.beta.sel(beta=0.8, method='nearest').item()!r}, so a plain `.sel(beta=0.8)` raises")
    with pytest.raises(KeyError):
        idea.sel(beta=0.8)

    assert says("`p_offload` is NaN")
    assert crowd.p_offload.isnull().all()


def check_config(clone, names):
    write_config(TUTORIAL, clone.folder)
    local, cluster = (shlex.split(command)[1:] for command in blocks(TUTORIAL, "sh"))
    clone.snakemake(*local)
    assert says("The numbers are those that you got above")
    for sweep in ("idea", "crowd", "measured"):
        stored = d2dpipe.load(clone / f"results/{sweep}.nc")
        for variable in ("p_offload", "p_offload_sim", "n_slots"):
            np.testing.assert_allclose(stored[variable], names[sweep][variable], rtol=1e-9)
        assert {path.suffix for path in clone.folder.glob(f"results/figures/{sweep}/*")} == {".png", ".pdf"}
    assert [path for path in re.findall(r'[`"](results/[\w./]+)', TEXT) if not (clone / path).exists()] == []

    clone.edit("my_idea.py", *re.search(r"change `(.*?)` to `(.*?)` in `my_idea.py`", TEXT).groups())
    # tests/cluster submits real jobs with this profile.
    assert clone.snakemake("--dry-run", *cluster).jobs["analyse"]
    assert says(f"Only the {clone.computes(*local).total()} cells of that policy are computed")


@pytest.mark.system
def test_the_tutorial(clone):
    """One test, so that no two workers each run the page."""
    names = {"__name__": "__main__"}
    with contextlib.chdir(clone.folder):
        check_output(names)
    check_prose(**names)
    check_config(clone, names)


@pytest.mark.measured
def test_the_real_trace():
    from tests.system.test_measured_demand import real

    names = {"d2dpipe": d2dpipe, "np": np}
    own_policy, trace = (step["code"] for step in steps(TEXT) if re.match("def top_files|trace =", step["code"]))
    line, output = re.search(r"```py\n(.*?)```.*?```text\n(.*?)```", TEXT, re.DOTALL).groups()
    run(own_policy, names)
    with contextlib.chdir(real("gli.trace.gz").parent):
        assert run(line + trace.partition("\n")[2], names)[0] == output
