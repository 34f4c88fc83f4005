"""Warnings about a sweep that is allowed, but is perhaps not what its user meant."""

from collections.abc import Iterator, Sequence

from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.validity import broken_assumptions
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.sweep import Sweep

_LEAST_USUAL = {"R0": (1e3, "bit/s", "2 Mbps"), "bandwidth": (1e3, "Hz", "20 MHz")}
_LOUDEST_USUAL_NOISE = -30
_TOLERABLE_NOISE_LOSS = 0.02


def doubts(sweep: Sweep, cells: Sequence[Cell], demands: Demands) -> Iterator[str]:
    """Those that are known before any work."""

    def numbers(name: str) -> list[float]:
        return [value for value in sweep.values(name) if isinstance(value, int | float)]

    for name, (least, unit, example) in _LEAST_USUAL.items():
        if (value := min(numbers(name))) < least:
            yield f"{name} is only {value:g} {unit}; if you meant another unit, write it, as in {example}"
    if (noise := max(numbers("noise"))) > _LOUDEST_USUAL_NOISE:
        yield f"noise is {noise:g} dBm, which is very loud; write off for none, or a unit, as in 1e-13 W"
    users = min(numbers("density")) * min(numbers("side")) ** 2
    if users < 1 and any(numbers("drops")) and "cell" in sweep.values("world"):
        yield f"side and density give only {users:.2g} users a drop; a simulation that sees no user is NaN"
    blank = [cell for cell in cells if not cell.simulation and broken_assumptions("p_offload_refined", cell.point)]
    if blank:
        yield (
            f"no analysis holds for {len(blank):,} of the {len(cells):,} cells, such as {describe(blank[0].point)}, "
            "so they have no offloading probability; give drops, such as 1000, to simulate them"
        )
    for source in sweep.measured():
        yield from demands[source].doubts


def noise_doubt(loss: float, cell: Cell) -> str | None:
    """For a sweep without `objective`, given the cell with `policy: optimal` that loses the most to noise."""
    if loss <= _TOLERABLE_NOISE_LOSS:
        return None
    return (
        f"noise lowers p_offload_refined by {loss:.3f} in the cell {describe(cell.point)}, but policy: optimal "
        "maximises the paper's formula, which ignores noise. Set objective: refined to design for the noise, or "
        "objective: paper to keep the paper's design"
    )
