"""Eight time courses of a periodic model at one value of the parameter, seen once in each period.

The phase is a last coordinate, so that the steps are those of any other ODE. They stop at each end of a cell of the
calendar, and so at every switch and pulse. A course that fails, as when a state underflows, goes on as NaN.
"""

import math

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import DEGREE, node_times
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.courses.eight_courses import Divergence
from continuation.curves.cycles.courses.rosenbrock import OdeCourses, make_ode_courses, next_step, try_step
from continuation.curves.cycles.forced.meshes import forced_start
from continuation.curves.cycles.transform import StateTransform, set_sides, velocity
from continuation.curves.faces.face import Face
from continuation.model.forcing.calendar import Calendar
from continuation.model.forcing.clock import IN_A_PULSE, SPAN, START
from continuation.numerics.jit import checkpoint, compiled, kernel
from continuation.numerics.jit.lanes import in_any_lane, larger, smaller, where
from continuation.numerics.jit.stacks import STACKED, Stack, make_stack
from continuation.numerics.linear.vectors import oblique

_FIRST_STEP, _SHORTEST_STEP = 1e-4, 1e-13  # in periods
_MOST_STEPS = 20_000  # between two stops; a course that needs more slides along a jump in a rate
_STEPS_PER_INTERVAL = 6  # of an orbit's first mesh
_MOST_PIECES = 32  # of a cell, in that mesh
_SEPARATION, _SETTLING = 1e-8, 8  # of the two courses whose parting gives the Lyapunov exponent; periods not counted


class ForcedCourses:
    """`starts` are rows of coordinates just before time zero, eight at most. Results come by lane."""

    def __init__(self, transform: StateTransform, calendar: Calendar, parameter: float, starts: Floats) -> None:
        self.calendar, self.parameter, self._size = calendar, parameter, len(transform.free)
        self._transform = transform
        with_clock = transform._replace(
            free=np.append(transform.free, transform.clock),
            logarithmic=np.append(transform.logarithmic, False),
            units=np.append(transform.units, 1.0),
        )
        self._courses = make_ode_courses(with_clock, parameter, np.zeros((STACKED, self._size + 1)), _FIRST_STEP)
        self.steps = self.periods = 0  # so far
        self.restart(starts)

    def restart(self, starts: Floats) -> None:
        self._courses.position.numbers[: self._size] = starts[np.minimum(np.arange(STACKED), len(starts) - 1)].T
        self._courses.step.numbers[:] = _FIRST_STEP

    def advance(self, periods: int) -> Floats:
        """The coordinates at the end of each of the next periods."""
        return self._run(self._courses, self.calendar.cells, periods, every_stop=False)

    def closed_orbit(self, face: Face, start: Floats, periods: int) -> CycleStart | None:
        """So many periods of a course, with its gap spread evenly; None if it fails. This overwrites the courses."""
        self.restart(start[None])
        mesh, nodes = self.orbits(periods)
        mesh, nodes = np.append(np.arange(periods)[:, None] + mesh[:-1], periods), nodes[0]
        nodes = nodes[:-1] - np.outer(node_times(mesh) / periods, nodes[-1] - nodes[0])
        orbit = forced_start(face, self._transform, self.calendar, mesh, nodes, self.parameter)
        return orbit if np.isfinite(nodes).all() else None

    def orbits(self, periods: int) -> tuple[Floats, Floats]:
        """A mesh of one period, and the coordinates at its nodes through the next periods, and last at their end."""
        calendar = self.calendar
        cells, steps = calendar.cells, self.steps / max(self.periods, 1)
        pieces = min(math.ceil(steps / (_STEPS_PER_INTERVAL * len(cells))), _MOST_PIECES) or 1
        ends = np.append(0, np.cumsum(np.where(calendar.is_pulse[calendar.arcs_of(cells)], 1, pieces)))
        mesh = np.interp(np.arange(ends[-1] + 1), ends, cells)
        places = np.append(node_times(mesh), 1.0)
        is_stop = np.append(~calendar.is_pulse[calendar.arcs_of(places)], True)
        is_stop[::DEGREE] = True
        first = self._courses.position.numbers[: self._size].T[:, None].copy()
        stops = np.hstack([first, self._run(self._courses, places[is_stop], periods, every_stop=True)])
        # A pulse's inner nodes lie on the line between its ends.
        within = np.interp(places[:-1], places[is_stop], np.arange(is_stop.sum()))
        rows, shares = np.divmod((np.arange(periods)[:, None] * (is_stop.sum() - 1) + within).ravel(), 1.0)
        before, after = stops[:, rows.astype(int)], stops[:, rows.astype(int) + 1]
        return mesh, np.hstack([before + shares[:, None] * (after - before), stops[:, -1:]])

    def divergence(self, start: Floats, periods: int) -> Divergence:
        """Of one course, by the method of Benettin, Galgani and Strelcyn (1976). This overwrites all the courses."""
        self.restart(start[None])
        courses, growths = self._courses.together(), []
        position = courses.position.numbers[: self._size]
        position[:, 1] += _SEPARATION * oblique(self._size)
        for _ in range(_SETTLING + periods):
            self._run(courses, self.calendar.cells, 1, every_stop=False)
            gap = position[:, 1] - position[:, 0]
            growths.append(max(np.linalg.norm(gap) / _SEPARATION, _SEPARATION))
            position[:, 1] = position[:, 0] + (gap / growths[-1] if gap.any() else _SEPARATION * oblique(self._size))
        e_folds = float(np.log(growths[_SETTLING:]).sum())
        return Divergence(e_folds / (periods * self.calendar.period(self.parameter)), e_folds)

    def _run(self, courses: OdeCourses, stops: Floats, periods: int, every_stop: bool) -> Floats:
        moments = self.calendar.moments(stops, self.parameter)
        held = np.hstack([np.zeros((len(moments), len(courses.sides))), moments])
        stride = 1 if every_stop else len(held)
        path = make_stack(periods * len(held) // stride, self._size)
        steps = _run(courses, held, stride, path)
        if not every_stop:
            self.steps, self.periods = self.steps + steps, self.periods + periods
        return path.numbers.transpose(2, 0, 1)


@compiled
def _run(courses: OdeCourses, held: Floats, stride: int, path: Stack) -> int:
    """Go round the moments in `held`, and write a row of the path after each `stride` of them. Returns the steps."""
    n, steps = len(courses.trial) - 1, 0
    for count in range(len(path) * stride):
        checkpoint()
        row = held[count % len(held)]
        moment = row[len(courses.sides) :]
        set_sides(courses.transform, row)
        courses.position[n] = moment[0]
        if moment[IN_A_PULSE - START]:
            _jump(courses)
        else:
            steps += _pass(courses, moment[SPAN - START])
        for k in range(n):
            path[count // stride, k] = courses.position[k]
    return steps


@kernel
def _jump(courses: OdeCourses) -> None:
    velocity(courses.transform, courses.position, courses.rates, True)
    for k in range(len(courses.rates)):
        for lane in range(STACKED):
            jump = courses.rates.numbers[k, lane]
            courses.position.numbers[k, lane] += np.log1p(jump) if courses.transform.logarithmic[k] else jump


@kernel
def _pass(courses: OdeCourses, span: float) -> int:
    """Step on in each lane until so much time has passed. Returns the number of steps."""
    position, count = courses.position, 0
    left = span + 0.0 * position[0]  # which is NaN in a lane that has failed
    while in_any_lane(left > 0):
        wanted = courses.step[0]
        step = where(left > 0, smaller(wanted, left), 0.0)
        excess = try_step(courses, step)
        if courses.in_step:
            excess = excess[0] + 0.0 * step
        taken, count = (excess <= 1) & (left > 0), count + 1
        following = next_step(step, excess)
        following = where(taken & (step < wanted), larger(following, wanted), following)  # it was cut short by the stop
        courses.step[0] = where(left > 0, following, wanted)
        has_failed = (left > 0) & (courses.step[0] < (_SHORTEST_STEP if count < _MOST_STEPS else math.inf))
        for k in range(len(courses.trial)):
            position[k] = where(has_failed, math.nan, where(taken, courses.trial[k], position[k]))
        left = where(has_failed, 0.0, where(taken, left - step, left))
    return count
