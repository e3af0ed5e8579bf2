"""The equilibria of a face at fixed parameter values."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.equilibrium import EIGENVALUES, embed, make_equilibria, restrict
from continuation.curves.equilibria.path import first_row, isolated
from continuation.curves.equilibria.search import find_equilibria, is_linear
from continuation.curves.equilibria.settling import settle
from continuation.curves.faces.problem import Face, Problem


class Rest(NamedTuple):
    face: Face
    point: Floats  # all states, then the idle parameter
    stable: bool  # against changes in the present states and, if it is disease-free, in all uninfected ones


def rests(problem: Problem, face: Face) -> list[Rest]:
    curve = make_equilibria(problem, face)
    found: list[Rest] = []
    points = find_equilibria(problem, face, curve, np.zeros(1), roam=False)[0]
    if not is_linear(problem, face):
        ends = settle(problem, face, [0.0]).equilibria
        points = np.concatenate([points, restrict(curve, ends[ends[:, face.active].all(axis=1)])])
    for point in points:
        _, track, residual = first_row(curve, point)
        own = EIGENVALUES + np.flatnonzero(face.without_infection if face.is_disease_free else np.ones(face.widths[0]))
        if residual < 1e-9 and isolated(track):
            place = embed(curve, track.points[0])
            if not any(np.allclose(place, known.point, rtol=1e-7, atol=0) for known in found):
                found.append(Rest(face, place, bool((track.tests[0, own] <= track.noise[0, own]).all())))
    problem.raise_any_failure()
    return found
