"""Where a branch of cycles ends: at a Hopf point, a homoclinic orbit, or a saddle-node on the cycle."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import DEGREE, node_times, sampled
from continuation.curves.cycles.cycle_curve import AMPLITUDE, SLOWEST
from continuation.curves.cycles.starts import FIRST_AMPLITUDE, Hopf
from continuation.curves.cycles.walk import Row
from continuation.curves.equilibria.equilibrium import embed, make_equilibria, restrict
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.problem import Problem
from continuation.curves.points.local import Linearisation

SETTLED = 1e-7  # a relative change in the parameter that counts as none
NEAR_A_FOLD = 1e-5
DEEPEST = -600.0  # the logarithm of a trough that is about to underflow
LONGEST = 1e7  # a period, in multiples of the first on its branch

HALVED = "period doubling"


class End(NamedTuple):
    name: str
    point: Floats | None = None  # of the equilibrium that the cycles end on: all states, then the parameter
    hopf: Hopf | None = None


class Judge:
    """Says, after each leg of a walk, whether the branch has reached an end."""

    def __init__(self, problem: Problem, hopfs: Sequence[Hopf], folds: Sequence[Floats], chosen: Floats) -> None:
        self.problem, self.hopfs, self.folds, self.chosen = problem, hopfs, folds, chosen
        self.end: End | None = None
        self._seen = 0

    def __call__(self, rows: list[Row]) -> str | None:
        self.end = (
            self._closed(rows) or self._halved(rows) or self._shrunk(rows) or self._slowed(rows) or self._escaped(rows)
        )
        self._seen = len(rows) - 1
        return self.end and self.end.name

    def scale(self, value: float) -> float:
        """Of the parameter, near a value."""
        width = self.problem.high - self.problem.low
        return min(width, abs(value) + width * (1e-3 if self.problem.low * self.problem.high < 0 else 1e-9))

    def _all_seen(self, here: float, there: float) -> bool:
        """Whether no chosen value is left between the last cycle and the end."""
        gaps = (self.chosen - here) * (there - self.chosen)
        return not ((gaps > 0) & (np.abs(there - self.chosen) > 1e-9 * self.scale(there))).any()

    def _closed(self, rows: list[Row]) -> End | None:
        first = rows[0]
        for k in range(max(self._seen, 5), len(rows)):
            if abs(rows[k].parameter - first.parameter) <= 1e-6 * self.scale(first.parameter) and alike(rows[k], first):
                del rows[k + 1 :]
                return End("closed loop")
        return None

    def _halved(self, rows: list[Row]) -> End | None:
        """Cycles that were not known to be doubled turn back on themselves where they become one cycle twice over."""
        for k in range(max(self._seen, 1), len(rows)):
            row = rows[k]
            if (row.critical or row is rows[-1]) and not row.doubled:
                later = sampled(row.mesh, row.point, (node_times(row.mesh) + 0.5) % 1)
                if np.abs(later - row.nodes).max() < 1e-2 * np.ptp(row.nodes, axis=0).max():
                    del rows[k + 1 :]
                    row.crossed = []
                    return End(HALVED)
        return None

    def _shrunk(self, rows: list[Row]) -> End | None:
        last, amplitude = rows[-1], rows[-1].record[AMPLITUDE]
        if not amplitude < min(rows[-2].record[AMPLITUDE], 0.1):
            return None
        if last.doubled:
            return End(HALVED) if amplitude < 2e-3 else None
        middle, swing = last.states.mean(axis=0), np.ptp(last.states, axis=0)
        for hopf in self.hopfs:
            near = (np.abs(middle - hopf.point[:-1]) < 0.05 * hopf.sizes).all()
            near &= abs(last.parameter - hopf.point[-1]) < 1e-3 * (self.problem.high - self.problem.low)
            small = (swing < 3 * FIRST_AMPLITUDE * hopf.sizes).all() and self._all_seen(last.parameter, hopf.point[-1])
            if near and abs(last.period * hopf.frequency / math.tau - 1) < 0.01 and (small or amplitude < 1e-5):
                return End("Hopf point", hopf.point, hopf)
        return End("unknown Hopf point") if amplitude < 1e-5 else None

    def _slowed(self, rows: list[Row]) -> End | None:
        last = rows[-1]
        # Since then the period has grown by a quarter, or the cycle has come a hundred times closer to rest.
        resting = last.record[SLOWEST] < 1e-3 * min(last.record[AMPLITUDE], 1.0)
        for earlier in range(len(rows) - 1, -1, -1):
            longer = last.point[-2] > rows[earlier].point[-2] + 0.22
            if longer or (resting and rows[earlier].record[SLOWEST] > 100 * last.record[SLOWEST]):
                break
        else:
            return None
        values, scale = [row.parameter for row in rows[earlier:]], self.scale(last.parameter)
        moved = max(values) - min(values)
        if moved > 10 * NEAR_A_FOLD * scale or (slowest := lingering(last)) is None:
            return None
        swing = np.ptp(last.states, axis=0) + 1e-9 * self.problem.sizes
        for fold in self.folds:
            gap, gap_before = last.parameter - fold[-1], values[0] - fold[-1]
            if (np.abs(slowest - fold[:-1]) < 0.02 * swing).all() and abs(gap) < 100 * NEAR_A_FOLD * scale:
                # Through the ghost of a fold, the period grows as the inverse square root of the distance.
                ghostly = abs(gap * last.period**2 / (gap_before * rows[earlier].period ** 2) - 1) < 0.05
                if ghostly:
                    arrived = abs(gap) < NEAR_A_FOLD * scale and self._all_seen(last.parameter, fold[-1])
                    return End("saddle-node on the cycle", fold) if arrived else None
        # Once the cycle touches the saddle, what still moves the parameter is the error of the mesh.
        travelled = abs(last.parameter - rows[0].parameter) * (last.record[SLOWEST] < 1e-8)
        if moved > SETTLED * max(scale, travelled):
            return None
        saddle = _saddle_near(self.problem, slowest, swing, last.parameter)
        if saddle is not None:
            return End("homoclinic orbit", saddle)
        return End("infinite period") if longer else None

    def _escaped(self, rows: list[Row]) -> End | None:
        last, problem = rows[-1], self.problem
        logs = last.nodes[:, last.chart.logarithmic] - np.log(problem.sizes[last.chart.free[last.chart.logarithmic]])
        if logs.size and logs.min() < DEEPEST:
            return End("trough too deep")
        settled = abs(last.parameter - rows[-5:][0].parameter) < SETTLED * self.scale(last.parameter)
        if logs.size and logs.max(axis=0).min() < math.log(1e-9) and settled:
            return End("branch point")  # some states vanish all round the cycle
        if np.abs(last.chart.units).max() > 1e9 * np.abs(rows[0].chart.units).max() or logs.max(initial=0.0) > 40:
            return End("infinity")
        return End("infinite period") if last.period > LONGEST * rows[0].period else None


def alike(one: Row, other: Row) -> bool:
    """Whether two cycles at one value of the parameter are the same."""
    if abs(one.period / other.period - 1) > 1e-5:
        return False
    ends = [np.array([row.states.min(axis=0), row.states.max(axis=0)]) for row in (one, other)]
    return bool((np.abs(ends[0] - ends[1]) <= 0.01 * (ends[0][1] - ends[0][0]) + 1e-6 * np.abs(ends[0])).all())


def lingering(row: Row) -> Floats | None:
    """The state at which a cycle is slowest, if it spends a quarter of its period hardly moving at all."""
    states, lengths = row.states[::DEGREE], np.diff(node_times(row.mesh)[::DEGREE], append=1.0)
    swing = np.ptp(states, axis=0)
    moves = np.abs(np.roll(states, -1, axis=0) - states)[:, swing > 1e-9 * np.abs(states).max(axis=0)]
    speeds = (moves / swing[swing > 1e-9 * np.abs(states).max(axis=0)]).max(axis=1) / lengths
    return states[speeds.argmin()] if lengths[speeds < 0.1].sum() > 0.25 else None


def _saddle_near(problem: Problem, state: Floats, swing: Floats, parameter: float) -> Floats | None:
    """A saddle on the boundary, such as the disease-free state, is tried first."""
    for guess in (np.where(problem.keeps_sign & (np.abs(state) < 1e-4 * swing), 0.0, state), state):
        face = problem.face(guess != 0)
        curve = make_equilibria(problem, face)
        points, found = solve_from(curve, restrict(curve, np.append(state, parameter))[None], len(face.active), False)
        point = embed(curve, points[0])
        if found[0] and (np.abs(point[:-1] - state) < 0.02 * swing).all():
            real = Linearisation(problem, face, point).eigenvalues().real
            if real[0] > 0 > real[-1]:
                return point
    return None
