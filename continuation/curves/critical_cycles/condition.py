"""What is asked of each kind of curve of cycles: one further equation, and some tests of its own."""

import copy
from abc import ABC, abstractmethod
from typing import NamedTuple

from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.multipliers import Multipliers
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.outline import distance

Test = tuple[float, float]  # its value, and the size below which the sign of that means nothing

AT_A_POLE = 1e-5  # where another multiplier is this near to 1 or -1, there is no cubic coefficient


class CurvePoint(NamedTuple):
    """What is known of a point of a curve when its tests are wanted."""

    orbit: CycleStart
    multipliers: Multipliers
    critical: list[int]  # those of them that the curve keeps on the unit circle
    past_one: float  # how near the others are to 1, and negative if an odd number lie beyond it
    past_minus_one: float
    # In weights, the changes in both parameters along two unit vectors that span the surface of all cycles, a column
    # for each; and along the curve's unit tangent.
    surface: Floats
    heading: Floats
    error: float  # of that tangent


class Condition(ABC):
    """All cycles of a plane form a surface. A condition picks a curve on it, and may remember where it last was."""

    name: str  # as an AT point's `curve` gives it
    tests: tuple[str, ...] = ()  # the type of point at which each of its own tests vanishes
    ending = 0  # so many of those, the last ones, are positive along the curve and end it
    needs_multipliers = True

    @abstractmethod
    def gap(self, orbit: CycleStart, multipliers: Multipliers) -> float:
        """It is zero on the curve, and smooth on the surface near it."""

    @abstractmethod
    def critical(self, multipliers: Multipliers) -> list[int]:
        """Those that are on the unit circle all along the curve."""

    def observe(self, point: CurvePoint) -> list[Test]:
        return []

    def criticality(self, own: int, past_one: int, past_minus_one: int) -> int:
        """1 for subcritical, -1 for supercritical or 0, from the signs of its first test and of those two."""
        return 0

    def is_like(self, other: "Condition") -> bool:
        """Whether both pick curves of one kind."""
        return self.name == other.name

    def prepared(self, start: CycleStart) -> CycleStart:
        """A cycle from a branch, as the curve's first."""
        return start

    def distance(self, one: Cycle, other: Cycle) -> float:
        """Between two cycles of such curves."""
        return distance(one.outline, other.outline)

    def wear(self, orbit: CycleStart) -> float:
        """From 1 on, a cycle needs to be `renewed`."""
        return 0.0

    def renewed(self, start: CycleStart) -> CycleStart:
        """A cycle of the curve, as the start on a new mesh."""
        return start

    def begin_segment(self, start: CycleStart) -> None:
        """Called for each new mesh."""
        return

    def turned_round(self) -> "Condition":
        """A copy, with which to follow the curve the other way from where it last was."""
        return copy.copy(self)
