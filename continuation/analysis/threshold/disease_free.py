"""The disease-free state that R0 refers to, at any value of the varied parameter."""

from itertools import pairwise

import numpy as np

from continuation.analysis.threshold.next_generation import matrices, reproduction_numbers
from continuation.common.arrays import Flags, Floats
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import ON_A_BOUND, Problem


def distance_from_initial(problem: Problem, points: Floats) -> Floats:
    """How far some points' states are from the initial values. Of several stable ones, the nearest is used."""
    states, initial = points[:, : problem.size], problem.setting.initial
    gaps = np.abs(states - initial) / (np.abs(states) + problem.setting.sizes)
    return gaps.sum(axis=1) + problem.size * ~states.any(axis=1)  # an extinct population comes last


def arcs_stable_without_infection(path: EquilibriumPath) -> Flags:
    """For the arc after each row of a disease-free path, whether it is stable as long as nobody is infected."""
    not_negative = ((path.track.signs > 0) | path.track.crossed)[:, path.spectrum]
    stable = ~(not_negative @ path.face.without_infection)
    return stable[:-1] | stable[1:]


def is_extinct(problem: Problem, face: Face) -> bool:
    """Whether nobody is left to infect. In a model of fractions, all states can be zero with everyone susceptible."""
    if not face.is_disease_free or face.present.any() or not problem.uninfected.any():
        return False
    if problem.setting.system.aside and problem.disease_free is not None and problem.disease_free.is_transient:
        return False  # they may all be alive in a state that is set aside, as the vaccinated
    nobody = np.append(np.zeros(problem.size), problem.box.mean(axis=1))
    new_infections, _ = matrices(problem.setting, nobody[None])
    return not new_infections.any()


def has_own_r0(problem: Problem, path: EquilibriumPath) -> Flags:
    """The rows that are a disease-free state with an R0 of its own."""
    rows = np.zeros(len(path), dtype=bool)
    if path.face.is_disease_free and not is_extinct(problem, path.face):
        rows[1:] = arcs = arcs_stable_without_infection(path)
        rows[:-1] |= arcs
    return rows


def reference_states(problem: Problem, paths: list[EquilibriumPath], values: Floats) -> Floats:
    """The disease-free state that R0 refers to, at values of the parameter; NaN where there is none."""
    chosen, is_first = np.full((len(values), problem.size + 1), np.nan), True
    for path in paths:
        if not path.face.is_disease_free or is_extinct(problem, path.face):
            continue
        # Take in turn each stable run of arcs along which the parameter only rises, or only falls.
        parameter = path.points[:, -1]
        senses = np.sign(parameter[1:] - parameter[:-1]) * arcs_stable_without_infection(path)
        turns = ((senses[1:] != senses[:-1]).nonzero()[0] + 1).tolist()
        for start, stop in pairwise([0, *turns, len(senses)]):
            if start == stop or not senses[start]:
                continue
            rising, wanted = senses[start] * parameter[start : stop + 1], senses[start] * values
            slack = ON_A_BOUND * max(abs(rising[0]), abs(rising[-1]))
            within = ((wanted >= rising[0] - slack) & (wanted <= rising[-1] + slack)).nonzero()[0]
            points = path.at(start + rising[1:-1].searchsorted(wanted[within]), values[within])
            if not is_first:
                nearer = ~(distance_from_initial(problem, points) >= distance_from_initial(problem, chosen[within]))
                within, points = within[nearer], points[nearer]
            chosen[within], is_first = points, False
    return chosen


def r0_where_known(problem: Problem, points: Floats) -> Floats:
    """R0 at the rows of `reference_states`."""
    numbers, known = np.full(len(points), np.nan), ~np.isnan(points[:, -1])
    numbers[known] = reproduction_numbers(problem.setting, points[known])
    return numbers
