"""The equilibria of a face at fixed parameter values, with their stability."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.coordinates import restrict
from continuation.curves.equilibria.equilibrium import EIGENVALUES, make_equilibria
from continuation.curves.equilibria.path import ON_THE_CURVE, first_row
from continuation.curves.equilibria.roots import SAME_ROOT
from continuation.curves.equilibria.search import find_equilibria, is_linear
from continuation.curves.equilibria.settling import settle
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem


class Equilibrium(NamedTuple):
    face: Face
    point: Floats  # all states, then the idle parameter
    stable: bool  # against changes in the present states and, if it is disease-free, in all uninfected ones


def equilibria_on(problem: Problem, face: Face) -> list[Equilibrium]:
    """The isolated ones that a search finds, and that the initial values lead to. No parameter may be varied."""
    curve = make_equilibria(problem, face)
    points = find_equilibria(problem, face, np.zeros(1), elsewhere=False).on_slices
    if not is_linear(problem, face):
        ends = settle(problem, face, [0.0]).equilibria
        points = np.concatenate([points, ends[ends[:, face.active].all(axis=1)]])
    deciding = np.flatnonzero(face.without_infection) if face.is_disease_free else np.arange(face.widths[0])

    found: list[Equilibrium] = []
    for place in points:
        row = first_row(curve, restrict(curve.layout, place))
        is_known = any(np.allclose(place, known.point, rtol=SAME_ROOT, atol=0) for known in found)
        if row.residual < ON_THE_CURVE and row.is_isolated and not is_known:
            grows = row.track.tests[0, EIGENVALUES + deciding] > row.track.noise[0, EIGENVALUES + deciding]
            found.append(Equilibrium(face, place, not grows.any()))
    return found
