"""The search of all faces that a diagram starts from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.analysis.threshold.disease_free import remoteness
from continuation.common.arrays import Floats
from continuation.curves.equilibria.equilibrium import embed, make_equilibria
from continuation.curves.equilibria.search import find_equilibria, slices
from continuation.curves.equilibria.settling import settle, starting_faces
from continuation.curves.equilibria.time_course import Ending
from continuation.curves.faces.candidates import candidates, lasting_faces, searched_singly
from continuation.curves.faces.problem import Problem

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
    faces, complete = candidates(problem)
    values = slices(problem.low, problem.high)
    found = []
    for face in faces:
        curve = make_equilibria(problem, face)
        found.append([embed(curve, points) for points in find_equilibria(problem, face, curve, values, roam=True)])
    if singly := searched_singly(problem):
        complete &= not any(points[:, singly].any() for pair in found for points in pair)
    healthy = all(face.is_disease_free for face in faces) and all(face.defined for face in lasting_faces(problem))
    burns_out = problem.closed is not None and complete and healthy
    moving: list[float] = []
    if not burns_out:
        settled, moving = _where_courses_end(problem, chosen)
        if faces and faces[-1] is problem.whole and settled[:, :-1].all():  # one group is quicker to explore than two
            found[-1][0] = np.concatenate([found[-1][0], settled])
        else:
            found.append([settled, settled[:0]])
    if found:
        magnitudes = np.sort(np.abs(np.concatenate([fixed for fixed, _ in found])[:, :-1]), axis=0)
        counts = (magnitudes > 0).sum(axis=0)
        if len(magnitudes):
            typical = magnitudes[len(magnitudes) - 1 - counts // 4, np.arange(problem.size)]
            problem.sizes = np.where(counts > 0, typical, problem.sizes)
    # Should there be too many branches, those nearest the initial values are the ones to keep.
    nearest_first = [(fixed[remoteness(problem, fixed).argsort(kind="stable")], roamed) for fixed, roamed in found]
    return Seeds([np.concatenate(pair) for pair in nearest_first], complete, burns_out, moving)


def _where_courses_end(problem: Problem, chosen: Sequence[float]) -> tuple[Floats, list[float]]:
    """The equilibria, and the values of the parameter at which a course keeps moving within bounds."""
    setting, inside = (
        problem.setting,
        slices(problem.low, problem.high)[-2:].tolist(),
    )  # a rate may be zero at the very end
    (own,) = (setting.values[name] for name in setting.ranges)
    others = [problem.low + share * (problem.high - problem.low) for share in _ELSEWHERE]
    values = [own, max(others, key=lambda value: abs(value - own)), *chosen]
    values = sorted({min(max(float(value), inside[0]), inside[1]) for value in values})
    ends: list[Floats] = [np.zeros((0, problem.size + 1))]
    moving = []
    for face in starting_faces(problem):
        endings, equilibria = settle(problem, face, values)
        ends.append(equilibria)
        if face is problem.whole:
            moving = [value for value, ending in zip(values, endings, strict=True) if ending is Ending.KEEPS_MOVING]
    return np.concatenate(ends), moving
