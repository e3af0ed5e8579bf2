"""Following one curve of critical cycles, as a branch of cycles is followed, with the level as a further unknown."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.critical.locus import Line
from continuation.curves.critical_cycles.condition import Condition
from continuation.curves.critical_cycles.critical_collocation import CriticalCollocation
from continuation.curves.critical_cycles.cycles_of_levels import CyclesOfLevels
from continuation.curves.critical_cycles.invasion import InvasionOfCycles
from continuation.curves.critical_cycles.levels import Levels
from continuation.curves.cycles.collocation import Collocation, CycleStart
from continuation.curves.cycles.cycle_tests import SPECTRUM
from continuation.curves.cycles.measures import CycleOptions
from continuation.curves.cycles.segments import SegmentFollower, Steps
from continuation.curves.cycles.switching import within_bounds
from continuation.curves.cycles.tracer import CycleTracer
from continuation.curves.faces.problem import Problem
from continuation.numerics.loop.contract import Stop, Track, make_track

_TABLES_OF_TESTS = ("tests", "noise", "signs", "crossed")
# What an evaluation costs besides its intervals; and the most by which a larger model's intervals count for more, and
# the factor for those with kinks or memory. These two are less than the truth: such a model deserves more time.
_OVERHEAD, _DEAREST, _WITH_KINKS_OR_MEMORY = 30, 3.0, 4


class CurveFollower(SegmentFollower):
    """The points of its tracks begin with the level, and then the times of any switches."""

    def __init__(
        self, levels: Levels, start: CycleStart, options: CycleOptions, condition: Condition, lines: Sequence[Line]
    ) -> None:
        super().__init__(levels.problem, start, options)
        self.levels, self.condition, self.lines = levels, condition, lines
        self.watch_kinks_at(start.level)
        self._made: list[CyclesOfLevels] = []

    def watch_kinks_at(self, level: float) -> None:
        if self.kinks:
            self.kinks = type(self.kinks)(self.levels.problem_at(level), self.kinks.moving)

    def equations(self, start: CycleStart) -> Collocation:
        self.condition.begin_segment(start)
        cycles = CyclesOfLevels(self.levels, start, self.options, has_kinks=self.kinks is not None)
        self._made.append(cycles)
        return CriticalCollocation(cycles, self.condition, self.lines)

    def take_work(self) -> float:
        """That since the last call: the intervals of all evaluations together, each weighted by its cost."""
        made, self._made = self._made, []
        return sum(one.evaluations.item() * _cost_of(one) for one in made)

    def unknowns(self, start: CycleStart) -> tuple[Floats, Floats]:
        point, tangent = super().unknowns(start)
        return np.append(start.level, point), np.append(start.level_slope, tangent)

    def moved(self, start: CycleStart, point: Floats) -> CycleStart:
        self.watch_kinks_at(float(point[0]))
        return self.levels.at_level(super().moved(start, point[1:].copy()), float(point[0]))

    def _track(self, equations: Collocation, rows: int, size: int) -> tuple[Track, int]:
        assert isinstance(equations, CriticalCollocation)
        tests, record = equations.bounds_test + (2 if self.kinks else 1), SPECTRUM + 2 * equations.multiplier_count
        return make_track(rows, size, tests, record), equations.bounds_test - self.condition.ending

    def _limits(self, start: CycleStart, size: int) -> tuple[Floats, Floats]:
        low, high = super()._limits(start, size)
        low[0], high[0] = self.levels.low, self.levels.high
        return low, high

    def _steps(self, start: CycleStart, track: Track, count: int, stop: Stop) -> Steps:
        """If the arcs between the kinks have ceased to suit the orbit, the curve goes on."""
        if self.kinks:
            stop = Stop.FULL if stop is Stop.TERMINAL and track.signs[count - 1, -1] < 0 else stop
            track = track._replace(**{name: getattr(track, name)[:, :-1] for name in _TABLES_OF_TESTS})
        return Steps(track, count, stop, [start.mesh] * count)


def _cost_of(cycles: CyclesOfLevels) -> float:
    """Of one evaluation, in intervals of a smooth model with three states."""
    size = min(max(len(cycles.start.transform.free) / 3, 1) ** 1.5, _DEAREST)
    return (len(cycles.start.mesh) * size + _OVERHEAD) * (1 if cycles.is_smooth else _WITH_KINKS_OR_MEMORY)


class CurveTracer(CycleTracer):
    """The tests of its cycles are as `CriticalCollocation` has them. The last line is for the caller to set."""

    _follower: CurveFollower

    def __init__(
        self, levels: Levels, start: CycleStart, condition: Condition, lines: list[Line], intervals: int | None = None
    ) -> None:
        self.levels, self.condition, self.lines = levels, condition, [*lines, Line(0, np.inf)]
        options = within_bounds(levels.problem, start, chosen=np.zeros(0))
        if isinstance(condition, InvasionOfCycles):
            options = options._replace(absent=condition.invaders)
        super().__init__(levels.problem, start, options, intervals)

    def _make_follower(self, problem: Problem, start: CycleStart) -> SegmentFollower:
        return CurveFollower(self.levels, start, self.options, self.condition, self.lines)

    def reversed(self) -> Self:
        other = super().reversed()
        other._follower = copy.copy(self._follower)
        other._follower._made = []
        other._follower.condition = other.condition = self.condition.turned_round()
        return other

    def take_work(self) -> float:
        """See `CurveFollower`."""
        return self._follower.take_work()

    def _orbit(self, steps: Steps, row: int) -> CycleStart:
        tangent, orbit = steps.track.tangents[row], self._follower.moved(self.start, steps.track.points[row])
        return orbit._replace(tangent=tangent[-len(orbit.point) :].copy(), level_slope=float(tangent[0]))

    def _restart_from(self, steps: Steps, row: int) -> None:
        super()._restart_from(steps, row)
        self.start = self.condition.renewed(self.start)

    def _turns_the_page(self, last: CycleStart) -> bool:
        calendar, value = last.calendar, last.point[-1]
        return calendar is not None and value in (calendar.low, calendar.high) and super()._turns_the_page(last)

    def _first_unsure(self, track: Track, count: int) -> int | None:
        return None

    def _changes_little(self, track: Track, count: int) -> bool:
        return False
