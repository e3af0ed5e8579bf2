"""Where the initial values lead. That equilibrium must be in the diagram, whatever the search has found."""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.curves.equilibrium import embed, make_equilibria, restrict
from continuation.curves.faces import Atlas, Face
from continuation.curves.local import oblique
from continuation.curves.search import is_linear, roots_near
from continuation.curves.time_course import FADED, Ending, run_course

_FIRST_CASES = 1e-4  # what an empty state starts with, as a share of the smallest initial value
_NEARLY_FADED = FADED**0.5  # states that fade together may be this far apart
_DISTURBANCE = 0.05


class Settled(NamedTuple):
    ending: Ending
    equilibria: Floats  # the one at or near which it ended, if any: all states, then the parameter


def starting_faces(atlas: Atlas) -> list[Face]:
    """That of the initial values, and that with a little of everything. A linear one has nothing to be missed."""
    faces = dict.fromkeys([atlas.face(atlas.setting.initial != 0), atlas.whole])
    return [face for face in faces if face.defined and not is_linear(atlas, face)]


def settle(atlas: Atlas, face: Face, value: float, disturbed: bool = False) -> Settled:
    """From the initial values, at one value of the parameter. A `disturbed` start is off any unstable equilibrium."""
    setting = atlas.setting
    few = _FIRST_CASES * setting.sizes.min() * np.where(atlas.signs < 0, -1.0, 1.0)
    states = np.where(setting.initial != 0, setting.initial, few)
    if disturbed:
        states = states * (1 - _DISTURBANCE * oblique(atlas.size))
    point, logarithmic = np.append(states, value), atlas.keeps_sign | setting.stays_nonnegative
    sizes = np.maximum(setting.sizes, setting.balanced_sizes)
    while True:
        curve = make_equilibria(atlas, face)
        end, ending = run_course(curve, restrict(curve, point), logarithmic[face.active], sizes[face.active])
        point = embed(curve, end)
        if ending is not Ending.DIES_OUT:
            break
        smaller = atlas.face(np.abs(point[:-1]) > _NEARLY_FADED * sizes * logarithmic)
        if len(smaller.active) >= len(face.active) or not smaller.inhabitable or not len(smaller.active):
            return Settled(ending, np.zeros((0, len(point))))
        face = smaller
    if ending is Ending.RUNS_AWAY or not face.inhabitable:
        return Settled(ending, np.zeros((0, len(point))))
    return Settled(ending, embed(curve, roots_near(atlas, face, curve, end)))
