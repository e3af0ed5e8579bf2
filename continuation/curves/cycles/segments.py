"""A few steps along a branch of cycles on one mesh, by the collocation that suits the model."""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.calendar_kinks import CalendarKinks
from continuation.curves.cycles.collocation import Collocation, CycleStart
from continuation.curves.cycles.cycle_tests import cycle_track
from continuation.curves.cycles.delays.delay_collocation import DelayCollocation
from continuation.curves.cycles.kinked_collocation import KinkedCollocation
from continuation.curves.cycles.kinks import Kinks, moving_kinks
from continuation.curves.cycles.measures import STEP_SCALE, CycleOptions
from continuation.curves.cycles.ode_collocation import OdeCollocation
from continuation.curves.faces.problem import Problem
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.linear.vectors import oblique
from continuation.numerics.loop.compiled_curve import CompiledCurve
from continuation.numerics.loop.contract import Frame, Stop, Track, make_scratch, make_track
from continuation.numerics.loop.follow import follow
from continuation.numerics.loop.python_curve import remote

# A mesh's error parts two branches that cross, so the loop must step over a wider gap than for equilibria.
_CROSSING_STEP, _CROSSING_RESIDUAL, _CROSSING_LEAP = 0.02, 1e-8, 0.004
_MOST_DAMPED_STEPS, _DAMPED_STEP = 25, 0.8  # of Newton's method from far away, and their length in weights
_NEAR, _HOPELESS = 1e-2, 1e4  # lengths of a full step, at which that method stops
_PATIENCE, _GAIN = 4, 0.6  # in so many steps that length must fall to this share, or by one


class Steps(NamedTuple):
    """The first rows of a track, and why they stopped."""

    track: Track
    length: int
    stop: Stop
    meshes: list[Floats]  # of each row; they differ only if the orbits cross a kink


class SegmentFollower:
    """For one branch. It keeps the latest equations, and uses their arrays again where it can."""

    def __init__(self, problem: Problem, start: CycleStart, options: CycleOptions) -> None:
        self.problem, self.options = problem, options
        moving = moving_kinks(problem, start.transform)
        self.kinks = (CalendarKinks if problem.forcing else Kinks)(problem, moving) if len(moving) else None
        self._kept: OdeCollocation | None = None
        self.refinement: Floats = np.ones(len(start.mesh) - 1)  # that the last cycle asked for

    def equations(self, start: CycleStart) -> Collocation:
        if self.problem.memory is not None:
            smooth: Collocation = DelayCollocation(self.problem, start, self.options)
        elif (kept := self._kept) and kept.suits(start):
            kept.move_to(start)
            smooth = kept
        else:
            smooth = OdeCollocation(start, self.options)
            self._kept = None if self.kinks else smooth
        return KinkedCollocation(smooth, self.kinks, start) if self.kinks else smooth

    def follow(self, start: CycleStart, steps: int, first_step: float) -> Steps:
        equations, (point, tangent) = self.equations(start), self.unknowns(start)
        size = len(point)
        track, first_terminal = self._track(equations, steps + 2, size)
        track.points[0], track.tangents[0] = point, tangent
        frame = Frame(
            *self._limits(start, size),
            home=np.full(size, np.inf),
            first_terminal=first_terminal,
            step_scale=STEP_SCALE,
            first_step=first_step,
            rough=True,
            crossing_step=_CROSSING_STEP,
            crossing_residual=_CROSSING_RESIDUAL,
            crossing_leap=_CROSSING_LEAP,
        )
        if isinstance(equations, CompiledCurve):
            count, reason = follow(equations.curve, frame, track, make_scratch(size))
            raise_any_failure()
        else:
            with remote(_NoVerdict(equations), size, max(track.tests.shape[1], track.records.shape[1])) as curve:
                count, reason = follow(curve, frame, track, make_scratch(size))
        self.refinement = equations.measures.refinement
        return self._steps(start, track, count, Stop(reason))

    def unknowns(self, start: CycleStart) -> tuple[Floats, Floats]:
        """The point and the rough tangent of a start, as its equations take them."""
        return with_switches(start)

    def moved(self, start: CycleStart, point: Floats) -> CycleStart:
        """The start at another such point."""
        return moved(start, point)

    def _track(self, equations: Collocation, rows: int, size: int) -> tuple[Track, int]:
        """With the first of its tests that end a segment."""
        track = cycle_track(rows, size, equations.multiplier_count, self.options)
        tests, record = track.tests.shape[1], track.records.shape[1]
        return make_track(rows, size, tests + 1, record) if self.kinks else track, tests - 1

    def _limits(self, start: CycleStart, size: int) -> tuple[Floats, Floats]:
        low, high = np.full((2, size), [[-np.inf], [np.inf]])
        low[-1], high[-1] = self.options.low, self.options.high
        if start.calendar is not None:
            low[-1], high[-1] = max(low[-1], start.calendar.low), min(high[-1], start.calendar.high)
        return low, high

    def _steps(self, start: CycleStart, track: Track, count: int, stop: Stop) -> Steps:
        if self.kinks:
            return _without_switches(start, track, count, stop)
        return Steps(track, count, stop, [start.mesh] * count)

    def approach(self, start: CycleStart) -> CycleStart | None:
        """Bring a start that is too far off for the loop's corrector near to its branch, by damped Newton steps."""
        equations, (point, tangent) = self.equations(start), self.unknowns(start)
        lengths = [_HOPELESS] * _PATIENCE
        for _ in range(_MOST_DAMPED_STEPS):
            if (linearised := _linearised(equations, point, tangent)) is None:
                return None
            weights, residual = linearised
            change = equations.solve(np.append(residual, 0.0))
            length, earlier = np.abs(change).max(), lengths[-_PATIENCE]
            if not length < max(_GAIN * earlier, earlier - 1):
                return None
            lengths.append(length)
            point = point - min(1.0, _DAMPED_STEP / length) * change * weights
            if length < _NEAR:
                return self.moved(start, point)
        return None

    def null_direction(self, start: CycleStart, forcing: Floats | None = None) -> Floats | None:
        """At a point where another branch crosses: the direction off the start's own, of length one in weights.

        It begins with the times of the switches. `forcing` is a right-hand side that favours the direction wanted.
        """
        equations, (point, tangent) = self.equations(start), with_switches(start)
        if (linearised := _linearised(equations, point, tangent)) is None:
            return None
        if forcing is None:
            forcing = oblique(len(start.point) - 2) + np.cos(np.linspace(0, math.tau, len(start.point) - 2))
        direction = equations.solve(np.concatenate([np.zeros(len(start.arcs.switches)), forcing, [0, 0]]))
        return direction * linearised[0] / np.abs(direction).max()


def moved(start: CycleStart, point: Floats) -> CycleStart:
    """The start at another point, which begins with the times of its switches."""
    count = len(start.arcs.switches)
    return start._replace(mesh=start.arcs.stretched(start.mesh, point[:count]), point=point[count:])


def displaced(start: CycleStart, change: Floats) -> CycleStart:
    """The start moved by a multiple of a `null_direction`, which becomes its tangent."""
    return moved(start, with_switches(start)[0] + change)._replace(tangent=change[len(start.arcs.switches) :])


class _NoVerdict:
    """A collocation as the loop takes it. A branch's ends are looked for between meshes."""

    def __init__(self, equations: Collocation) -> None:
        self.weigh, self.factor = equations.weigh, equations.factor
        self.solve, self.observe = equations.solve, equations.observe
        self.evaluate = equations.evaluate

    def verdict(self, point: Floats, tangent: Floats) -> int:
        return Stop.NO.value


def _linearised(equations: Collocation, point: Floats, tangent: Floats) -> tuple[Floats, Floats] | None:
    """Factor the equations at a point, bordered by a tangent. Returns the weights and the residual, if that worked."""
    try:
        if not equations.evaluate(point):
            return None
        weights = equations.weigh(point)
        border = tangent / weights
        pivot, residual = equations.factor(weights, border / np.abs(border).max())
    except ArithmeticError:
        return None
    return None if math.isnan(pivot) else (weights, residual)


def with_switches(start: CycleStart) -> tuple[Floats, Floats]:
    """The point and a rough tangent, each after an entry for every switch."""
    times = start.mesh[start.arcs.switches]
    if not len(times):
        return start.point, start.tangent
    return np.append(times, start.point), np.append(np.zeros(len(times)), start.tangent)


def _without_switches(start: CycleStart, track: Track, count: int, stop: Stop) -> Steps:
    """The times of the switches go into the meshes. If the arcs have ceased to suit the orbit, the branch goes on."""
    switches = start.arcs.switches
    meshes = [start.arcs.stretched(start.mesh, times) for times in track.points[:count, : len(switches)]]
    if stop is Stop.TERMINAL and not track.crossed[count - 1, -2]:
        stop = Stop.FULL
    coordinates = {name: getattr(track, name)[:, len(switches) :] for name in ("points", "tangents", "weights")}
    tests = {name: getattr(track, name)[:, :-1] for name in ("tests", "noise", "signs", "crossed")}
    return Steps(track._replace(**coordinates, **tests), count, stop, meshes)
