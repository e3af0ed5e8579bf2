"""One computed cycle of a branch, with its multipliers."""

import math
from dataclasses import dataclass, field

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.common.threads import cached_property
from continuation.curves.cycles.cycle_curve import MULTIPLIERS, SPECTRUM
from continuation.curves.cycles.transform import StateTransform, states_of

SAME_EXTREMES = 0.01  # two cycles' extremes agree within this share of their range
_SAME_PERIOD, _SAME_LEVEL = 1e-5, 1e-6  # relative; the second is for a state that hardly varies
_MAX_LOG = 700  # exp overflows a little above this


@dataclass(eq=False)
class Cycle:
    """`point`, `record` and the tests are laid out as `cycle_curve` says."""

    transform: StateTransform
    mesh: Floats
    point: Floats
    record: Floats
    signs: np.ndarray  # of the tests
    doubled: bool
    orientation: float  # it changes sign where another branch crosses
    crossed: list[int] = field(default_factory=list)  # the tests that vanish here
    located: bool = True  # false if they changed sign somewhere near, while too small to be trusted

    @property
    def parameter(self) -> float:
        return float(self.point[-1])

    @property
    def period(self) -> float:
        return math.exp(self.point[-2])

    @property
    def nodes(self) -> Floats:
        return self.point[:-2].reshape(-1, len(self.transform.free))

    @cached_property
    def states(self) -> Floats:
        """All states, at each node."""
        return states_of(self.transform, self.nodes, self.parameter)

    @property
    def extremes(self) -> Floats:
        """Two rows: each state's least and greatest value at the nodes."""
        return np.array([self.states.min(axis=0), self.states.max(axis=0)])

    @property
    def multiplier_tests(self) -> range:
        return range(MULTIPLIERS, MULTIPLIERS + (len(self.record) - SPECTRUM) // 2)

    @property
    def multipliers(self) -> Complexes:
        """Without the trivial one, in the order of the tests."""
        logs, angles = self.record[SPECTRUM:].reshape(2, -1)
        return np.exp(np.minimum(logs, _MAX_LOG)) * np.where(np.abs(angles) == np.pi, -1, np.exp(1j * angles))

    @property
    def critical(self) -> list[int]:
        """The tests of the multipliers that are on the unit circle."""
        return [test for test in self.crossed if test in self.multiplier_tests]

    @property
    def unstable(self) -> int:
        return sum(self.signs[test] > 0 and test not in self.crossed for test in self.multiplier_tests)

    def is_same(self, other: "Cycle") -> bool:
        """Whether it has the period and the extremes of another, whatever their phases."""
        if abs(self.period / other.period - 1) > _SAME_PERIOD:
            return False
        own = self.extremes
        slack = SAME_EXTREMES * (own[1] - own[0]) + _SAME_LEVEL * np.abs(own)
        return bool((np.abs(own - other.extremes) <= slack).all())
