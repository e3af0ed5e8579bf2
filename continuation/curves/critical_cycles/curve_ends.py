"""Where a curve of critical cycles ends. Distances in the plane are shares of the box."""

import math
from itertools import pairwise

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.curve_tracer import CurveTracer
from continuation.curves.critical_cycles.homoclinic import Connection, state_of
from continuation.curves.critical_cycles.torus import Torus
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import AMPLITUDE, SLOWEST
from continuation.curves.cycles.ends import CLOSED, DEEPEST, HALVED, STATES_VANISH, CycleEnd
from continuation.curves.cycles.outline import distance, repeats
from continuation.curves.cycles.saddles import lingering_state

SHRUNK, SADDLE_FOLDS, SADDLE_SPIRALS = "equilibrium", "NCH", "Hopf point of the saddle"
INTO_A_CONNECTION, ENDLESS = "homoclinic orbit", "infinite period"
MAX_CYCLES = 1500  # in one direction

_ARRIVED = 1e-4  # a curve stops this far short of an end that it only approaches
_SMALL, _FEW = 0.2, 1e-3  # at most: the amplitude there; and the peak of a state that vanishes, over its size
_SMALL_IF_STALLED = 0.4
_SHRINKING = 0.99  # of its last value: a size that is no less cannot be extrapolated
_SAME_PLACE, _SAME_LOOP = 1e-6, 1e-4  # where a loop closes; and the distance between its outlines
_SAME_HALVES = 1e-3  # of the range, between the halves of a cycle that goes round twice
_LONGER, _SETTLED = 1.3, 1e-6  # a period that grows by this factor, while the curve moves less than this, has no bound
_TOUCHING, _RESTING = (
    1e-9,
    1e-2,
)  # least speeds: of a cycle that is as good as homoclinic; of one that may stall for that
_LEAST_DAMPING = 0.02  # of a saddle-focus, over its frequency: with less, the orbit has hundreds of turns
_GONE = 0.05  # a saddle's state has vanished if what is left is less than this share of its last change
_STEADY = 0.3  # beside a fold of its saddle, an orbit's amplitude changes by less than this power of its period
_STUCK_CYCLES, _STUCK = 40, 1e-3  # so many cycles that move less, and whose orbits stay alike, are stuck
_ALIKE = 0.05


class CurveEnds:
    """Called with a curve's cycles after each segment, it returns their end, and drops any that lie beyond.

    The `point` of an end that is only approached has both parameters there.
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
        last = cycles[-1]
        if end.name == "state bound" and isinstance(
            self.condition, Torus
        ):  # a curve that starts at its end sees no zero
            return CycleEnd(self.condition.resonance_at_an_end() or end.name)
        if end.name != "stalled":
            return end
        name, size, _ = self._vanishing(last)
        if (
            size < (_FEW * _SMALL if name == STATES_VANISH else _SMALL_IF_STALLED)
            and size <= self._vanishing(cycles[0])[1]
        ):
            return CycleEnd(name, self._place(last))
        if self.condition.needs_multipliers and last.record[SLOWEST] < _RESTING and lingering_state(last) is not None:
            return CycleEnd(INTO_A_CONNECTION)
        is_on_the_edge = (
            np.abs(self._place(last)[:, None] - self.levels.box).min(axis=1) < _ARRIVED * self._widths
        ).any()
        return CycleEnd("end of range") if is_on_the_edge else end

    def _place(self, cycle: Cycle) -> Floats:
        return self.levels.parameters(cycle.orbit)

    def _moved(self, cycles: list[Cycle]) -> float:
        return float((np.ptp([self._place(cycle) for cycle in cycles], axis=0) / self._widths).max())

    def _is_about_to_reach(self, last: Cycle, end: Floats) -> bool:
        """Whether an end is near, with no chosen line on the way."""
        here = self._place(last)
        if not np.abs((end - here) / self._widths).max() < _ARRIVED:
            return False
        slack = _SAME_PLACE * self._widths
        return not any(
            (value - here[axis]) * (end[axis] - value) > 0 and abs(end[axis] - value) > slack[axis]
            for axis, value in self.lines
        )

    def _closed(self, cycles: list[Cycle]) -> CycleEnd | None:
        """The last line goes through the first cycle, so there is a cycle wherever the curve comes back to it."""
        for k in range(max(self._seen, 4), len(cycles)):
            if self._moved([cycles[0], cycles[k]]) < _SAME_PLACE < self._moved(cycles[:k]):
                if distance(cycles[k].outline, cycles[0].outline) < _SAME_LOOP:
                    del cycles[k + 1 :]
                    return CycleEnd(CLOSED)
        return None

    def _halved(self, cycles: list[Cycle]) -> CycleEnd | None:
        """Cycles that are not known to be doubled ones can pass through their parent. To go on would be to turn back."""
        for k in range(max(self._seen, 1), len(cycles)):
            if cycles[k].crossed and not cycles[k].orbit.doubled and repeats(cycles[k].orbit, 2, _SAME_HALVES):
                cycles[k].crossed = []
                del cycles[k + 1 :]
                return CycleEnd(HALVED, self._place(cycles[k]))
        return None

    def _vanishing(self, cycle: Cycle) -> tuple[str, float, int]:
        """The end that a cycle may be nearing; the size that vanishes there; and its power that the way left goes with."""
        problem, transform = self.levels.problem, cycle.transform
        own = transform.logarithmic & (transform.free < problem.size)
        peaks = np.exp(cycle.orbit.nodes[:, own].max(axis=0)) / problem.sizes[transform.free[own]]
        if (least := peaks.min(initial=1.0)) < _FEW and cycle.record[AMPLITUDE] > _SMALL_IF_STALLED:
            return STATES_VANISH, float(least), 1
        power = 1 if isinstance(self.condition, Connection) else 2
        return HALVED if cycle.orbit.doubled else SHRUNK, cycle.record[AMPLITUDE], power

    def _shrunk(self, cycles: list[Cycle]) -> CycleEnd | None:
        """To an equilibrium; or doubled cycles to their parent; or some states to nothing."""
        for k in range(self._seen + 1, len(cycles)):
            (name, size, power), (same, before, _) = self._vanishing(cycles[k]), self._vanishing(cycles[k - 1])
            if name == same and size < min(_SHRINKING * before, _SMALL):
                share = (size / before) ** power
                end = self._place(cycles[k]) + (self._place(cycles[k]) - self._place(cycles[k - 1])) * share / (
                    1 - share
                )
                if self._is_about_to_reach(cycles[k], end):
                    del cycles[k + 1 :]
                    return CycleEnd(name, end)
        return None

    def _saddle_changes(self, cycles: list[Cycle]) -> CycleEnd | None:
        """A connection ends where a leading eigenvalue of its saddle reaches the imaginary axis."""
        if not isinstance(self.condition, Connection):
            return None
        spaced = [cycles[-1]]  # three, whose periods differ enough for a parabola through them
        for cycle in cycles[::-1]:
            if len(spaced) < 3 and cycle.period * _LONGER < spaced[-1].period:
                spaced.append(cycle)
        try:
            every = [self.condition.saddles(cycle.orbit) for cycle in spaced]
        except ArithmeticError:
            return None
        saddles = [min(own, key=lambda saddle: np.abs(saddle.eigenvalues.real).min()) for own in every]
        slowest = [min(saddle.leading, key=lambda value: abs(value.real)) for saddle in saddles]
        if abs(slowest[0].real) < _LEAST_DAMPING * abs(slowest[0].imag):
            return CycleEnd(SADDLE_SPIRALS)
        rates = np.real(slowest)
        shrinking = math.log(spaced[-1].record[AMPLITUDE] / spaced[0].record[AMPLITUDE])
        is_falling = all(0 < later / earlier < 1 for later, earlier in pairwise(rates))
        if len(spaced) < 3 or not is_falling or shrinking > _STEADY * math.log(rates[-1] / rates[0]):
            return None
        rows = [np.append(state_of(one.orbit, own), self._place(one)) for one, own in zip(spaced, saddles, strict=True)]
        limit = np.linalg.solve(np.vander(rates / rates[0], 3), rows)[-1]
        if not self._is_about_to_reach(cycles[-1], limit[-2:]):
            return None
        vanishes = self.levels.problem.keeps_sign & (np.abs(limit[:-2]) < _GONE * np.abs(rows[0][:-2] - limit[:-2]))
        return CycleEnd(STATES_VANISH, limit[-2:]) if vanishes.any() else CycleEnd(SADDLE_FOLDS, limit)

    def _slowed(self, cycles: list[Cycle]) -> CycleEnd | None:
        """The period grows, while the parameters have settled, or are those of a homoclinic curve."""
        last = cycles[-1]
        if last.orbit.multiple:
            return None
        is_connection = isinstance(self.condition, Connection)
        shorter = [k for k, cycle in enumerate(cycles) if cycle.period * _LONGER < last.period]
        if shorter and self._moved(cycles[shorter[-1] :]) < _SETTLED and last.record[AMPLITUDE] > _SMALL:
            return CycleEnd(ENDLESS if is_connection or lingering_state(last) is None else INTO_A_CONNECTION)
        is_nearer = last.record[SLOWEST] < min(_TOUCHING * last.record[AMPLITUDE], cycles[0].record[SLOWEST])
        return CycleEnd(INTO_A_CONNECTION) if is_nearer and not is_connection else None

    def _abandoned(self, cycles: list[Cycle]) -> CycleEnd | None:
        last, latest = cycles[-1], cycles[-_STUCK_CYCLES:]
        if last.orbit.nodes[:, last.transform.logarithmic].min(initial=0.0) < DEEPEST:
            return CycleEnd("trough too deep")
        if len(cycles) > _STUCK_CYCLES and self._moved(latest) < _STUCK:
            if distance(last.outline, latest[0].outline) < _ALIKE:
                return CycleEnd("stalled")
        return CycleEnd("too many steps") if len(cycles) > MAX_CYCLES else None
