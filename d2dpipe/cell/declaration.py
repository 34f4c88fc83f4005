"""What the declaration of a parameter says, and the record that holds the values of declared parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from typing import Any, Generic, NamedTuple

from d2dpipe.cell.values.kinds_of_value import Kind, V, Value


class Stage(Enum):
    """Which steps of a cell are given a parameter, and are computed again when it changes."""

    ANALYSIS = auto()
    """The analysis and all that follows it, which is every step."""
    ZIPF = auto()
    """Every step, unless the demand is measured."""
    SIMULATION = auto()
    """The simulation, and the search of `objective: simulation`."""
    PART = auto()
    """No step for its own sake, but only one with a part that takes the parameter."""
    EFFORT = auto()
    """No step. The parameter only decides how many drops are simulated."""


class Slip(NamedTuple):
    """A bare number between these limits is unusual, and was probably meant in another unit."""

    above: float
    below: float
    advice: str
    """What to write instead. The number stands in place of `{}`."""


@dataclass(frozen=True)
class Legend:
    """How figures name a parameter's values, where the usual "β = 0.8" or "half duplex" would read badly."""

    form: str = ""
    """The form of an entry, in which the value stands in place of `{}`."""
    entries: Mapping[str, str] = field(default_factory=dict)
    """The whole entry for each value that does not follow the form."""
    proper_names: Mapping[str, str] = field(default_factory=dict)
    """The spelling in prose of each value that has a capital there."""


class Record(Mapping[str, Any]):
    """Values by name. A subclass declares the names, each of which is then a typed attribute."""

    __slots__ = ("_values",)

    def __init__(self, values: dict[str, Value]) -> None:
        self._values = values

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._values == other._values

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._values})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._values,)

    def as_dict(self) -> dict[str, Any]:
        return dict(self._values)


class Field(Generic[V]):
    """An attribute of a record, whose values are of the type V."""

    name: str

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, record: Record, owner: type) -> V:
        try:
            return record._values[self.name]  # type: ignore[return-value]
        except KeyError:
            raise AttributeError(f"{self.name} is not given to this step; see the `stage` of its declaration") from None


@dataclass(eq=False)
class Parameter(Field[V]):
    """All that the rest of d2dpipe knows of a parameter. Its name is that of the attribute that it is assigned to."""

    default: str
    """As a user would write it in a config."""
    long_name: str
    """It labels the parameter in datasets and figures."""
    kind: Kind[V]
    """Its allowed values and its unit."""
    stage: Stage = Stage.ANALYSIS
    _: KW_ONLY
    note: str = ""
    """It follows `long_name` in the reference and in the help."""
    symbol: str = ""
    """It names the parameter in figures, in TeX."""
    legend: Legend = field(default_factory=Legend)
    """How figures name its values."""
    ignored_by: tuple[str, ...] = ()
    """The formulas that leave the parameter out, and so would draw its effect as a flat line."""
    breaks: tuple[str, ...] = ()
    """The formulas that hold only while the parameter has its default. Otherwise their variables are NaN."""
    belongs_to: str = ""
    """For `Stage.PART`, the kind of part that takes it."""
    hidden: bool = False
    """Whether it is kept from the `parameters` of a user's function, because it does not describe the network."""
    slips: tuple[Slip, ...] = ()
    """The bare numbers that get a warning."""
    formerly: str = ""
    """Its value in datasets that were written before it existed, where that is not the default."""
    name: str = field(init=False)

    @property
    def meaning(self) -> str:
        return f"{self.long_name}; {self.note}" if self.note else self.long_name
