"""The first guesses at periodic solutions: the equilibria of the averaged model."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.threshold.fixed_equilibria import equilibria_on
from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import DEGREE
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.courses.forced_courses import run_through
from continuation.curves.cycles.forced.meshes import forced_start
from continuation.curves.cycles.transform import coordinates_of
from continuation.curves.cycles.transform_choice import make_transform
from continuation.curves.faces.candidates import candidates
from continuation.curves.faces.problem import Problem
from continuation.model.forcing.averaging import averaged
from continuation.model.forcing.forcing import Forcing

_SETTLING = (2, 20, 100)  # periods of a time course, after each of which Newton's method is tried again


def forcing_of(problem: Problem) -> Forcing:
    assert problem.forcing is not None
    return problem.forcing


def averaged_problem(problem: Problem, value: float) -> Problem:
    """At a value of the varied parameter, if there is one. Nothing is varied in the problem that is returned."""
    return Problem(averaged(problem.setting, forcing_of(problem), value), dense=True)


def averaged_equilibria(problem: Problem, value: float, only_disease_free: bool = False) -> Iterator[Floats]:
    """All states and then that value, from the smallest face to the largest."""
    mean = averaged_problem(problem, value)
    for face in candidates(mean)[0]:
        if face.is_disease_free or not only_disease_free:
            yield from (np.append(rest.point[:-1], value) for rest in equilibria_on(mean, face))
    mean.release()


def guesses_from(problem: Problem, point: Floats) -> Iterator[CycleStart]:
    """An equilibrium of the averaged model; and, for when the seasons are too strong, a course that starts there."""
    start: CycleStart | None = _constant_orbit(problem, point)
    for turns in _SETTLING:
        if start is not None:
            yield start
            start = run_through(start, turns)
    yield from filter(None, [start])


def _constant_orbit(problem: Problem, point: Floats) -> CycleStart:
    """A start that stays at a point (all states, then the parameter) all through one period."""
    forcing, face = forcing_of(problem), problem.face_of(point)
    transform, calendar = make_transform(problem, face, point, problem.sizes), forcing.calendar_at(point[-1])
    nodes = np.tile(coordinates_of(transform, forcing.extended(point)), (len(calendar.cells) - 1) * DEGREE)
    return forced_start(face, transform, calendar, calendar.cells, nodes, point[-1])
