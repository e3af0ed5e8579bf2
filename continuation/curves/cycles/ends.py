"""Where a branch of cycles ends: at a Hopf point, a homoclinic orbit, a saddle-node on the cycle, and so on."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import DEGREE, node_times, sampled
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_curve import AMPLITUDE, SLOWEST
from continuation.curves.cycles.cycle_starts import FIRST_AMPLITUDE, HopfCycles
from continuation.curves.equilibria.coordinates import embed, restrict
from continuation.curves.equilibria.equilibrium import make_equilibria
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation

HALVED, CLOSED = "period doubling", "closed loop"

# Changes in the parameter, as shares of its scale.
_SAME_PARAMETER, _SETTLED = 1e-6, 1e-7  # where a loop closes; where the parameter has stopped moving
_AT_FOLD, _SLOWING, _NEAR_FOLD = 1e-5, 1e-4, 1e-3  # the gap to a SNIC at the end; the latest change; the gap at first
_SCALE_ACROSS_ZERO = 1e-3  # of the width: the least scale in a range that holds zero
NEAR_END = 1e-3  # of the width: how near the last cycle must be to its Hopf point or period doubling
NEGLIGIBLE = 1e-9  # a share of a state's size, or of the parameter's, that counts as none
_FEW = 5  # cycles: the fewest in a loop, and those over which the parameter must have settled

_SMALL, _VANISHED, _UNDOUBLED = 0.1, 1e-5, 2e-3  # amplitudes: near an end; at a Hopf point; at a period doubling
_SAME_HALVES = 1e-2  # of the range, between the two halves of a cycle that goes round twice
_HOPF_STATE, _HOPF_RANGE = 0.05, 3 * FIRST_AMPLITUDE  # a last cycle's distance and range, in the Hopf point's sizes
_HOPF_PERIOD, _SNIC_PERIOD = 0.01, 0.05  # relative errors of the period that each end predicts

_LONGER, _SLOWER = 0.22, 100  # a cycle is slowing once its log period has grown, or its least speed fallen, so much
_CREEPING, _RESTING, _TOUCHING = 0.1, 1e-3, 1e-8  # speeds, in ranges or amplitudes for each period
_LINGERING = 0.25  # the share of its period for which a cycle creeps near an equilibrium
_ON_CYCLE, _ON_BOUNDARY = 0.02, 1e-4  # of each state's range: how near that is to the cycle, and to zero

DEEPEST, _HIGHEST = -600.0, 40  # logarithms of a state over its size: about to underflow, and as good as infinite
HUGE, _LONGEST = 1e9, 1e7  # the factors by which a state and the period grow before they count as infinite


class CycleEnd(NamedTuple):
    name: str
    point: Floats | None = None  # of the equilibrium that the cycles end on: all states, then the parameter
    hopf: HopfCycles | None = None


class EndDetector:
    """Called with one branch's cycles after each segment, it returns their end, and drops any that lie beyond."""

    def __init__(self, problem: Problem, hopfs: Sequence[HopfCycles], folds: Sequence[Floats], chosen: Floats) -> None:
        self.problem, self.hopfs, self.folds, self.chosen = problem, hopfs, folds, chosen
        self._seen = 0

    def __call__(self, cycles: list[Cycle]) -> CycleEnd | None:
        for test in (self._closed, self._halved, self._shrunk, self._slowed, self._escaped):
            if end := test(cycles):
                return end
        self._seen = len(cycles) - 1
        return None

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
            if abs(cycles[k].parameter - first.parameter) <= slack and cycles[k].is_same(first):
                del cycles[k + 1 :]
                return CycleEnd(CLOSED)
        return None

    def _halved(self, cycles: list[Cycle]) -> CycleEnd | None:
        """Cycles that were not known to be doubled turn back on themselves where they become one cycle twice over."""
        for k in range(max(self._seen, 1), len(cycles)):
            cycle = cycles[k]
            if (cycle.critical or cycle is cycles[-1]) and not cycle.doubled:
                later = sampled(cycle.mesh, cycle.point, (node_times(cycle.mesh) + 0.5) % 1)
                if np.abs(later - cycle.nodes).max() < _SAME_HALVES * np.ptp(cycle.nodes, axis=0).max():
                    del cycles[k + 1 :]
                    cycle.crossed = []
                    return CycleEnd(HALVED)
        return None

    def _shrunk(self, cycles: list[Cycle]) -> CycleEnd | None:
        """A Hopf point, or for doubled cycles a period doubling."""
        last, amplitude = cycles[-1], cycles[-1].record[AMPLITUDE]
        if not amplitude < min(cycles[-2].record[AMPLITUDE], _SMALL):
            return None
        if last.doubled:
            return CycleEnd(HALVED) if amplitude < _UNDOUBLED else None
        middle, ranges = last.states.mean(axis=0), np.ptp(last.states, axis=0)
        for hopf in self.hopfs:
            near = (np.abs(middle - hopf.point[:-1]) < _HOPF_STATE * hopf.sizes).all()
            near &= abs(last.parameter - hopf.point[-1]) < NEAR_END * (self.problem.high - self.problem.low)
            near &= abs(last.period * hopf.frequency / math.tau - 1) < _HOPF_PERIOD
            small = (ranges < _HOPF_RANGE * hopf.sizes).all()
            if near and (amplitude < _VANISHED or (small and not self._chosen_between(last.parameter, hopf.point[-1]))):
                return CycleEnd("Hopf point", hopf.point, hopf)
        return CycleEnd("unknown Hopf point") if amplitude < _VANISHED else None

    def _slowed(self, cycles: list[Cycle]) -> CycleEnd | None:
        """An end of infinite period: the cycles have slowed, while the parameter has hardly moved."""
        last = cycles[-1]
        resting = last.record[SLOWEST] < _RESTING * min(last.record[AMPLITUDE], 1.0)
        for earlier in reversed(range(len(cycles))):
            longer = last.point[-2] > cycles[earlier].point[-2] + _LONGER
            if longer or (resting and cycles[earlier].record[SLOWEST] > _SLOWER * last.record[SLOWEST]):
                break
        else:
            return None
        values = [cycle.parameter for cycle in cycles[earlier:]]
        moved, scale = max(values) - min(values), self._scale(last.parameter)
        if moved > _SLOWING * scale:
            return None
        if (slowest := _lingering_state(last)) is None:
            return None
        ranges = np.ptp(last.states, axis=0) + NEGLIGIBLE * self.problem.sizes
        for fold in self.folds:
            gap, gap_before = last.parameter - fold[-1], values[0] - fold[-1]
            near = (np.abs(slowest - fold[:-1]) < _ON_CYCLE * ranges).all() and abs(gap) < _NEAR_FOLD * scale
            # Next to a fold, the period grows as the inverse square root of the distance.
            if near and abs(gap * last.period**2 / (gap_before * cycles[earlier].period ** 2) - 1) < _SNIC_PERIOD:
                arrived = abs(gap) < _AT_FOLD * scale and not self._chosen_between(last.parameter, fold[-1])
                return CycleEnd("saddle-node on the cycle", fold) if arrived else None
        if last.record[SLOWEST] < _TOUCHING:  # at the saddle, what still moves the parameter is the error of the mesh
            scale = max(scale, abs(last.parameter - cycles[0].parameter))
        if moved > _SETTLED * scale:
            return None
        if (saddle := _saddle_near(self.problem, slowest, ranges, last.parameter)) is not None:
            return CycleEnd("homoclinic orbit", saddle)
        return CycleEnd("infinite period") if longer else None

    def _escaped(self, cycles: list[Cycle]) -> CycleEnd | None:
        """A state, or the period, is on its way to zero or to infinity."""
        first, last = cycles[0], cycles[-1]
        logarithmic = last.transform.logarithmic
        logs = last.nodes[:, logarithmic] - np.log(self.problem.sizes[last.transform.free[logarithmic]])
        if logs.size and logs.min() < DEEPEST:
            return CycleEnd("trough too deep")
        settled = abs(last.parameter - cycles[-_FEW:][0].parameter) < _SETTLED * self._scale(last.parameter)
        if logs.size and logs.max(axis=0).min() < math.log(NEGLIGIBLE) and settled:
            return CycleEnd("branch point")  # some states vanish all round the cycle
        outgrown = np.abs(last.transform.units).max() > HUGE * np.abs(first.transform.units).max()
        if outgrown or logs.max(initial=0.0) > _HIGHEST:
            return CycleEnd("infinity")
        return CycleEnd("infinite period") if last.period > _LONGEST * first.period else None


def _lingering_state(cycle: Cycle) -> Floats | None:
    """The state at which a cycle is slowest, if it spends much of its period hardly moving at all."""
    states, lengths = cycle.states[::DEGREE], np.diff(cycle.mesh[:-1], append=1.0)
    ranges = np.ptp(states, axis=0)
    varying = ranges > NEGLIGIBLE * np.abs(states).max(axis=0)
    moves = np.abs(np.roll(states, -1, axis=0) - states)
    speeds = (moves[:, varying] / ranges[varying]).max(axis=1) / lengths
    return states[speeds.argmin()] if lengths[speeds < _CREEPING].sum() > _LINGERING else None


def _saddle_near(problem: Problem, state: Floats, ranges: Floats, parameter: float) -> Floats | None:
    """The saddle next to a state, if any. One on the boundary, such as the disease-free state, is tried first."""
    on_boundary = np.where(problem.keeps_sign & (np.abs(state) < _ON_BOUNDARY * ranges), 0.0, state)
    for guess in (on_boundary, state):
        face = problem.face(guess != 0)
        curve = make_equilibria(problem, face)
        points, found = solve_from(
            problem, curve, restrict(curve.layout, np.append(state, parameter))[None], len(face.active), False
        )
        point = embed(curve.layout, points[0])
        if found[0] and (np.abs(point[:-1] - state) < _ON_CYCLE * ranges).all():
            real = Linearisation(problem, face, point).eigenvalues().real
            if real[0] > 0 > real[-1]:
                return point
    return None
