"""The equilibria of a face at fixed parameter values."""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.core.curve import SINGULAR
from continuation.curves.equilibrium import EIGENVALUES, embed, make_equilibria
from continuation.curves.faces import Atlas, Face
from continuation.curves.path import examine
from continuation.curves.search import find_equilibria
from continuation.model.field import hold_sides


class Rest(NamedTuple):
    face: Face
    point: Floats  # all states, then the idle parameter
    stable: bool  # within its face


def rests(atlas: Atlas, face: Face) -> list[Rest]:
    curve, found = make_equilibria(atlas, face), []
    for point in find_equilibria(atlas, curve, np.zeros(1), roam=False)[0]:
        hold_sides(atlas.field, embed(curve, point))
        track, residual = examine(curve, point)
        own = slice(EIGENVALUES, EIGENVALUES + len(face.blocks[0]))
        if residual < 1e-10 and abs(track.tests[0, SINGULAR]) > 1e-13:
            found.append(Rest(face, embed(curve, point), bool((track.tests[0, own] <= track.noise[0, own]).all())))
    return found
