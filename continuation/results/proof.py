"""What was proved about a diagram."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

PROVED, UNDECIDED, REFUTED = "proved", "undecided", "refuted"

# What a proof may establish. Each needs those before it. They are stored, so they never change.
COUNTS, FOLDS_AND_BRANCH_POINTS, STABILITY = "equilibria", "folds and branch points", "stability and Hopf points"
EVERYTHING = (COUNTS, FOLDS_AND_BRANCH_POINTS, STABILITY)

# What it may leave out. Of a closed population's disease-free states, the diagram draws that with the initial totals.
UNDRAWN, DISEASE_FREE = "disease-free states that are not drawn", "disease-free states"

Bounds = tuple[float, float]  # the true value lies between these two doubles, or is one of them


class CertifiedPoint(NamedTuple):
    type: str  # "LP", "BP" or "H"
    label: str | None  # of the diagram's point; None if the diagram lacks it
    parameter: Bounds
    state: dict[str, Bounds]


class CertifiedStretch(NamedTuple):
    """Strictly between `low` and `high`, there are exactly so many equilibria."""

    low: float
    high: float
    equilibria: int
    endemic: int | None  # None if no state is infected
    stable: int | None  # None if stability is undecided


@dataclass(frozen=True)
class Proof:
    """The outcome of a proof. Printing it gives the sentence of the report."""

    status: str  # "proved", "undecided" or "refuted"
    reason: str | None  # why it is undecided, or where the diagram is wrong
    statement: str  # what was proved, in words
    covers: tuple[str, ...] = ()  # what is established about the model: all of EVERYTHING, or its first entries
    leaves_out: str | None = None  # UNDRAWN or DISEASE_FREE, where those are a continuum
    stretches: list[CertifiedStretch] = field(default_factory=list)
    points: list[CertifiedPoint] = field(default_factory=list)
    mended: bool = False  # whether the diagram was traced again, from equilibria that the proof found

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        lists = {name: [one._asdict() for one in getattr(self, name)] for name in ("stretches", "points")}
        return asdict(self) | lists | {"covers": list(self.covers)}

    def __str__(self) -> str:
        return self.statement


def proof_from(data: dict[str, Any]) -> Proof:
    """The inverse of `to_dict`, after a passage through JSON."""
    points = [
        CertifiedPoint(
            one["type"],
            one["label"],
            tuple(one["parameter"]),
            {name: tuple(bounds) for name, bounds in one["state"].items()},
        )
        for one in data["points"]
    ]
    stretches = [CertifiedStretch(**one) for one in data["stretches"]]
    return replace(Proof(**data), covers=tuple(data["covers"]), stretches=stretches, points=points)
