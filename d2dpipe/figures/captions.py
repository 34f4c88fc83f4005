"""The words that go with a figure in the report."""

import re

from d2dpipe.config.parameters import PARAMETERS, Affects
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.grid.sweep import Sweep
from d2dpipe.stages.placement import starts_at_random
from d2dpipe.stages.variables import PER_CELL, PER_FILE
from d2dpipe.wording import value_text

_SHOWS = {
    "lines": "The {variable} against {x}. Lines are analysis; filled markers, with 95% intervals, are simulation.",
    "caching": "The {variable} against the file's rank.",
    "heatmap": "The {variable} over {x} and {y}{baseline}.",
    "validation": "Simulation minus each analysis against {x}, with 95% intervals.",
    "schedule": "One random drop of users, and the slot that each of its transmitters picked.",
}


def caption(settings: FigureSpec, sweep: Sweep) -> str:
    """What the figure shows and its fixed parameters, as reStructuredText."""
    shown = {name: sweep.values(name) for name in PARAMETERS}
    shown |= {name: tuple(sweep.axes[name][i] for i in positions) for name, positions in settings["where"].items()}
    in_play = Affects.EVERYTHING
    in_play |= Affects.ZIPF if "zipf" in shown["demand"] else in_play
    in_play |= Affects.SEARCH if any(starts_at_random(str(policy)) for policy in shown["policy"]) else in_play
    in_play |= Affects.SIMULATION if any(shown["drops"]) else in_play

    def equation(name: str, value: object) -> str:
        return f"{name} = {value_text(value, PARAMETERS[name].kind.unit.symbol)}"

    fixed = [equation(n, v[0]) for n, v in shown.items() if len(v) == 1 and PARAMETERS[n].affects & in_play]
    baseline = ", ".join(equation(name, sweep.axes[name][i]) for name, (i,) in settings["baseline"].items())
    variable = (PER_CELL | PER_FILE).get(settings["variable"], ("",))[0]
    shows = _SHOWS[settings["kind"]].format_map(
        settings | {"variable": variable, "baseline": baseline and f", as the gain over {baseline}"}
    )
    # Every sign is escaped, so that no name of a user's is read as markup.
    return re.sub(r"([^\w\s]|_)", r"\\\1", f"{shows} Fixed: {', '.join(fixed)}.")
