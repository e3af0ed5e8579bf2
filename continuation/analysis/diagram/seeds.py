"""The first stage of a diagram: a search of all faces, and time courses from the initial values."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from continuation.analysis.threshold.disease_free import distance_from_initial
from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.equilibria.roots import is_within_limits
from continuation.curves.equilibria.search import FoundEquilibria, find_equilibria
from continuation.curves.equilibria.settling import settle, starting_faces
from continuation.curves.equilibria.starts import slices
from continuation.curves.equilibria.time_course import Ending
from continuation.curves.faces.candidates import candidates, lasting_faces, searched_singly
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.numerics.jit import compiled, kernel

# A course runs at the model's own value, at each chosen one, and at the further of these shares of the range.
# They avoid round numbers, which are likely to be special values.
_ELSEWHERE = (0.207, 0.707)
_ROUNDING = 1e-13  # a state that may change sign is zero below this share of its typical size


class Seeds(NamedTuple):
    points: Floats  # equilibria, with all states, from the smallest face to the largest
    all_faces: bool  # whether there were few enough faces to search them all
    burns_out: bool  # whether the population is closed, and no face with infection can hold an equilibrium
    moving: list[float]  # values of the parameter at which the initial values lead to no rest, but stay bounded


def find_seeds(problem: Problem, chosen: Sequence[float]) -> Seeds:
    """`chosen` are values of the parameter that the user asks about.

    This also replaces the problem's guessed sizes with those of the equilibria found.
    """
    faces, all_faces = candidates(problem)
    values = slices(problem.low, problem.high)
    found = [find_equilibria(problem, face, values, elsewhere=True) for face in faces]
    if singly := searched_singly(problem):
        all_faces &= not any(points[:, singly].any() for pair in found for points in pair)
    is_healthy = all(face.is_disease_free for face in faces) and all(face.defined for face in lasting_faces(problem))
    burns_out = problem.closed is not None and all_faces and is_healthy

    moving: list[float] = []
    if not burns_out:
        settled, moving = _where_courses_end(problem, chosen)
        found.append(FoundEquilibria(settled, settled[:0]))
    if not found:
        return Seeds(np.zeros((0, problem.size + 1)), all_faces, burns_out, moving)
    learn_sizes(problem, np.concatenate([one.on_slices for one in found]))

    # If there are too many branches, those of each face that are nearest the initial values are kept.
    parts = [part for one in found for part in one]
    points, turns = np.concatenate(parts), np.arange(len(parts)).repeat([len(part) for part in parts])
    order = np.lexsort((distance_from_initial(problem, points), turns))
    return Seeds(points.take(order, axis=0), all_faces, burns_out, moving)


def by_face(problem: Problem, points: Floats) -> Iterator[tuple[Face, Floats]]:
    """Those that are within the limits, in groups that lack the same states."""
    points, groups = points.copy(), np.empty(len(points), dtype=np.int64)
    _find_groups(points, problem.limits, problem.keeps_sign, problem.sizes, groups)
    for first in dict.fromkeys(groups.tolist()):
        if first >= 0:
            yield problem.face_of(points[first]), points.compress(groups == first, axis=0)


@compiled
def _find_groups(points: Floats, limits: Floats, keeps_sign: Flags, sizes: Floats, groups: Integers) -> None:
    """Each point's group is the first row with the same zeros, or -1. What is only rounding error becomes zero."""
    for row in range(len(points)):
        point, groups[row] = points[row], -1
        if is_within_limits(point, limits):
            for k in range(len(sizes)):
                if not keeps_sign[k] and abs(point[k]) < _ROUNDING * sizes[k]:
                    point[k] = 0.0
            first = 0
            while first < row and not (groups[first] == first and _have_the_same_zeros(points[first], point)):
                first += 1
            groups[row] = first


@kernel
def _have_the_same_zeros(a: Floats, b: Floats) -> bool:
    alike = True
    for k in range(len(a) - 1):
        alike &= (a[k] == 0) == (b[k] == 0)
    return alike


def learn_sizes(problem: Problem, points: Floats) -> None:
    """Each state's typical size becomes the upper quartile of its values that are not zero."""
    if len(points):
        sizes = problem.sizes.copy()
        _find_quartiles(np.sort(np.abs(points), axis=0), sizes)
        problem.sizes = problem.pooled(sizes)


@compiled
def _find_quartiles(rising: Floats, sizes: Floats) -> None:
    for state in range(len(sizes)):
        count = 0
        for magnitude in rising[:, state]:
            count += magnitude > 0
        if count:
            sizes[state] = rising[len(rising) - 1 - count // 4, state]


def _where_courses_end(problem: Problem, chosen: Sequence[float]) -> tuple[Floats, list[float]]:
    """The equilibria, and the values of the parameter at which a course keeps moving within bounds."""
    setting, low, high = problem.setting, problem.low, problem.high
    (own,) = (setting.values[name] for name in setting.ranges)
    furthest = max((low + share * (high - low) for share in _ELSEWHERE), key=lambda value: abs(value - own))
    least, most = slices(low, high)[-2:].tolist()  # a rate may be zero at the very end
    values = sorted({min(max(float(value), least), most) for value in (own, furthest, *chosen)})

    ends: list[Floats] = [np.zeros((0, problem.size + 1))]
    moving = []
    for face in starting_faces(problem):
        endings, equilibria = settle(problem, face, values)
        ends.append(equilibria)
        if face is problem.whole:
            moving = [value for value, ending in zip(values, endings, strict=True) if ending is Ending.KEEPS_MOVING]
    return np.concatenate(ends), moving
