"""Invasions of a cycle: a multiplier of some absent states is 1. A periodic model's threshold is such a curve."""

from continuation.common.arrays import Integers
from continuation.curves.critical_cycles.condition import Condition
from continuation.curves.critical_cycles.multipliers import Multipliers
from continuation.curves.cycles.collocation import CycleStart


class InvasionOfCycles(Condition):
    """Only the invaders' multipliers are to be computed, so that the curve can cross that of other invaders."""

    name = "BPC"

    def __init__(self, invaders: Integers) -> None:
        self.invaders = invaders

    def gap(self, orbit: CycleStart, multipliers: Multipliers) -> float:
        return multipliers.logs[self.critical(multipliers)[0]]

    def is_like(self, other: Condition) -> bool:
        return isinstance(other, InvasionOfCycles) and self.invaders[0] == other.invaders[0]

    def critical(self, multipliers: Multipliers) -> list[int]:
        return [multipliers.nearest(0.0, range(multipliers.present, len(multipliers.logs)))]
