"""A declaration says all that is known of a parameter, and a record holds the values of declared parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from typing import Any, Generic, NamedTuple

from d2dpipe.cell.values.kinds import Kind, V, Value


class Affects(Enum):
    """This says which steps of a cell are given a parameter, and are computed again when it changes."""

    ANALYSIS = auto()
    """The analysis and all that follows it get the parameter, so every step does."""
    ZIPF = auto()
    """Every step gets it, unless the demand is measured."""
    SIMULATION = auto()
    """The simulation gets it, and so does the search of `objective: simulation`."""
    PART = auto()
    """A step gets it only if one of its parts takes it."""
    EFFORT = auto()
    """No step gets it. The parameter only decides how many drops are simulated."""


class Unusual(NamedTuple):
    """A bare number between these limits was probably meant in another unit."""

    above: float
    below: float
    advice: str
    """The advice says what to write instead. The number stands in place of `{}`."""


@dataclass(frozen=True)
class Legend:
    """A legend names a parameter's values in figures, where the usual "β = 0.8" or "half duplex" would read badly."""

    form: str = ""
    """An entry has this form, with the value in place of `{}`."""
    entries: Mapping[str, str] = field(default_factory=dict)
    """A value that does not follow the form has its whole entry here."""
    proper_names: Mapping[str, str] = field(default_factory=dict)
    """A value that has a capital in prose has its spelling here."""


class Record(Mapping[str, Any]):
    """A record holds values by name. A subclass declares the names, each of which is then a typed attribute."""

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


class Attribute(Generic[V]):
    """An attribute of a record has values of the type V."""

    name: str

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, record: Record, owner: type) -> V:
        try:
            return record._values[self.name]  # type: ignore[return-value]
        except KeyError:
            raise AttributeError(f"{self.name} is not given to this step; see `affects` in its declaration") from None


@dataclass(eq=False)
class Parameter(Attribute[V]):
    """The declaration holds all that the rest of d2dpipe knows of a parameter.

    Its name is that of the attribute that it is assigned to.
    """

    default: str
    """It is written as a user would write it in a config."""
    long_name: str
    """It labels the parameter in datasets and figures."""
    kind: Kind[V]
    """The kind decides its allowed values and its unit."""
    affects: Affects = Affects.ANALYSIS
    _: KW_ONLY
    note: str = ""
    """It follows `long_name` in the reference and in the help."""
    symbol: str = ""
    """It names the parameter in figures, in TeX."""
    legend: Legend = field(default_factory=Legend)
    """The legend says how figures name its values."""
    ignored_by: tuple[str, ...] = ()
    """These formulas leave the parameter out, and so would draw its effect as a flat line."""
    breaks: tuple[str, ...] = ()
    """These formulas hold only while the parameter has its default. Otherwise their variables are NaN."""
    belongs_to: str = ""
    """With `Affects.PART`, this kind of part takes it."""
    hidden: bool = False
    """A hidden one is kept from the `parameters` of a user's function, because it does not describe the network."""
    unusual: tuple[Unusual, ...] = ()
    """A bare number within one of these gets a warning."""
    formerly: str = ""
    """Datasets from before it existed have this value, where that is not the default."""
    name: str = field(init=False)

    @property
    def meaning(self) -> str:
        return f"{self.long_name}; {self.note}" if self.note else self.long_name
