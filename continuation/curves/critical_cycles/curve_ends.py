"""Where a curve of critical cycles ends. Distances in the plane are shares of the box."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.curve_tracer import CurveTracer
from continuation.curves.critical_cycles.homoclinic import Connection
from continuation.curves.critical_cycles.saddle_ends import saddle_end
from continuation.curves.critical_cycles.torus import Torus
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import AMPLITUDE, SLOWEST
from continuation.curves.cycles.ends import CLOSED, DEEPEST, HALVED, SAME_HALVES, STATES_VANISH, CycleEnd
from continuation.curves.cycles.outline import repeats
from continuation.curves.cycles.saddles import lingering_state

SHRUNK, INTO_A_CONNECTION, ENDLESS = "equilibrium", "homoclinic orbit", "infinite period"
MAX_CYCLES = 1500  # in one direction

_ARRIVED = 1e-4  # a curve stops this far short of an end that it only approaches
_SAME_PLACE, _SAME_LOOP, _FEWEST_IN_A_LOOP = 1e-6, 1e-4, 4  # where a loop closes: in the plane, and between its cycles

_SMALL, _SMALL_IF_STALLED = 0.2, 0.4  # the amplitude at an end where it vanishes
_FEW = 1e-3  # of its typical size: a state with a lower peak may be vanishing
_LARGER = 1.05  # such an end is extrapolated from a cycle that is larger by this factor

_LONGER, _SETTLED = 1.3, 1e-6  # a period has no bound if it grows by this factor while the curve moves so little
_TOUCHING, _RESTING = 1e-9, 1e-2  # least speeds: of a cycle that is as good as homoclinic, and of one that may stall so
_STUCK_CYCLES, _STUCK, _ALIKE = 40, 1e-3, 0.05  # so many cycles that move less, and differ less, are stuck


class _Vanishing(NamedTuple):
    """What may be vanishing at a cycle."""

    end: str  # that it would lead to
    size: float
    power: int  # of that size, with which the way to the end goes


class CurveEnds:
    """Called with a curve's cycles after each segment, it returns their end, and drops any that lie beyond.

    The `point` of an end that is only approached has both parameters there, last.
    """

    def __init__(self, walk: CurveTracer) -> None:
        self.levels, self.condition, self.lines = walk.levels, walk.condition, walk.lines[:-1]
        self._widths = np.ptp(self.levels.box, axis=1)
        self._seen = 0

    def __call__(self, cycles: list[Cycle]) -> CycleEnd | None:
        for test in (self._closed, self._halved, self._shrunk, self._saddle_changes, self._slowed, self._abandoned):
            if end := test(cycles):
                return end
        self._seen = len(cycles) - 1
        return None

    def explained(self, cycles: list[Cycle], end: CycleEnd) -> CycleEnd:
        """The equations turn singular towards most ends, so that a curve may stall a little short of one."""
        last, place = cycles[-1], self._place(cycles[-1])
        if end.name == "state bound" and isinstance(self.condition, Torus):  # it was one of its own tests
            return CycleEnd(self.condition.resonance_at_an_end() or end.name)
        if end.name != "stalled":
            return end
        name, size, _ = self._vanishing(last)
        if size < _SMALL_IF_STALLED and size <= self._vanishing(cycles[0]).size:
            return CycleEnd(name, place)
        if self.condition.needs_multipliers and last.record[SLOWEST] < _RESTING and lingering_state(last) is not None:
            return CycleEnd(INTO_A_CONNECTION)
        to_the_edges = np.abs(self.levels.box.T - place) / self._widths
        return CycleEnd("end of range") if to_the_edges.min() < _ARRIVED else end

    def _place(self, cycle: Cycle) -> Floats:
        return self.levels.parameters(cycle.orbit)

    def _moved(self, cycles: list[Cycle]) -> float:
        return float((np.ptp([self._place(cycle) for cycle in cycles], axis=0) / self._widths).max())

    def _is_about_to_reach(self, last: Cycle, end: Floats) -> bool:
        """Whether an end is near, with no chosen line on the way."""
        here, slack = self._place(last), _SAME_PLACE * self._widths
        return bool(np.abs((end - here) / self._widths).max() < _ARRIVED) and not any(
            (value - here[axis]) * (end[axis] - value) > 0 and abs(end[axis] - value) > slack[axis]
            for axis, value in self.lines
        )

    def _closed(self, cycles: list[Cycle]) -> CycleEnd | None:
        """The last line goes through the first cycle, so there is a cycle wherever the curve comes back to that."""
        for k in range(max(self._seen, _FEWEST_IN_A_LOOP), len(cycles)):
            is_back = self._moved([cycles[0], cycles[k]]) < _SAME_PLACE < self._moved(cycles[:k])
            if is_back and self.condition.distance(cycles[k], cycles[0]) < _SAME_LOOP:
                del cycles[k + 1 :]
                return CycleEnd(CLOSED)
        return None

    def _halved(self, cycles: list[Cycle]) -> CycleEnd | None:
        """Cycles that are not known to be doubled ones can pass through their parent. To go on is to turn back."""
        for k in range(max(self._seen, 1), len(cycles)):
            if cycles[k].crossed and not cycles[k].orbit.doubled and repeats(cycles[k].orbit, 2, SAME_HALVES):
                cycles[k].crossed = []
                del cycles[k + 1 :]
                return CycleEnd(HALVED, self._place(cycles[k]))
        return None

    def _vanishing(self, cycle: Cycle) -> _Vanishing:
        problem, transform, amplitude = self.levels.problem, cycle.transform, cycle.record[AMPLITUDE]
        own = transform.logarithmic & (transform.free < problem.size)
        peaks = np.exp(cycle.orbit.nodes[:, own].max(axis=0)) / problem.sizes[transform.free[own]]
        if peaks.min(initial=1.0) < _FEW and amplitude > _SMALL_IF_STALLED:
            return _Vanishing(STATES_VANISH, peaks.min() / _FEW, 1)
        power = 1 if isinstance(self.condition, Connection) else 2
        return _Vanishing(HALVED if cycle.orbit.doubled else SHRUNK, amplitude, power)

    def _shrunk(self, cycles: list[Cycle]) -> CycleEnd | None:
        """To an equilibrium; or doubled cycles to their parent; or some states to nothing."""
        for k in range(self._seen + 1, len(cycles)):
            name, size, power = self._vanishing(cycles[k])
            for larger in cycles[k - 1 :: -1][:_STUCK_CYCLES] if size < _SMALL else ():
                earlier = self._vanishing(larger)
                if earlier.end != name or earlier.size < size:
                    break
                if earlier.size > _LARGER * size:
                    here, share = self._place(cycles[k]), (size / earlier.size) ** power
                    end = here + (here - self._place(larger)) * share / (1 - share)
                    if not self._is_about_to_reach(cycles[k], end):
                        break
                    del cycles[k + 1 :]
                    return CycleEnd(name, end)
        return None

    def _saddle_changes(self, cycles: list[Cycle]) -> CycleEnd | None:
        if not isinstance(self.condition, Connection) or not (end := saddle_end(self.levels, self.condition, cycles)):
            return None
        return end if end.point is None or self._is_about_to_reach(cycles[-1], end.point[-2:]) else None

    def _slowed(self, cycles: list[Cycle]) -> CycleEnd | None:
        """The period grows, while the parameters have settled, or are those of a homoclinic curve."""
        last, is_connection = cycles[-1], isinstance(self.condition, Connection)
        if last.orbit.multiple:
            return None
        shorter = [k for k, cycle in enumerate(cycles) if cycle.period * _LONGER < last.period]
        if shorter and self._moved(cycles[shorter[-1] :]) < _SETTLED and last.record[AMPLITUDE] > _SMALL:
            return CycleEnd(ENDLESS if is_connection or lingering_state(last) is None else INTO_A_CONNECTION)
        is_nearer = last.record[SLOWEST] < min(_TOUCHING * last.record[AMPLITUDE], cycles[0].record[SLOWEST])
        return CycleEnd(INTO_A_CONNECTION) if is_nearer and not is_connection else None

    def _abandoned(self, cycles: list[Cycle]) -> CycleEnd | None:
        last, latest = cycles[-1], cycles[-_STUCK_CYCLES:]
        if last.orbit.nodes[:, last.transform.logarithmic].min(initial=0.0) < DEEPEST:
            return CycleEnd("trough too deep")
        has_stayed = len(cycles) > _STUCK_CYCLES and self._moved(latest) < _STUCK
        if has_stayed and self.condition.distance(last, latest[0]) < _ALIKE:
            return CycleEnd("stalled")
        return CycleEnd("too many steps") if len(cycles) > MAX_CYCLES else None
