"""Fitting the Zipf law, and what `d2dpipe fit` says about the file that it read."""

import math

import numpy as np
import pytest
import yaml
from scipy.optimize import minimize

from d2dpipe.commands.main import main
from d2dpipe.inputs.demand.zipf_fit import MAX_EXPONENT, MAX_SHIFT, fit_mandelbrot_zipf, fit_zipf
from d2dpipe.model.popularity import zipf
from tests.common import ROOT
from tests.docs.examples import blocks


def log_likelihood(counts, exponent, shift):
    return float((counts * np.log(zipf(len(counts), exponent, shift))).sum())


@pytest.mark.parametrize(
    ("n_items", "exponent", "shift"),
    [(3, 1.0, 2.0), (50, 0.3, 0.1), (500, 5.3, 90.0), (300, 8.0, 5000.0), (20_000, 7.9, 3000.0), (10**6, 0.8, 12.0)],
)
def test_exact_counts_give_their_parameters(n_items, exponent, shift):
    counts = 1e7 * zipf(n_items, exponent, shift)
    fit = fit_mandelbrot_zipf(counts)
    assert (fit.exponent, fit.shift) == pytest.approx((exponent, shift), rel=1e-6)
    assert fit.log_likelihood == pytest.approx(log_likelihood(counts, exponent, shift), rel=1e-11)
    assert not fit.at_limit


@pytest.mark.parametrize("exponent", [0.01, 1.0, 8.0])
def test_zipf_counts_need_no_shift(exponent):
    counts = zipf(5000, exponent)
    for fit in fit_zipf(counts), fit_mandelbrot_zipf(counts):
        assert (fit.exponent, fit.shift) == (pytest.approx(exponent, rel=1e-9), 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_general_optimiser_finds_the_same_peak_in_sampled_counts(seed):
    sampled = np.random.default_rng(seed).multinomial(100_000, zipf(400, 2.0, 20.0))
    counts = np.sort(sampled[sampled > 0])[::-1]
    fit = fit_mandelbrot_zipf(sampled)
    other = minimize(lambda x: -log_likelihood(counts, *np.exp(x)), [0, 0], method="Nelder-Mead")
    assert fit.log_likelihood >= -other.fun - 1e-6
    assert [fit.exponent, fit.shift] == pytest.approx(np.exp(other.x), rel=1e-3)


@pytest.mark.parametrize("fitter", [fit_zipf, fit_mandelbrot_zipf])
@pytest.mark.parametrize(("counts", "exponent"), [([7], 0), ([5] * 1000, 0), ([8, 1], 3), ([0, 1, 8], 3)])
def test_counts_that_say_nothing_of_the_shift(fitter, counts, exponent):
    fit = fitter(counts)
    assert (fit.exponent, fit.shift, fit.at_limit) == (pytest.approx(exponent), 0, False)
    assert fit.log_likelihood == pytest.approx(sum(n * math.log(n / sum(counts)) for n in counts if n))


@pytest.mark.parametrize("ratio", [0.1, 0.5, 0.99, 0.9999])
def test_geometric_counts_stop_at_a_limit(ratio):
    counts = ratio ** np.arange(200)
    fit = fit_mandelbrot_zipf(counts)
    assert fit.at_limit
    assert fit.exponent <= MAX_EXPONENT
    assert fit.shift <= MAX_SHIFT
    assert zipf(200, fit.exponent, fit.shift) == pytest.approx(counts / counts.sum(), abs=1e-3)


@pytest.mark.parametrize("counts", [[], [0, 0], [3, -1], [1, math.nan], [math.inf], [[1, 2]]])
def test_bad_counts(counts):
    with pytest.raises(ValueError, match="counts must be"):
        fit_zipf(counts)


def test_the_manual_shows_what_fit_prints_for_the_example_trace(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    (shown,) = blocks(ROOT / "docs/demand.md", "console")
    command, output = shown.split("\n", 1)
    assert main(command.split()[2:]) == 0
    assert capsys.readouterr() == (output, "")
    # The exponent from which the trace was drawn.
    assert abs(yaml.safe_load(output.split("\n\n")[1])["beta"] - 0.9) < 0.05


def test_every_flag_reaches_the_reader(tmp_path, capsys):
    (tmp_path / "table.txt").write_text("apple~1.200\npear~5\napple~7\n")
    flags = "--item 1 --count 2 --header false --separator ~ --decimal , --repeats first"
    assert main(["fit", str(tmp_path / "table.txt"), *flags.split()]) == 0
    said = capsys.readouterr()
    for part in "separated by '~'", "no header", "counts from column no. 2", "items kept: 2", "requests: 1,205":
        assert part in said.out
    assert said.err == ""


def test_fit_prints_a_warning_of_the_reader(tmp_path, capsys):
    (tmp_path / "ids.txt").write_text("7\n900\n7\n")
    assert main(["fit", str(tmp_path / "ids.txt")]) == 0
    assert capsys.readouterr().err.startswith("Warning: ids.txt: ")
