"""The equations of cycles on one mesh, at any level. Their points begin with that.

Smooth ones are compiled, and are only given other numbers. Those with kinks or memory are made anew for each level.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.critical_cycles.levels import Levels
from continuation.curves.cycles.collocation import Collocation, CycleStart
from continuation.curves.cycles.cycle_curve import CycleCurve, find_multipliers
from continuation.curves.cycles.cycle_tests import cycle_track
from continuation.curves.cycles.kinks import Kinks
from continuation.curves.cycles.measures import CycleOptions
from continuation.curves.cycles.ode_collocation import OdeCollocation
from continuation.curves.cycles.segments import SegmentFollower, moved
from continuation.model.expressions.program import FixedInput, change_input
from continuation.numerics.jit import bundle, contract, lasting
from continuation.numerics.jit.callbacks import Callbacks
from continuation.numerics.loop.contract import Curve, Track
from continuation.numerics.loop.python_curve import CalledCurve, called


@contract
class LevelCurve(Protocol):
    """What compiled code needs of them, besides `curve`: the equations of the level that was visited last."""

    @property
    def curve(self) -> Curve: ...

    def visit(self, point: Floats, is_fresh: bool) -> bool:
        """Evaluate them. Unless it `is_fresh`, the factors of a point nearby may serve again."""

    def glance(self, track: Track) -> bool:
        """As `observe` in the first row, but only the record's multipliers need be filled in."""


@lasting
class _Smooth(NamedTuple):
    curve: CycleCurve
    level: FixedInput

    def visit(self, point: Floats, is_fresh: bool) -> bool:
        change_input(self.level, self.curve.transform.field.registers, point[0])
        if is_fresh:
            self.curve.factored[-1] = math.nan
        return self.curve.evaluate(point[1:], False)

    def glance(self, track: Track) -> bool:
        return find_multipliers(self.curve, track.points[0], track.records[0], False)


@bundle
class _MadeAnew(NamedTuple):
    curve: CalledCurve
    level: Floats  # one number

    def visit(self, point: Floats, is_fresh: bool) -> bool:
        self.level[0] = point[0]
        return self.curve.evaluate(point[1:], True)

    def glance(self, track: Track) -> bool:
        return self.curve.observe(track, 0)


class CyclesOfLevels:
    """`equations` are those of the latest level."""

    def __init__(self, levels: Levels, start: CycleStart, options: CycleOptions, has_kinks: bool) -> None:
        self.levels, self.options, self.start = levels, options, levels.at_level(start, start.level)
        self.is_smooth = not has_kinks and levels.problem.memory is None
        self.evaluations: Integers = np.zeros(1, dtype=np.int64)
        self._level = np.array([start.level])
        self.kinks: Kinks | None = None
        if self.is_smooth:
            self.equations: Collocation = OdeCollocation(self.start, options)
        else:
            self._make()
        self.unknowns = len(start.arcs.switches) * has_kinks + len(start.point)  # without the level
        self.track = cycle_track(1, self.unknowns, self.equations.multiplier_count, options)

    def for_compiled_code(self, callbacks: Callbacks) -> LevelCurve:
        if isinstance(self.equations, OdeCollocation):
            return _Smooth(self.equations.curve, self.levels.input)
        widest = max(self.track.tests.shape[1], self.track.records.shape[1])
        return _MadeAnew(called(self, self.unknowns, widest, callbacks), self._level)

    def orbit_at(self, point: Floats) -> CycleStart:
        """The factors stay as they are."""
        if not self.is_smooth:
            return self.levels.at_level(moved(self.start, point[1:]), float(point[0]))
        self.levels.load(self.start.transform, point[0])
        return self.start._replace(point=point[1:])

    def _make(self) -> None:
        self.start = self.levels.at_level(self.start, self._level.item())
        follower = SegmentFollower(self.levels.problem_at(self.start.level), self.start, self.options)
        self.equations, self.kinks = follower.equations(self.start), follower.kinks

    # The rest is what `_MadeAnew` calls.

    def evaluate(self, point: Floats) -> bool:
        if self.start.level != self._level.item():
            self._make()
        if not self.equations.evaluate(point):
            return False
        self._weights = self.equations.weigh(point)  # which makes the factors fresh
        return True

    def weigh(self, point: Floats) -> Floats:
        return self._weights

    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]:
        return self.equations.factor(weights, border)

    def solve(self, vector: Floats) -> Floats:
        return self.equations.solve(vector)

    def observe(self, point: Floats, tangent: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        return np.zeros(0), np.zeros(0), self.equations.observe(point, tangent, weights)[2]
