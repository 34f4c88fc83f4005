"""Each variable of a dataset has its one declaration here, and `holds` says which cells have a number for it.

No formula is shown for a model that it does not describe.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from d2dpipe.cell.parameters import DEFAULTS, PARAMETERS, PART_KINDS
from d2dpipe.cell.values.kinds import Value
from d2dpipe.simulation.kernel import outcomes


@dataclass(frozen=True)
class Count:
    """A count says how a simulated variable follows from what each drop counts."""

    column: int
    """The columns are listed in `simulation/kernel/outcomes.py`."""
    per_area: bool = False
    """If this is set, the variable is the count per m².

    Otherwise it is the count's share of all requests, and has a standard error.
    """


@dataclass(frozen=True)
class Variable:
    name: str
    long_name: str
    units: str = "1"
    _: KW_ONLY
    symbol: str = ""
    """It names the variable in figures, in TeX."""
    version_of: str = ""
    """The variable of this name gives the same quantity by another method.

    An axis that shows both has that one's name.
    """
    method: str = ""
    """A legend calls it this beside the other versions of its quantity."""
    per_file: bool = False
    """Such a variable has a number for each file of a cell, and not just one."""
    per_percentile: bool = False
    """Such a variable has a number for each percentile of a measure."""
    whole: bool = False
    """A whole variable is stored as integers, unless a cell is missing."""
    count: Count | None = None
    """The simulation estimates it from this count. Without one, `steps/analysis.py` computes the variable."""
    simulates: tuple[str, ...] = ()
    """These formulas give the same quantity. A figure draws their lines together with this variable's markers."""
    error_name: str = ""
    """Its standard error has this `long_name`, where the usual one would read badly."""
    error_of: str = ""
    """A standard error names its variable here. Such variables are added by `_with_errors`, and not declared."""
    measure: str = ""
    """A mean or a set of percentiles names its measure here. Such variables come from `measures.py`."""

    @property
    def simulated(self) -> bool:
        return bool(self.count or self.measure or self.error_of)

    @property
    def error(self) -> str | None:
        """Give the name of its standard error, if it has one."""
        is_a_share = self.count and not self.count.per_area
        is_a_mean = self.measure and not self.per_percentile
        return f"{self.name}_se" if is_a_share or is_a_mean else None

    @property
    def attributes(self) -> dict[str, str]:
        """Give what a dataset records of it."""
        return {"long_name": self.long_name, "units": self.units}


_DECLARED = (
    Variable("p_offload", "successful offloading probability", method="paper's analysis"),
    Variable(
        "p_offload_refined",
        "successful offloading probability, refined analysis",
        version_of="p_offload",
        method="refined analysis",
    ),
    Variable(
        "p_offload_bound",
        "upper bound on the offloading probability",
        version_of="p_offload",
        method="upper bound",
    ),
    Variable("p_self", "own-cache probability"),
    Variable("p_hit", "cache-hit probability"),
    Variable("n_slots", "slots per period", whole=True),
    Variable("tau", "scheduling factor", symbol=r"\tau"),
    Variable("n_files", "files in the catalogue", whole=True),
    Variable("transmitter_density", "transmitter density", "1/m²"),
    Variable(
        "p_offload_sim",
        "successful offloading probability, simulated",
        count=Count(outcomes.SUCCESSES),
        simulates=("p_offload", "p_offload_refined"),
        error_name="standard error of the simulation",
    ),
    Variable(
        "p_hit_sim",
        "cache-hit probability, simulated",
        count=Count(outcomes.HITS),
        simulates=("p_hit",),
        error_name="standard error of the simulated cache-hit probability",
    ),
    Variable(
        "transmitter_density_sim",
        "transmitter density, simulated",
        "1/m²",
        count=Count(outcomes.TRANSMISSIONS, per_area=True),
        simulates=("transmitter_density",),
    ),
    Variable("n_drops", "drops that were simulated", whole=True),
    Variable("caching_probability", "caching probability", per_file=True),
    Variable("request_probability", "request probability", per_file=True),
)


def _with_errors(declared: tuple[Variable, ...]) -> dict[str, Variable]:
    """Give the variables by name, each followed by its standard error if it has one."""
    variables = {}
    for variable in declared:
        variables[variable.name] = variable
        if variable.error:
            long_name = variable.error_name or f"standard error of the {variable.long_name}"
            variables[variable.error] = Variable(variable.error, long_name, variable.units, error_of=variable.name)
    return variables


VARIABLES = _with_errors(_DECLARED)
PER_CELL = {name: variable for name, variable in VARIABLES.items() if not variable.per_file}
PER_FILE = {name: variable for name, variable in VARIABLES.items() if variable.per_file}

PAPERS_MODEL = {name: DEFAULTS[name] for name, parameter in PARAMETERS.items() if "p_offload" in parameter.breaks}
"""These parameters vary the network, and each stands at the value that the paper assumes."""
DECIDING = (*(name for name, parameter in PARAMETERS.items() if parameter.breaks), "policy", "drops")
"""`holds` reads only these parameters."""
_ASSUMPTIONS = {
    variable: [name for name, parameter in PARAMETERS.items() if variable in parameter.breaks] for variable in VARIABLES
}


def holds(variable: str, point: Mapping[str, Value]) -> bool:
    """Tell whether the variable has a number for the cell with these parameters. Otherwise it is NaN."""
    if variable in VARIABLES and VARIABLES[variable].simulated:
        return bool(point["drops"])
    if variable == "p_offload_bound" and point["policy"] != "optimal":
        return False
    return not broken_assumptions(variable, point)


def broken_assumptions(variable: str, point: Mapping[str, Value]) -> list[str]:
    """List the parameters whose values in this cell the variable's formula does not describe."""
    changed = [name for name in _ASSUMPTIONS.get(variable, ()) if point[name] != DEFAULTS[name]]
    return [name for name in changed if not _part_keeps(variable, name, point[name])]


def _part_keeps(variable: str, parameter: str, value: Value) -> bool:
    return parameter in PART_KINDS and variable in PART_KINDS[parameter].keeps(value)
