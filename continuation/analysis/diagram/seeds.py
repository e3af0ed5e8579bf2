"""The first stage of a diagram: a search of all faces, and time courses from the initial values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.analysis.threshold.disease_free import distance_from_initial
from continuation.common.arrays import Floats
from continuation.curves.equilibria.search import FoundEquilibria, find_equilibria
from continuation.curves.equilibria.settling import settle, starting_faces
from continuation.curves.equilibria.starts import slices
from continuation.curves.equilibria.time_course import Ending
from continuation.curves.faces.candidates import candidates, lasting_faces, searched_singly
from continuation.curves.faces.problem import Problem
from continuation.numerics.jit import compiled

# A course runs at the model's own value, at each chosen one, and at the further of these shares of the range.
# They avoid round numbers, which are likely to be special values.
_ELSEWHERE = (0.207, 0.707)


class Seeds(NamedTuple):
    groups: list[Floats]  # equilibria, with all states, from the smallest face to the largest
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
        if faces and faces[-1] is problem.whole and settled[:, :-1].all():  # one group is quicker to explore than two
            found[-1] = found[-1]._replace(on_slices=np.concatenate([found[-1].on_slices, settled]))
        else:
            found.append(FoundEquilibria(settled, settled[:0]))
    if found:
        _learn_sizes(problem, np.concatenate([one.on_slices for one in found]))

    groups = []
    for on_slices, elsewhere in found:  # if there are too many branches, those nearest the initial values are kept
        nearest_first = distance_from_initial(problem, on_slices).argsort(kind="stable")
        groups.append(np.concatenate([on_slices.take(nearest_first, axis=0), elsewhere]))
    return Seeds(groups, all_faces, burns_out, moving)


def _learn_sizes(problem: Problem, points: Floats) -> None:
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
