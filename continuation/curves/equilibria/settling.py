"""Where the initial values lead. That equilibrium must be in the diagram, whatever the search has found."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.coordinates import embed, restrict
from continuation.curves.equilibria.equilibrium import make_equilibria
from continuation.curves.equilibria.search import is_linear, roots_near
from continuation.curves.equilibria.time_course import FADED, Ending, run_courses
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.numerics.linear.vectors import oblique

_FIRST_CASES = 1e-4  # what an empty state starts with, as a share of the smallest initial value
_NEARLY_FADED = FADED**0.5  # states that fade together may be this far apart
_DISTURBANCE = 0.05  # relative


class Settled(NamedTuple):
    endings: list[Ending]
    equilibria: Floats  # those at or near which the courses ended: all states, then the parameter


def starting_faces(problem: Problem) -> list[Face]:
    """That of the initial values, and that with a little of everything. A linear one has nothing to be missed."""
    faces = dict.fromkeys([problem.face(problem.setting.initial != 0), problem.whole])
    return [face for face in faces if face.defined and not is_linear(problem, face)]


def settle(problem: Problem, face: Face, values: Sequence[float], disturbed: bool = False) -> Settled:
    """Run a rough time course from the initial values, at each of some values of the parameter.

    A `disturbed` start is off any unstable equilibrium. It is for a course whose ending matters, and not just its end.
    """
    initial, few = problem.setting.initial, _FIRST_CASES * min(problem.setting.sizes.tolist())
    points = np.empty((len(values), problem.size + 1))
    points[:, :-1] = np.where(initial != 0, initial, np.where(problem.signs < 0, -few, few))
    points[:, -1] = values
    if disturbed:
        points[:, :-1] *= 1 - _DISTURBANCE * oblique(problem.size)
    return _settle_from(problem, face, points, to_the_end=disturbed)


def _settle_from(problem: Problem, face: Face, starts: Floats, to_the_end: bool) -> Settled:
    """A course in which some states die out goes on without them; on a linear face, only if run `to_the_end`."""
    curve, sizes = make_equilibria(problem, face), problem.largest_sizes
    logarithmic = problem.keeps_sign | (problem.any_signed and problem.setting.stays_nonnegative)
    if problem.is_large:  # a patch that is far from the outbreak would seem to die out, in logarithms
        logarithmic = np.zeros(problem.size, dtype=bool)
    ends = restrict(curve.layout, starts)
    endings = run_courses(curve, ends, logarithmic[face.active], sizes[face.active])

    found: list[Floats] = [np.zeros((0, problem.size + 1))]
    if face.inhabitable:
        staying = [row for row, ending in enumerate(endings) if ending not in (Ending.DIES_OUT, Ending.RUNS_AWAY)]
        found.append(roots_near(problem, face, curve, ends.take(staying, axis=0)))
    for row in [row for row, ending in enumerate(endings) if ending is Ending.DIES_OUT]:
        point = embed(curve.layout, ends[row])
        smaller = problem.face(np.abs(point[:-1]) > _NEARLY_FADED * sizes * logarithmic)
        if not (len(smaller.active) and smaller.defined):
            continue  # nobody is left
        endings[row] = Ending.UNDECIDED
        if len(smaller.active) < len(face.active) and (to_the_end or not is_linear(problem, smaller)):
            sequel = _settle_from(problem, smaller, point[None], to_the_end)
            endings[row] = sequel.endings[0]
            found.append(sequel.equilibria)
    return Settled(endings, np.concatenate(found))
