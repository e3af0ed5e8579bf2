"""The disease-free solutions of a periodic model at one value of the parameter."""

import numpy as np

from continuation.analysis.seasons.first_orbits import averaged_equilibria, forcing_of, guesses_from
from continuation.analysis.seasons.r0_along import distance_of, is_stable_without_infection
from continuation.analysis.seasons.recurrences import closed_loop
from continuation.analysis.seasons.thresholds import corrected_in_place
from continuation.curves.cycles.courses.forced_courses import ForcedCourses
from continuation.curves.cycles.courses.spread_starts import is_in_bounds
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.outline import SAME_CYCLE, distance
from continuation.curves.cycles.switching import MESH_ERROR
from continuation.curves.faces.problem import Problem

_PUSH, _SETTLING = 0.01, 400  # off an unstable solution; and the periods that a course from there has


def disease_free_solutions(problem: Problem, value: float = 0.0) -> list[Cycle]:
    """The stable ones come first, and of those the nearest to the initial values.

    The sizes of the problem's states become those of the averaged model without infection.
    """
    points = list(averaged_equilibria(problem, value, only_disease_free=True))
    largest = np.abs(np.reshape(points, (-1, problem.size + 1))).max(axis=0, initial=0.0)[:-1]
    problem.sizes = np.where(largest > 0, largest, problem.sizes)
    found: list[Cycle] = []
    for point in points:
        cycle = next(filter(None, (corrected_in_place(problem, start) for start in guesses_from(problem, point))), None)
        is_known = any(cycle and distance(cycle.outline, other.outline) < SAME_CYCLE for other in found)
        if cycle is not None and not is_known and is_in_bounds(problem, cycle.states, MESH_ERROR):
            found.append(cycle)
    stable = [cycle for cycle in found if is_stable_without_infection(problem, cycle)]
    for cycle in () if stable else list(found):
        if (longer := _subharmonic_beside(problem, cycle)) and is_stable_without_infection(problem, longer):
            found, stable = [*found, longer], [*stable, longer]
    return sorted(found, key=lambda one: (one not in stable, distance_of(problem, one)))


def _subharmonic_beside(problem: Problem, unstable: Cycle) -> Cycle | None:
    """That on which a course settles, as a host with strong birth pulses may."""
    orbit, position = unstable.orbit, unstable.orbit.nodes[:1] + _PUSH
    courses = ForcedCourses(
        orbit.transform, forcing_of(problem).calendar_at(unstable.parameter), unstable.parameter, position
    )
    loop = closed_loop(courses.advance(_SETTLING)[0])
    start = None if loop is None or len(loop) == 1 else courses.closed_orbit(orbit.face, loop[0], len(loop))
    return start and corrected_in_place(problem, start)
