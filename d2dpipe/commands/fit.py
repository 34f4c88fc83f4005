"""`d2dpipe fit` fits the Zipf and Mandelbrot-Zipf laws to measured demand, and prints them as lines of a config."""

import sys
from pathlib import Path

from d2dpipe.inputs.demand.counts import short_trace_warning
from d2dpipe.inputs.demand.reader import read_demand
from d2dpipe.inputs.demand.zipf_fit import Fit, fit_mandelbrot_zipf, fit_zipf
from d2dpipe.inputs.keys import DemandKeys, Digits
from d2dpipe.model import popularity
from d2dpipe.model.network import Floats
from d2dpipe.pipeline.files import replacing
from d2dpipe.support.progress import Progress


def main(table: Path, plot: Path | None, drop: list[str] | None, **flags: str | None) -> int:
    if plot and plot.suffix.lower() not in (".png", ".pdf"):
        raise ValueError(f"--plot: {plot} must end in .png or .pdf")
    keys = {key: Digits(value) if value and value.isdecimal() else value for key, value in flags.items()}
    # An empty name on the command line stands for the empty list.
    names = None if drop is None else [name for name in drop if name]
    options = DemandKeys.read({**keys, "drop": names})
    with Progress() as progress:
        demand = read_demand(table, options, lambda done, total: progress.show(done / (total or 1), f"Reading {table}"))
    for warning in demand.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if short := short_trace_warning(demand.counts):
        print(f"Warning: {table.name}: {short}", file=sys.stderr)
    n_files = len(demand.counts)
    fits = {"Zipf": fit_zipf(demand.counts), "Mandelbrot-Zipf": fit_mandelbrot_zipf(demand.counts)}
    print(f"# {table}:", demand.summary.replace("; ", "\n#   "))
    for name, fit in fits.items():
        print(f"\n# {name}, log-likelihood {fit.log_likelihood:.1f}{_caveat(fit)}")
        print(f"N_f: {n_files}\nbeta: {fit.exponent:.6g}\nzipf_shift: {fit.shift:.6g}")
    if plot:
        _draw(plot, demand.counts, fits)
    return 0


def _caveat(fit: Fit) -> str:
    return "; the likelihood still rises at these limits, so the data are closer to geometric" if fit.at_limit else ""


def _draw(path: Path, counts: Floats, fits: dict[str, Fit]) -> None:
    from d2dpipe.figures import demand_fit, theme  # matplotlib is slow to load

    n_files = len(counts)
    laws = {}
    for name, fit in fits.items():
        shift = f", shift {fit.shift:.4g}" if fit.shift else ""
        laws[f"{name}: β = {fit.exponent:.3g}{shift}"] = popularity.zipf(n_files, fit.exponent, fit.shift)
    figure = demand_fit.draw(popularity.measured(counts, n_files), laws)
    with replacing(path) as draft:
        theme.save(figure, draft, path.suffix[1:].lower())
