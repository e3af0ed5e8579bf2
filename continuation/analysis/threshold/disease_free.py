"""The disease-free state that R0 refers to, at any value of the varied parameter."""

import math

import numpy as np

from continuation.analysis.threshold.next_generation import matrices, reproduction_numbers
from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import ON_A_BOUND, Problem
from continuation.numerics.jit import compiled


def distance_from_initial(problem: Problem, points: Floats) -> Floats:
    """How far some points' states are from the initial values. Of several stable ones, the nearest is used."""
    distances = np.empty(len(points))
    _measure_distances(np.ascontiguousarray(points), problem.setting.initial, problem.setting.sizes, distances)
    return distances


@compiled
def _measure_distances(points: Floats, initial: Floats, sizes: Floats, distances: Floats) -> None:
    for row in range(len(points)):
        distances[row], is_empty = 0.0, True
        for k in range(len(initial)):
            distances[row] += abs(points[row, k] - initial[k]) / (abs(points[row, k]) + sizes[k])
            is_empty &= points[row, k] == 0
        if is_empty:  # an extinct population comes last
            distances[row] += len(initial)


def is_extinct(problem: Problem, face: Face) -> bool:
    """Whether nobody is left to infect. In a model of fractions, all states can be zero with everyone susceptible."""
    if not face.is_disease_free or len(face.active) or not problem.uninfected.any():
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
        rows[1:] = path.stable_without_infection
        rows[:-1] |= path.stable_without_infection
    return rows


def reference_states(problem: Problem, paths: list[EquilibriumPath], values: Floats) -> Floats:
    """The disease-free state that R0 refers to, at values of the parameter; NaN where there is none."""
    chosen = None
    for path in paths:
        if not path.face.is_disease_free or is_extinct(problem, path.face):
            continue
        rows, start = np.empty(len(values), dtype=np.int64), 0
        while start := _find_arcs(path.track.points, path.stable_without_infection, start, values, rows):
            points = path.at(rows, values)
            if chosen is None:
                chosen = points
            else:
                is_further = distance_from_initial(problem, points) >= distance_from_initial(problem, chosen)
                chosen = np.where((is_further | (rows < 0))[:, None], chosen, points)
    return np.full((len(values), problem.size + 1), np.nan) if chosen is None else chosen


@compiled
def _find_arcs(points: Floats, stable: Flags, start: int, values: Floats, rows: Integers) -> int:
    """Take the next run of stable arcs from `start` on, along which the parameter only rises, or only falls.

    Fill in the arc of it that holds each value, or -1. Returns where the run ends; zero if there is none.
    """
    parameter = points[:, -1]
    while start < len(stable) and not (stable[start] and parameter[start + 1] != parameter[start]):
        start += 1
    if start == len(stable):
        return 0
    sense, stop = math.copysign(1.0, parameter[start + 1] - parameter[start]), start + 1
    while stop < len(stable) and stable[stop] and sense * (parameter[stop + 1] - parameter[stop]) > 0:
        stop += 1
    slack = ON_A_BOUND * max(abs(parameter[start]), abs(parameter[stop]))
    arc = start  # neighbouring values mostly lie in neighbouring arcs
    for k, value in enumerate(values):
        while arc > start and sense * (value - parameter[arc]) <= 0:
            arc -= 1
        while arc < stop - 1 and sense * (value - parameter[arc + 1]) > 0:
            arc += 1
        is_within = sense * (value - parameter[start]) >= -slack and sense * (value - parameter[stop]) <= slack
        rows[k] = arc if is_within else -1
    return stop


def r0_where_known(problem: Problem, points: Floats) -> Floats:
    """R0 at the rows of `reference_states`."""
    known = np.isfinite(points[:, -1])
    if np.count_nonzero(known) == len(points):
        return reproduction_numbers(problem.setting, points)
    numbers = np.full(len(points), np.nan)
    numbers[known] = reproduction_numbers(problem.setting, points[known])
    return numbers
