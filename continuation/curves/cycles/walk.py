"""One branch of cycles, followed by the core in legs of a few steps, with a new mesh for each."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.common.threads import cached_property
from continuation.curves.cycles import cycle_curve as curve
from continuation.curves.cycles.chart import Chart, states_of
from continuation.curves.cycles.cycle_curve import (
    MULTIPLIERS,
    SPECTRUM,
    Cycle,
    Setup,
    anchor_at,
    cycle_track,
    make_cycle,
)
from continuation.curves.cycles.mesh import MOST, adapted, carried
from continuation.curves.cycles.starts import Start
from continuation.numerics.loop.contract import Frame, Stop, Track, make_scratch
from continuation.numerics.loop.follow import follow

MAX_STEPS = 20_000
_LONGEST_LEG = 12
_TOO_COARSE = 2.2  # pieces wanted of some interval, which is 50 times the tolerance


@dataclass(eq=False)
class Row:
    """One cycle."""

    chart: Chart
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
        return self.point[:-2].reshape(-1, len(self.chart.free))

    @cached_property
    def states(self) -> Floats:
        """All states, at each node."""
        return states_of(self.chart, self.nodes, self.parameter)

    @property
    def count(self) -> int:
        """Of the multipliers, besides the trivial one."""
        return (len(self.record) - SPECTRUM) // 2

    @property
    def multipliers(self) -> Complexes:
        """Without the trivial one, in the order of the tests."""
        logs, angles = self.record[SPECTRUM:].reshape(2, -1)
        sizes = np.exp(np.minimum(logs, 700))
        return sizes * np.where(np.abs(angles) == np.pi, -1, np.exp(1j * angles))

    @property
    def critical(self) -> list[int]:
        """The tests of the multipliers that are on the unit circle."""
        return [test for test in self.crossed if MULTIPLIERS <= test < MULTIPLIERS + self.count]

    @property
    def unstable(self) -> int:
        return sum(
            self.signs[test] > 0 and test not in self.crossed for test in range(MULTIPLIERS, MULTIPLIERS + self.count)
        )


Judge = Callable[[list[Row]], str | None]  # given the rows so far, it names the end that they have reached


class Walk:
    def __init__(self, start: Start, setup: Setup, intervals: int | None = None) -> None:
        """With `intervals`, the mesh moves but keeps that size."""
        self.setup, self.intervals, self._sound = setup, intervals, start  # the last start that lay on its own mesh
        self.chart, self.mesh, self.point, self.tangent = start.chart, start.mesh, start.point, start.tangent
        self.rows: list[Row] = []
        self._cycle: Cycle | None = None
        self._step, self._leg, self._steps = 0.3, 4, 0

    def settle(self) -> bool:
        """Correct the start, on a mesh that suits it."""
        for _ in range(12):
            track, count, _ = self._follow(0)
            if not count:
                return False
            fine = self.intervals == len(self.mesh) - 1 if self.intervals else track.records[0, curve.COARSENESS] < 1.3
            if fine:
                self._keep(track, 1)
            self._move_on(track, 0)
            if fine:
                return True
        return False

    def reversed(self) -> "Walk":
        """A settled walk's twin, which goes the other way."""
        twin = copy.copy(self)
        twin.rows, twin._cycle, twin.point = [replace(self.rows[0], crossed=[])], None, self.point.copy()
        twin.tangent, twin._sound = -self.tangent, self._sound._replace(tangent=-self._sound.tangent)
        return twin

    def go(self, judge: Judge) -> str:
        """Follow the branch to its end, and name that."""
        setbacks = 0
        while self._steps < MAX_STEPS:
            track, count, stop = self._follow(self._leg)
            coarse = track.records[1:count, curve.COARSENESS] > (_TOO_COARSE if self.intervals is None else np.inf)
            kept = 1 + int(coarse.argmax()) if coarse.any() else count
            stop = stop if kept == count else Stop.FULL
            if kept > 1 or stop is Stop.EDGE:
                self._keep(track, kept)
            if stop in (Stop.EDGE, Stop.TERMINAL) and count:
                return "end of range" if stop is Stop.EDGE else "state bound"
            if kept > 1 and (end := judge(self.rows)):
                return end
            setbacks = 0 if kept > 1 and stop is Stop.FULL else setbacks + 1
            if setbacks > 8 or len(self.mesh) > MOST:
                return "stalled"
            self._plan(track, kept, count)
        return "too many steps"

    def _follow(self, steps: int) -> tuple[Track, int, Stop]:
        cycle = self._cycle
        if cycle is None or len(cycle.mesh) != len(self.mesh) or cycle.chart is not self.chart:
            cycle = self._cycle = make_cycle(self.chart, self.setup, self.mesh)
        cycle.mesh[:] = self.mesh
        anchor_at(cycle, self.point)
        track, size = cycle_track(cycle, steps + 2), len(self.point)
        track.points[0], track.tangents[0] = self.point, self.tangent
        low, high, nowhere = np.full((3, size), [[-np.inf], [np.inf], [np.inf]])
        low[-1], high[-1] = self.setup.low, self.setup.high
        frame = Frame(low, high, nowhere, track.tests.shape[1] - 1, curve.BOLDNESS, self._step, True)
        count, reason = follow(cycle, frame, track, make_scratch(size))
        return track, count, Stop(reason)

    def _keep(self, track: Track, count: int) -> None:
        """A leg's first row is the last one's last, on another mesh. A test may change sign between the two."""
        self._steps += count - 1
        points, records, signs = track.points[:count], track.records[:count].copy(), track.signs[:count].copy()
        if self.rows:
            last = self.rows[-1]
            signs = np.where(signs == 0, last.signs, signs)
            if flipped := (signs[0] * last.signs < 0).nonzero()[0].tolist():
                last.crossed = sorted({*last.crossed} ^ {*flipped})
                last.located = bool((np.abs(track.tests[0, flipped]) < 1e-4).all())
        first = len(self.rows) - bool(self.rows)
        sense = (
            records[:, curve.ORIENTATION]
            * records[0, curve.ORIENTATION]
            * (self.rows[-1].orientation if self.rows else 1)
        )
        for row in [count - 1] if self._is_dull(track, count) else range(bool(self.rows), count):
            self.rows.append(
                Row(self.chart, self.mesh, points[row].copy(), records[row], signs[row], self.setup.doubled, sense[row])
            )
        for row, test in zip(*track.crossed[:count].nonzero(), strict=True):
            self.rows[first + row].crossed.append(int(test))
            self.rows[first + row].located &= bool(abs(track.tests[row, test]) < 1e-4)

    def _is_dull(self, track: Track, count: int) -> bool:
        """Whether a leg's last row will do for all of it. A sharp front takes thousands of steps to move."""
        if count < 4 or track.crossed[:count].any() or (self.rows and self.rows[-1].crossed):
            return False
        period, parameter = np.ptp(track.points[:count, -2:], axis=0).tolist()
        amplitudes = track.records[:count, curve.AMPLITUDE]
        return (
            period < 0.05
            and parameter < 0.5 * track.weights[0, -1]
            and np.ptp(amplitudes) < 0.02 * amplitudes[0]
            and len(self.mesh) > 100
        )

    def _plan(self, track: Track, kept: int, count: int) -> None:
        """Choose the next leg's mesh, length and first step."""
        assert self._cycle is not None
        if not count:  # the new mesh did not take: go back to the old one, with every interval halved
            _, self.chart, old, point, tangent, _ = self._sound
            self.mesh = np.interp(np.arange(2 * len(old) - 1) / 2, np.arange(len(old)), old)
            self.point, self.tangent = carried(point, old, self.mesh), carried(tangent, old, self.mesh)
            return
        if kept > 1:
            back = kept - 2 - bool(kept > 2 and track.crossed[kept - 2].any())
            self._step = float(np.abs((track.points[kept - 1] - track.points[back]) / track.weights[back]).max())
        else:
            self._step /= 3
        coarseness = track.records[count - 1, curve.COARSENESS] / max(track.records[0, curve.COARSENESS], 1.0)
        self._leg = min(self._leg + 2, _LONGEST_LEG) if coarseness < 1.6 else max(2, kept - 1)
        self._move_on(track, kept - 1)

    def _move_on(self, track: Track, row: int) -> None:
        assert self._cycle is not None
        old = self.mesh
        self._sound = self._sound._replace(
            chart=self.chart, mesh=old, point=track.points[row], tangent=track.tangents[row]
        )
        self.mesh = adapted(old, self._cycle.wanted, self.setup.doubled, self.intervals)
        self.point, self.tangent = (carried(table[row], old, self.mesh) for table in (track.points, track.tangents))
        if not all(self.chart.logarithmic.tolist()):
            self._rescale()

    def _rescale(self) -> None:
        """A plain state that has outgrown its unit gets a larger one."""
        nodes, n = self.point[:-2].reshape(-1, len(self.chart.free)), len(self.chart.free)
        factors = np.where(self.chart.logarithmic, 1.0, np.maximum(np.ptp(nodes, axis=0) / 2, 1.0))
        if factors.max() > 4:
            self.chart = self.chart._replace(units=self.chart.units * factors)
            for vector in (self.point, self.tangent):
                vector[:-2].reshape(-1, n)[:] /= factors
