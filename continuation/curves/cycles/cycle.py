"""One computed cycle of a branch, with its multipliers."""

import math
from dataclasses import dataclass, field

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.common.threads import cached_property
from continuation.curves.cycles.basis import DEGREE
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.criticality import cubic_coefficient, has_normal_form
from continuation.curves.cycles.cycle_tests import MULTIPLIERS, REAL, SPECTRUM
from continuation.curves.cycles.outline import Outline, outline_of
from continuation.curves.cycles.transform import StateTransform, states_of
from continuation.numerics.loop.contract import SINGULAR

_MAX_LOG = 700  # exp overflows a little above this


@dataclass(eq=False)
class Cycle:
    """`record` and the tests are laid out as `cycle_tests` says."""

    orbit: CycleStart  # with its branch's tangent
    record: Floats
    signs: np.ndarray  # of the tests
    crossed: list[int] = field(default_factory=list)  # the tests that vanish here
    located: bool = True  # false if they changed sign somewhere near, while too small to be trusted

    @property
    def transform(self) -> StateTransform:
        return self.orbit.transform

    @property
    def parameter(self) -> float:
        return float(self.orbit.point[-1])

    @property
    def period(self) -> float:
        return self.orbit.period

    @cached_property
    def states(self) -> Floats:
        """All states, at each node."""
        return states_of(self.transform, self.orbit.nodes, self.parameter)[:, : self.transform.size]

    @property
    def samples(self) -> Floats:
        """Of a forced orbit: all states at the start of each period, before any pulse there."""
        assert self.orbit.calendar is not None
        return self.states[DEGREE * np.append(0, self.orbit.arcs.fixed)[:: self.orbit.calendar.arcs]]

    @cached_property
    def outline(self) -> Outline:
        return outline_of(self.orbit)

    @property
    def multiplier_tests(self) -> range:
        return range(MULTIPLIERS, MULTIPLIERS + (len(self.record) - SPECTRUM) // 2)

    @property
    def own_tests(self) -> range:
        """Those of the multipliers that do not belong to absent states."""
        if self.orbit.calendar is not None:
            return range(MULTIPLIERS, MULTIPLIERS + len(self.transform.free))
        return range(MULTIPLIERS, self.multiplier_tests.stop - int((~self.orbit.face.present).sum()))

    @property
    def multipliers(self) -> Complexes:
        """Without the trivial one, in the order of the tests."""
        logs, angles = self.record[SPECTRUM:].reshape(2, -1)
        return np.exp(np.minimum(logs, _MAX_LOG)) * np.where(np.abs(angles) == np.pi, -1, np.exp(1j * angles))

    @property
    def critical(self) -> list[int]:
        """The tests of the multipliers that are on the unit circle."""
        return [test for test in self.crossed if test in self.multiplier_tests]

    @cached_property
    def criticality(self) -> str | None:
        """At a period doubling or a torus point; None if it has no normal form."""
        test = self.critical[0]
        if test not in self.own_tests or not has_normal_form(self.orbit):
            return None
        angle = abs(self.record[SPECTRUM:].reshape(2, -1)[1, test - MULTIPLIERS].item())
        return cubic_coefficient(self.orbit, math.pi if angle > math.pi - REAL else angle).criticality

    @property
    def is_crossing(self) -> bool:
        """Whether the determinant changes sign here, as it does where another branch crosses."""
        return SINGULAR in self.crossed

    @property
    def unstable(self) -> int:
        return sum(self.signs[test] > 0 and test not in self.crossed for test in self.multiplier_tests)

    @property
    def is_stable_within_face(self) -> bool:
        """Whether it surely attracts, so long as the absent states stay so."""
        return all(self.signs[test] < 0 for test in self.own_tests)
