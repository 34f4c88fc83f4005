"""How far the users take part. The paper has everyone request and help, with full-duplex radios."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Behaviour:
    """The variations that both the refined analysis and the simulation cover. The defaults are the paper's."""

    activity: float = 1.0
    """The probability that a user makes a request."""
    willingness: float = 1.0
    """The probability that a user serves others. An unwilling user still uses their own cache."""
    half_duplex: bool = False
    """Whether a link fails when its receiver transmits in the link's slot."""
