"""Where a branch of cycles ends: at a Hopf point, a homoclinic orbit, a saddle-node on the cycle, and so on."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import AMPLITUDE, SLOWEST
from continuation.curves.cycles.hopf_cycles import FIRST_AMPLITUDE, HopfCycles
from continuation.curves.cycles.outline import SAME_CYCLE, distance, repeats
from continuation.curves.cycles.saddles import ON_CYCLE, lingering_state, saddles_approached
from continuation.curves.faces.problem import Problem

HALVED, CLOSED, STATES_VANISH = "period doubling", "closed loop", "branch point"
INFINITE_PERIODS = {"homoclinic orbit": "HOM", "heteroclinic cycle": "HET", "saddle-node on the cycle": "SNIC"}

# Changes in the parameter, as shares of its scale.
_SAME_PARAMETER, _SETTLED = 1e-6, 1e-7  # where a loop closes; where the parameter has stopped moving
_NEARLY_SETTLED = 1e-5  # the same after a stall; what is still to come is far less than the latest change
_AT_FOLD, _SLOWING, _NEAR_FOLD = 1e-5, 1e-4, 1e-3  # the gap to a SNIC at the end; the latest change; the gap at first
_SCALE_ACROSS_ZERO = 1e-3  # of the width: the least scale in a range that holds zero
NEAR_END = 1e-3  # of the width: how near the last cycle must be to its Hopf point or period doubling
NEGLIGIBLE = 1e-9  # a share of a state's size, or of the parameter's, that counts as none
_SAME_LOOP = 1e-4  # the distance between the outlines of a loop's first cycle and its last
_SWINGS, _WOUND_IN = 3, 3e-6  # of the parameter, from which its limit is extrapolated; and the error that is allowed
_STUCK_CYCLES, _STUCK_TURNS = 120, 6  # a branch that turns so often in so few cycles, at one place, is stuck
_FEW = 5  # cycles: the fewest in a loop, and those over which the parameter must have settled

_SMALL, _AT_CORNER, _VANISHED = 0.1, 1e-3, 1e-5  # amplitudes: near an end; near enough to a corner; as good as none
_UNDOUBLED, _UNDOUBLED_SHARE = 2e-3, 0.02  # that of doubled cycles at their end; and as a share of their greatest
SAME_HALVES = 1e-3  # of the range, between the two halves of a cycle that goes round twice
_HOPF_STATE, _HOPF_RANGE = 0.05, 3 * FIRST_AMPLITUDE  # a last cycle's distance and range, in the Hopf point's sizes
_HOPF_PERIOD, _SNIC_PERIOD = 0.01, 0.05  # relative errors of the period that each end predicts

_LONGER, _SLOWER = 0.22, 100  # a cycle is slowing once its log period has grown, or its least speed fallen, so much
_BEYOND_CANARDS = 100.0  # with no saddle in sight, the period must grow by this factor while the parameter stays put
_RESTING, _TOUCHING = 1e-3, 1e-8  # speeds, in amplitudes for each period

DEEPEST, _HIGHEST = -600.0, 40  # logarithms of a state over its size: about to underflow, and as good as infinite
HUGE, _LONGEST = 1e9, 1e7  # the factors by which a state and the period grow before they count as infinite
# If cycles can be followed no further, they are unbounded once a peak has grown by this factor; unless its last
# doubling took this many times as much growth of the period's logarithm as the one before.
_OUTGROWN, _STILL_GROWING = 300.0, 2.0


class CycleEnd(NamedTuple):
    name: str
    point: Floats | None = None  # of the equilibrium that the cycles end on: all states, then the parameter
    hopf: HopfCycles | None = None
    saddles: int = 0  # that an orbit of infinite period passes

    @property
    def is_infinite_period(self) -> bool:
        return self.name in INFINITE_PERIODS


class Landmarks(NamedTuple):
    """The special points of equilibria at which cycles may end. A point has all states, then the parameter."""

    hopfs: Sequence[HopfCycles] = ()
    folds: Sequence[Floats] = ()
    branch_points: Sequence[Floats] = ()
    corners: Sequence[Floats] = ()


class EndDetector:
    """Called with one branch's cycles after each segment, it returns their end, and drops any that lie beyond."""

    def __init__(self, problem: Problem, landmarks: Landmarks, chosen: Floats) -> None:
        self.problem, self.landmarks, self.chosen = problem, landmarks, chosen
        self._seen = 0

    def __call__(self, cycles: list[Cycle]) -> CycleEnd | None:
        of_its_kind = (self._stuck,) if self.problem.forcing else (self._shrunk, self._slowed, self._wound_in)
        for test in (self._closed, self._halved, *of_its_kind, self._escaped):
            if end := test(cycles):
                return end
        self._seen = len(cycles) - 1
        return None

    def after_a_stall(self, cycles: list[Cycle]) -> CycleEnd:
        """The end that cycles which can be followed no further have all but reached, if there is one."""
        if has_outgrown(cycles):
            return CycleEnd("infinity")
        return (not self.problem.forcing and self._slowed(cycles, _NEARLY_SETTLED)) or CycleEnd("stalled")

    def _scale(self, value: float) -> float:
        """The parameter's scale near a value."""
        width = self.problem.high - self.problem.low
        least = _SCALE_ACROSS_ZERO if self.problem.low * self.problem.high < 0 else NEGLIGIBLE
        return min(width, abs(value) + width * least)

    def _chosen_between(self, last: float, end: float) -> bool:
        between = (self.chosen - last) * (end - self.chosen) > 0
        return bool((between & (np.abs(end - self.chosen) > NEGLIGIBLE * self._scale(end))).any())

    def _closed(self, cycles: list[Cycle]) -> CycleEnd | None:
        first = cycles[0]
        slack = _SAME_PARAMETER * self._scale(first.parameter)
        for k in range(max(self._seen, _FEW), len(cycles)):
            if (
                abs(cycles[k].parameter - first.parameter) <= slack
                and distance(cycles[k].outline, first.outline) < _SAME_LOOP
                and (not first.orbit.multiple or _is_in_phase(cycles[k], first))
            ):
                del cycles[k + 1 :]
                return CycleEnd(CLOSED)
        return None

    def _halved(self, cycles: list[Cycle]) -> CycleEnd | None:
        """Doubled cycles end where their two halves become one cycle twice over. To go on would be to turn back."""
        if cycles[0].orbit.doubled:
            amplitudes = np.array([cycle.record[AMPLITUDE] for cycle in cycles])
            small = np.minimum(_UNDOUBLED, _UNDOUBLED_SHARE * np.maximum.accumulate(amplitudes))
        for k in range(max(self._seen, 1), len(cycles)):
            cycle = cycles[k]
            if cycle.orbit.doubled:
                arrived = amplitudes[k] < min(small[k], amplitudes[k - 1]) and not self._chosen_ahead(
                    cycles[k - 1], cycle
                )
            elif cycle.is_crossing or k + 1 == len(cycles):
                arrived = repeats(cycle.orbit, 2, SAME_HALVES if cycle.is_crossing else SAME_CYCLE)
            else:
                continue
            if arrived:
                del cycles[k + 1 :]
                cycle.crossed = [test for test in cycle.crossed if test >= cycle.multiplier_tests.stop]
                return CycleEnd(HALVED)
        return None

    def _chosen_ahead(self, before: Cycle, cycle: Cycle) -> bool:
        """Whether a chosen value comes before the amplitude vanishes, if the parameter goes with its square."""
        shrinking = (cycle.record[AMPLITUDE] / before.record[AMPLITUDE]) ** 2
        remaining = (cycle.parameter - before.parameter) * shrinking / (1 - shrinking)
        return self._chosen_between(cycle.parameter, cycle.parameter + remaining)

    def _stuck(self, cycles: list[Cycle]) -> CycleEnd | None:
        """Where an orbit begins to slide along a jump in a rate, the steps go to and fro between two sets of arcs."""
        if len(cycles) < _STUCK_CYCLES or not cycles[-1].orbit.arcs.sides.size:
            return None
        values = np.array([cycle.parameter for cycle in cycles[-_STUCK_CYCLES:]])
        turns = np.flatnonzero(np.diff(values)[1:] * np.diff(values)[:-1] < 0)
        if len(turns) < _STUCK_TURNS or not NEGLIGIBLE < np.ptp(values[turns]) / self._scale(values[-1]) < NEAR_END:
            return None
        del cycles[len(cycles) - _STUCK_CYCLES + turns[0] + 1 :]
        return CycleEnd("stalled")

    def _shrunk(self, cycles: list[Cycle]) -> CycleEnd | None:
        """A Hopf point, or a corner of a branch of equilibria."""
        for k in range(self._seen + 1, len(cycles)):
            cycle, amplitude = cycles[k], cycles[k].record[AMPLITUDE]
            if amplitude < min(cycles[k - 1].record[AMPLITUDE], _SMALL) and not cycle.orbit.doubled:
                if end := self._hopf_point(cycle) or self._corner(cycle):
                    del cycles[k + 1 :]
                    return end
                if amplitude < _VANISHED:
                    del cycles[k + 1 :]
                    return CycleEnd("unknown Hopf point")
        return None

    def _hopf_point(self, last: Cycle) -> CycleEnd | None:
        for hopf in self.landmarks.hopfs:
            near = abs(last.parameter - hopf.point[-1]) < NEAR_END * (self.problem.high - self.problem.low)
            if not (near and abs(last.period * hopf.frequency / math.tau - 1) < _HOPF_PERIOD):
                continue
            middle, ranges = last.states.mean(axis=0), np.ptp(last.states, axis=0)
            small = (ranges < _HOPF_RANGE * hopf.sizes).all() and not self._chosen_between(
                last.parameter, hopf.point[-1]
            )
            has_shrunk = small or last.record[AMPLITUDE] < _VANISHED
            if has_shrunk and (np.abs(middle - hopf.point[:-1]) < _HOPF_STATE * hopf.sizes).all():
                return CycleEnd("Hopf point", hopf.point, hopf)
        return None

    def _corner(self, last: Cycle) -> CycleEnd | None:
        if last.record[AMPLITUDE] > _AT_CORNER or not len(last.orbit.arcs.switches):
            return None
        middle, ranges = last.states.mean(axis=0), np.ptp(last.states, axis=0)
        for corner in self.landmarks.corners:
            near = (np.abs(middle - corner[:-1]) <= ranges + NEAR_END * np.abs(middle)).all()
            near &= abs(last.parameter - corner[-1]) < NEAR_END * (self.problem.high - self.problem.low)
            if near and (last.record[AMPLITUDE] < _VANISHED or not self._chosen_between(last.parameter, corner[-1])):
                return CycleEnd("corner", corner)
        return None

    def _slowed(self, cycles: list[Cycle], settled: float = _SETTLED) -> CycleEnd | None:
        """An end of infinite period: the cycles have slowed, while the parameter has hardly moved."""
        last = cycles[-1]
        resting = last.record[SLOWEST] < _RESTING * min(last.record[AMPLITUDE], 1.0)
        for earlier in reversed(range(len(cycles))):
            longer = last.orbit.point[-2] > cycles[earlier].orbit.point[-2] + _LONGER
            if longer or (resting and cycles[earlier].record[SLOWEST] > _SLOWER * last.record[SLOWEST]):
                break
        else:
            return None
        values = [cycle.parameter for cycle in cycles[earlier:]]
        moved, scale = max(values) - min(values), self._scale(last.parameter)
        if moved > _SLOWING * scale:
            return None
        if (slowest := lingering_state(last)) is None:
            return None
        ranges = np.ptp(last.states, axis=0) + NEGLIGIBLE * self.problem.sizes
        for rests, power, name, near_enough in (
            (self.landmarks.folds, 2, "saddle-node on the cycle", _AT_FOLD),
            (self.landmarks.branch_points, 1, "homoclinic orbit", _NEAR_FOLD),
        ):
            for rest in rests:
                gap, gap_before = last.parameter - rest[-1], values[0] - rest[-1]
                near = (np.abs(slowest - rest[:-1]) < ON_CYCLE * ranges).all() and abs(gap) < _NEAR_FOLD * scale
                # Next to a fold, the distance falls as the square of the period; next to a branch point, as the period.
                if near and abs(gap / gap_before * (last.period / cycles[earlier].period) ** power - 1) < _SNIC_PERIOD:
                    arrived = abs(gap) < near_enough * scale and not self._chosen_between(last.parameter, rest[-1])
                    return CycleEnd(name, rest) if arrived else None
        if last.record[SLOWEST] < _TOUCHING:  # at the saddle, what still moves the parameter is the error of the mesh
            scale = max(scale, abs(last.parameter - cycles[0].parameter))
        if moved > settled * scale:
            return None
        if end := self._at_saddles(cycles[earlier], last, last.parameter):
            return end
        tail = takewhile(lambda cycle: abs(cycle.parameter - last.parameter) < _SETTLED * scale, reversed(cycles))
        is_endless = any(last.period > _BEYOND_CANARDS * cycle.period for cycle in tail)
        return CycleEnd("infinite period") if is_endless and not has_outgrown(cycles) else None

    def _wound_in(self, cycles: list[Cycle]) -> CycleEnd | None:
        """On the way to a saddle-focus the parameter swings about its limit, less by one factor each time.

        The cycles become too sensitive to follow long before it has settled, so its limit is extrapolated.
        """
        latest = [cycle.parameter for cycle in cycles[max(self._seen - 1, 0) :]]
        if sorted(latest) in (latest, latest[::-1]):  # it has not turned again
            return None
        values = np.array([cycle.parameter for cycle in cycles])
        steps = np.diff(values)
        rows = (np.flatnonzero(steps[1:] * steps[:-1] < 0) + 1)[-_SWINGS - 1 :]
        if len(rows) <= _SWINGS or lingering_state(cycles[-1]) is None:
            return None
        if not (np.diff([cycles[row].period for row in rows]) > 0).all():
            return None
        swings = np.diff([_turning_value(*cycles[row - 1 : row + 2]) for row in rows])
        factors = swings[1:] / swings[:-1]
        if not (factors.min() > -1 and factors.max() < 0):
            return None
        remaining = swings[-1] * factors[-1] / (1 - factors[-1])
        if abs(swings[-1]) * np.ptp(factors) > _WOUND_IN * self._scale(values[-1]):
            return None
        limit = _turning_value(*cycles[rows[-1] - 1 : rows[-1] + 2]) + remaining
        return self._at_saddles(cycles[rows[0]], cycles[-1], limit)

    def _at_saddles(self, earlier: Cycle, last: Cycle, parameter: float) -> CycleEnd | None:
        if not (saddles := saddles_approached(self.problem, earlier, last, parameter)):
            return None
        return CycleEnd(
            "homoclinic orbit" if len(saddles) == 1 else "heteroclinic cycle", saddles[0], saddles=len(saddles)
        )

    def _escaped(self, cycles: list[Cycle]) -> CycleEnd | None:
        """A state, or the period, is on its way to zero or to infinity."""
        first, last = cycles[0], cycles[-1]
        logarithmic = last.transform.logarithmic & (last.transform.free < self.problem.size)
        logs = last.orbit.nodes.T[logarithmic] - np.log(self.problem.sizes[last.transform.free[logarithmic], None])
        if logs.size and logs.min() < DEEPEST:
            return CycleEnd("trough too deep")
        settled = abs(last.parameter - cycles[-_FEW:][0].parameter) < _SETTLED * self._scale(last.parameter)
        if settled and logs.size and logs.max(axis=1).min() < math.log(NEGLIGIBLE):
            return CycleEnd(STATES_VANISH)  # some states vanish all round the cycle
        units = [max(map(abs, cycle.transform.units.tolist())) for cycle in (first, last)]
        outgrown = units[1] > HUGE * units[0]
        if outgrown or logs.max(initial=0.0) > _HIGHEST:
            return CycleEnd("infinity")
        if last.period > _LONGEST * first.period:
            return CycleEnd("infinity" if has_outgrown(cycles) else "infinite period")
        return None


def _is_in_phase(cycle: Cycle, first: Cycle) -> bool:
    """A forced orbit's copy is shifted by whole periods. One by half, as a given period may allow, is another."""
    scale = np.abs(first.states).max(axis=0)
    return bool((np.abs(cycle.samples - first.states[0]) <= _SAME_LOOP * scale).all(axis=1).any())


def has_outgrown(cycles: list[Cycle]) -> bool:
    """Whether the peak of some state has grown manifold along a branch, and shows no sign of levelling off."""
    peaks = np.array([np.abs(cycle.states).max(axis=0) for cycle in cycles])
    for own in peaks.T[peaks[-1] > _OUTGROWN * np.maximum(peaks[0], np.abs(cycles[0].states).max())]:
        halved, quartered = (np.flatnonzero(own < share * own[-1])[-1] for share in (0.5, 0.25))
        lately, before = np.abs(np.log([cycles[-1].period / cycles[k].period for k in (halved, quartered)]))
        if lately < _STILL_GROWING * (before - lately):
            return True
    return False


def _turning_value(*three: Cycle) -> float:
    """The parameter at the turn of the parabola through three cycles, in their periods."""
    periods, values = np.array([[cycle.period, cycle.parameter] for cycle in three]).T
    bend, slope, value = np.linalg.lstsq(np.vander(periods - periods[1], 3), values - values[1], rcond=None)[0]
    return float(values[1] + value - slope**2 / (4 * bend))
