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
from continuation.curves.cycles.forced.meshes import cut_up, forced_start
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
_SMOOTH, _MOST_REFINEMENTS = (
    0.1,
    20,
)  # the highest difference of an interval's nodes; and rounds of cutting up the others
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
        mesh = self.usual_mesh()
        for _ in range(_MOST_REFINEMENTS):
            self.restart(start[None])
            nodes = self.orbits(mesh, periods)[0]
            if not np.isfinite(nodes).all():
                return None
            intervals = nodes[np.arange(0, len(nodes) - 1, DEGREE)[:, None] + np.arange(DEGREE + 1)]
            roughness = np.abs(np.diff(intervals, DEGREE, axis=1)).reshape(periods, len(mesh) - 1, -1).max(axis=(0, 2))
            whole, is_rough = np.append(np.arange(periods)[:, None] + mesh[:-1], periods), roughness > _SMOOTH
            if not is_rough.any():
                break
            mesh = cut_up(mesh, np.where(is_rough, DEGREE, 1))
        nodes = nodes[:-1] - np.outer(node_times(whole) / periods, nodes[-1] - nodes[0])
        return forced_start(face, self._transform, self.calendar, whole, nodes, self.parameter)

    def usual_mesh(self) -> Floats:
        """One of one period, that suits the number of steps so far."""
        cells, steps = self.calendar.cells, self.steps / max(self.periods, 1)
        pieces = min(math.ceil(steps / (_STEPS_PER_INTERVAL * len(cells))), _MOST_PIECES) or 1
        return cut_up(cells, np.where(self.calendar.is_pulse[self.calendar.arcs_of(cells)], 1, pieces))

    def orbits(self, mesh: Floats, periods: int) -> Floats:
        """The coordinates at the nodes of a mesh of one period, through the next periods, and last at their end."""
        calendar = self.calendar
        places = np.append(node_times(mesh), 1.0)
        is_stop = np.append(~calendar.is_pulse[calendar.arcs_of(places)], True)
        is_stop[::DEGREE] = True
        first = self._courses.position.numbers[: self._size].T[:, None].copy()
        stops = np.hstack([first, self._run(self._courses, places[is_stop], periods, every_stop=True)])
        # A pulse's inner nodes lie on the line between its ends.
        within = np.interp(places[:-1], places[is_stop], np.arange(is_stop.sum()))
        rows, shares = np.divmod((np.arange(periods)[:, None] * (is_stop.sum() - 1) + within).ravel(), 1.0)
        before, after = stops[:, rows.astype(int)], stops[:, rows.astype(int) + 1]
        return np.hstack([before + shares[:, None] * (after - before), stops[:, -1:]])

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


def run_through(start: CycleStart, turns: int) -> CycleStart | None:
    """The turn that a course makes so many turns after a rough start, which it has then smoothed; None if it fails."""
    assert start.calendar is not None
    courses = ForcedCourses(start.transform, start.calendar, start.point[-1], start.nodes[:1])
    return courses.closed_orbit(start.face, courses.advance(turns * start.multiple)[0, -1], start.multiple)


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
