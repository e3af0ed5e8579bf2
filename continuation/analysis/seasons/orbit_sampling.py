"""The simulated orbit diagram: where time courses end up, at many values of the parameter.

Half of the courses at each value go on from where those at the value before ended, so that an attractor is not lost
while it lasts. The others start afresh, so that a new one is found.
"""

import math
from collections.abc import Callable
from itertools import compress

import numpy as np

from continuation.analysis.seasons.first_orbits import forcing_of
from continuation.analysis.seasons.r0_along import R0Along
from continuation.analysis.seasons.recurrences import closed_loop, is_drifting
from continuation.analysis.seasons.seasonal_audit import SeasonalAudit
from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import DEGREE, NODES
from continuation.curves.cycles.courses.forced_courses import ForcedCourses
from continuation.curves.cycles.courses.spread_starts import CourseStart, is_in_bounds, position_of
from continuation.curves.cycles.transform import StateTransform, states_of
from continuation.curves.cycles.transform_choice import make_transform
from continuation.curves.faces.problem import Problem
from continuation.numerics.jit.stacks import STACKED
from continuation.results.orbit_diagram import OrbitDiagram

VALUES, RECORDED = 200, 32  # of the parameter; and periods at each
_TRANSIENT, _BETWEEN_LOOKS = 300, 20  # periods; it ends sooner once all the courses repeat themselves
_DIED_OUT = 1e-12  # of its typical size: a state that stays below this in the recorded periods counts as zero
_FLOOR = math.log(1e-100)  # in the transient, a state that is dying out is raised to this, lest it underflow
_PAST_BOUNDS = 1e-3  # of a state's size
_SAME_ATTRACTOR = 0.02  # relative difference of two courses' extremes and means
_BOOLE = np.linalg.solve(np.vander(NODES.places, increasing=True).T, 1 / np.arange(1, DEGREE + 2))


def simulate_orbit_diagram(audit: SeasonalAudit, r0: R0Along, report: Callable[[int, str], None]) -> OrbitDiagram:
    problem, random, (name,) = audit.problem, np.random.default_rng(0), audit.problem.setting.ranges
    values, samples, measures, carried = [], [], [], list[CourseStart]()
    for value in (problem.low + (np.arange(VALUES) + 0.5) / VALUES * (problem.high - problem.low)).tolist():
        report(0, f"orbit diagram at {name} = {value:.4g}")
        fresh = [start for start in audit.starts(value, random) if start.face is problem.whole]
        fresh = fresh or [CourseStart(problem.whole, problem.sizes, np.zeros(problem.size))]
        starts = carried[: STACKED // 2] + [fresh[k] for k in random.permutation(len(fresh))]
        carried, seen = [], list[Floats]()
        for own_samples, own_measures in _attractors(problem, value, starts[:STACKED]):
            if not any(np.allclose(own_measures, other, rtol=_SAME_ATTRACTOR, atol=0) for other in seen):
                seen.append(own_measures)
                values.append(value)
                samples.append(own_samples)
                if own_samples[-1][problem.keeps_sign].all():
                    carried.append(CourseStart(problem.whole, own_samples[-1], np.zeros(problem.size)))
        measures += seen
    minimum, maximum, mean = np.reshape(measures, (-1, 3, problem.size + 1)).transpose(1, 0, 2)
    table, parameters = np.reshape(samples, (-1, RECORDED, problem.size)), np.array(values)[:, None]
    return OrbitDiagram(parameters, r0.interpolated(values), table, minimum, maximum, mean, problem.setting)


def _settle(courses: ForcedCourses, transform: StateTransform, count: int) -> list[bool]:
    """Run through the transient. Says of each course whether it is over: one that still spirals would look chaotic."""
    paths = np.zeros((count, 0, len(transform.free)))
    while True:
        further = courses.advance(_BETWEEN_LOOKS)[:count]
        paths = np.hstack([paths, np.where(transform.logarithmic, np.maximum(further, _FLOOR), further)])
        courses.restart(paths[:, -1])
        have_ended = [not np.isfinite(path[-1]).all() or closed_loop(path) is not None for path in paths]
        if all(have_ended) or paths.shape[1] >= _TRANSIENT:
            return [
                ended or not is_drifting(path[_TRANSIENT // 2 :]) for ended, path in zip(have_ended, paths, strict=True)
            ]


def _attractors(problem: Problem, value: float, starts: list[CourseStart]) -> list[tuple[Floats, Floats]]:
    """For each course that settles in bounds: its samples; and the least, greatest and mean of its states and total."""
    transform = make_transform(problem, problem.whole, np.append(starts[0].centre, value), problem.sizes)
    usable = [one for start in starts if (one := position_of(problem, transform, start, value)) is not None]
    if not usable:
        return []
    positions, calendar = np.array(usable), forcing_of(problem).calendar_at(value)
    courses = ForcedCourses(transform, calendar, value, positions)
    is_settled = _settle(courses, transform, len(usable))
    paths = courses.orbits(mesh := courses.usual_mesh(), RECORDED)
    lengths = np.diff(calendar.phases(mesh, value))
    weights = np.append(np.tile(np.outer(lengths, _BOOLE[:-1]).ravel(), RECORDED), 0.0) / RECORDED
    weights[DEGREE::DEGREE] += np.tile(lengths, RECORDED) * _BOOLE[-1] / RECORDED

    found = []
    for path in compress(paths, is_settled):
        states = states_of(transform, path, value)[:, : problem.size]
        states[:, np.abs(states).max(axis=0) < _DIED_OUT * problem.sizes] = 0.0
        if np.isfinite(states).all() and is_in_bounds(problem, states, _PAST_BOUNDS):
            table = np.column_stack([states, states[:, problem.setting.system.infected].sum(axis=1)])
            measures = np.array([table.min(axis=0), table.max(axis=0), weights @ table])
            found.append((states[: -1 : DEGREE * len(lengths)], measures))
    return found
