"""The disease-free solutions of a periodic model at one value of the parameter."""

import numpy as np

from continuation.analysis.seasons.first_orbits import averaged_equilibria, constant_orbit, forcing_of
from continuation.analysis.seasons.r0_along import distance_of, is_stable_without_infection
from continuation.analysis.seasons.thresholds import corrected_in_place
from continuation.common.arrays import Floats
from continuation.curves.cycles.courses.forced_courses import ForcedCourses
from continuation.curves.cycles.courses.spread_starts import is_in_bounds
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.outline import SAME_CYCLE, distance
from continuation.curves.faces.problem import Problem

_SETTLING = (2, 20, 200)  # periods of a time course, after each of which Newton's method is tried again
_MESH_ERROR = 1e-6  # of a state's typical size


def disease_free_solutions(problem: Problem, value: float = 0.0) -> list[Cycle]:
    """Those with the period of the model. The stable ones come first, and of those the nearest to the initial values.

    The sizes of the problem's states become those of the averaged model without infection.
    """
    points = list(averaged_equilibria(problem, value, only_disease_free=True))
    largest = np.abs(np.reshape(points, (-1, problem.size + 1))).max(axis=0, initial=0.0)[:-1]
    problem.sizes = np.where(largest > 0, largest, problem.sizes)
    found: list[Cycle] = []
    for point in points:
        cycle = _near(problem, point)
        is_known = any(cycle and distance(cycle.outline, other.outline) < SAME_CYCLE for other in found)
        if cycle is not None and not is_known and is_in_bounds(problem, cycle.states, _MESH_ERROR):
            found.append(cycle)
    return sorted(found, key=lambda one: (not is_stable_without_infection(problem, one), distance_of(problem, one)))


def _near(problem: Problem, point: Floats) -> Cycle | None:
    """From an equilibrium of the averaged model; or, if the seasons are too strong, from a course that starts there."""
    start = constant_orbit(problem, point)
    if cycle := corrected_in_place(problem, start):
        return cycle
    position = start.nodes[:1]
    courses = ForcedCourses(start.transform, forcing_of(problem).calendar_at(point[-1]), point[-1], position)
    for periods in _SETTLING:
        courses.restart(position)
        position = courses.advance(periods)[:1, -1]
        if (orbit := courses.closed_orbit(start.face, position[0], 1)) and (
            cycle := corrected_in_place(problem, orbit)
        ):
            return cycle
    return None
