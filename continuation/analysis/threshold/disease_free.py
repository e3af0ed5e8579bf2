"""The disease-free state that R0 refers to, at any value of the varied parameter."""

from itertools import pairwise

import numpy as np

from continuation.analysis.threshold.next_generation import matrices, reproduction_numbers
from continuation.common.arrays import Flags, Floats
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Face, Problem


def remoteness(problem: Problem, points: Floats) -> Floats:
    """How far states are from the model's initial values. Of several stable ones, the nearest is used."""
    states, initial = points[:, :-1], problem.setting.initial
    gaps = np.abs(states - initial) / (np.abs(states) + problem.setting.sizes)
    return gaps.sum(axis=1) + problem.size * ~states.any(axis=1)  # an extinct population comes last


def restful_arcs(problem: Problem, path: EquilibriumPath) -> Flags:
    """The arcs of a disease-free path that are stable as long as there is no infection."""
    doubtful = ((path.track.signs > 0) | path.track.crossed)[:, path.spectrum]
    stable = ~(doubtful @ path.face.without_infection)
    return stable[:-1] | stable[1:]


def is_extinct(problem: Problem, face: Face) -> bool:
    """Whether nobody is left to infect. In a model of fractions, all states can be zero with everyone susceptible."""
    if not face.is_disease_free or face.present.any() or not problem.uninfected.any():
        return False
    if problem.setting.system.aside and problem.disease_free is not None and problem.disease_free.restless:
        return False  # they may all be alive in a state that is set aside, as the vaccinated
    return not matrices(problem.setting, np.append(np.zeros(problem.size), problem.box.mean(axis=1))[None])[0].any()


def own_r0(problem: Problem, path: EquilibriumPath) -> Flags:
    """The rows that are a disease-free state with an R0 of its own."""
    rows = np.zeros(len(path), dtype=bool)
    if path.face.is_disease_free and not is_extinct(problem, path.face):
        rows[1:] = arcs = restful_arcs(problem, path)
        rows[:-1] |= arcs
    return rows


def reference_states(problem: Problem, paths: list[EquilibriumPath], values: Floats) -> Floats:
    """The disease-free state that R0 refers to, at values of the parameter; NaN where there is none."""
    chosen = np.full((len(values), problem.size + 1), np.nan)
    first = True
    for path in (path for path in paths if path.face.is_disease_free and not is_extinct(problem, path.face)):
        parameter = path.points[:, -1]
        senses = np.sign(parameter[1:] - parameter[:-1]) * restful_arcs(problem, path)
        for start, stop in pairwise([0, *((senses[1:] != senses[:-1]).nonzero()[0] + 1).tolist(), len(senses)]):
            if start == stop or not senses[start]:
                continue
            rising, wanted = senses[start] * parameter[start : stop + 1], senses[start] * values
            slack = 1e-12 * max(abs(rising[0]), abs(rising[-1]))
            within = ((wanted >= rising[0] - slack) & (wanted <= rising[-1] + slack)).nonzero()[0]
            points = path.at(start + rising[1:-1].searchsorted(wanted[within]), values[within])
            if not first:
                nearer = ~(remoteness(problem, points) >= remoteness(problem, chosen[within]))
                within, points = within[nearer], points[nearer]
            chosen[within], first = points, False
    return chosen


def r0_where_known(problem: Problem, points: Floats) -> Floats:
    numbers, known = np.full(len(points), np.nan), points[:, -1] == points[:, -1]
    numbers[known] = reproduction_numbers(problem.setting, points[known])
    return numbers
