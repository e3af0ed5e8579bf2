"""A plane as a family of problems in one parameter. The other parameter's value is the *level*."""

from functools import lru_cache

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.collocation import CycleStart, along_parameter
from continuation.curves.cycles.transform import StateTransform
from continuation.curves.cycles.transform_choice import setting_in_time
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import make_field, program_of
from continuation.model.expressions.program import set_input
from continuation.model.setting import Setting, on_line

OFF_CENTRE = 0.5358983848622454  # of the level's range: near its middle, but at no round value
_JUST_INSIDE = 1e-12  # of that range: at a level of exactly zero, a model may have other totals and faces
_KEPT_PROBLEMS = 4  # a point and its neighbours ask for the same ones


class Levels:
    """`axis` is the parameter that varies in each problem. `sizes` are the states' typical ones."""

    def __init__(self, setting: Setting, axis: int, sizes: Floats) -> None:
        self.setting, self.axis, self._sizes = setting, axis, sizes
        self.box = np.array(list(setting.ranges.values()))
        self._name, (self.low, self.high) = list(setting.ranges.items())[1 - axis]
        self.inside = (
            self.low + _JUST_INSIDE * (self.high - self.low),
            self.high - _JUST_INSIDE * (self.high - self.low),
        )
        self.problem_at = lru_cache(_KEPT_PROBLEMS)(self._new_problem)
        self.problem = self.problem_at(self.low + OFF_CENTRE * (self.high - self.low))  # for all that levels share
        self.input = program_of(setting_in_time(self.problem)).fixed_input(self._name)

    def _new_problem(self, level: float) -> Problem:
        problem = Problem(on_line(self.setting, self.axis, min(max(level, self.inside[0]), self.inside[1])), dense=True)
        problem.sizes = self._sizes
        return problem

    def parameters(self, orbit: CycleStart) -> Floats:
        """Both, in the plane's order."""
        pair = orbit.point[-1], orbit.level
        return np.array(pair[::-1] if self.axis else pair)

    def period(self, orbit: CycleStart) -> float:
        """The orbit's own does not allow for a level that is the period of the forcing."""
        if (forcing := self.problem.forcing) is None:
            return orbit.period
        values = forcing.values_at(orbit.point[-1]) | {self._name: orbit.level}
        return orbit.multiple * forcing.system.evaluate([forcing.clock.period], values).item()

    def load(self, transform: StateTransform, level: float) -> None:
        """Give a transform the rates of a level."""
        set_input(self.input, transform.field.registers, float(level))

    def at_level(self, orbit: CycleStart, level: float) -> CycleStart:
        """With a transform of its own, so that it is an ordinary orbit of that level's problem."""
        field = orbit.transform.field
        transform = orbit.transform._replace(field=field._replace(registers=field.registers.copy()))
        self.load(transform, level)
        return orbit._replace(transform=transform, level=level)

    def adopt(self, orbit: CycleStart, place: Floats, axis: int) -> CycleStart | None:
        """An orbit at a place, as a start that is to be corrected along an axis. See `carried_to`."""
        if (start := carried_to(self.problem, orbit, place[self.axis])) is None:
            return None
        start = self.at_level(start, float(place[1 - self.axis]))
        return start._replace(tangent=0 * start.tangent, level_slope=1.0) if axis == self.axis else start


def carried_to(problem: Problem, orbit: CycleStart, value: float) -> CycleStart | None:
    """An orbit of another problem of the plane, as a start at a value of this one's parameter.

    None if its mesh does not suit the calendar there.
    """
    calendar = problem.forcing.calendar_at(value) if problem.forcing else None
    if calendar and not (orbit.calendar and np.array_equal(calendar.held, orbit.calendar.held)):
        return None
    field, own = make_field(setting_in_time(problem), hot=True), orbit.transform
    transform = own._replace(field=field, totals=own.totals.copy(), gradient=own.gradient.copy())
    face, point, arcs = problem.face(orbit.face.present), np.append(orbit.point[:-1], value), orbit.arcs.without_kinks()
    return CycleStart(face, transform, orbit.mesh, point, along_parameter(point), orbit.doubled, arcs, calendar)
