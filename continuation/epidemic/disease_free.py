"""The disease-free state that R0 refers to, at any value of the varied parameter."""

from itertools import pairwise

import numpy as np

from continuation.arrays import Flags, Floats
from continuation.curves.faces import Atlas, Face
from continuation.curves.path import Path
from continuation.epidemic.infections import origins
from continuation.epidemic.next_generation import matrices, reproduction_numbers
from continuation.model.setting import Setting


def make_atlas(setting: Setting) -> Atlas:
    """The model's faces, on which the initially infected count as susceptible."""
    return Atlas(setting, setting.system.derived(origins) if setting.system.infected else None)


def remoteness(atlas: Atlas, points: Floats) -> Floats:
    """How far states are from the model's initial values. Of several stable ones, the nearest is used."""
    states, initial = points[:, :-1], atlas.setting.initial
    gaps = np.abs(states - initial) / (np.abs(states) + atlas.setting.sizes)
    return gaps.sum(axis=1) + atlas.size * ~states.any(axis=1)  # an extinct population comes last


def restful_arcs(atlas: Atlas, path: Path) -> Flags:
    """The arcs of a disease-free path that are stable as long as there is no infection."""
    doubtful = ((path.track.signs > 0) | path.track.crossed)[:, path.spectrum]
    stable = doubtful[:, atlas.without_infection(path.face)].sum(axis=1) == 0
    return stable[:-1] | stable[1:]


def is_extinct(atlas: Atlas, face: Face) -> bool:
    """Whether nobody is left to infect. In a model of fractions, all states can be zero with everyone susceptible."""
    if not atlas.is_disease_free(face) or face.present.any() or not atlas.uninfected.any():
        return False
    return not matrices(atlas.setting, np.append(np.zeros(atlas.size), atlas.box.mean(axis=1))[None])[0].any()


def own_r0(atlas: Atlas, path: Path) -> Flags:
    """The rows that are a disease-free state with an R0 of its own."""
    arcs = restful_arcs(atlas, path) & (atlas.is_disease_free(path.face) and not is_extinct(atlas, path.face))
    return np.append(arcs, False) | np.append(False, arcs)


def reference_r0(atlas: Atlas, paths: list[Path], values: Floats) -> Floats:
    """R0 at values of the parameter; NaN where there is no such disease-free state."""
    chosen = np.zeros((len(values), atlas.size + 1))
    best = np.full(len(values), np.inf)
    for path in (path for path in paths if atlas.is_disease_free(path.face) and not is_extinct(atlas, path.face)):
        parameter = path.points[:, -1]
        senses = np.sign(np.diff(parameter)) * restful_arcs(atlas, path)
        cuts = [0, *(np.flatnonzero(np.diff(senses)) + 1), len(senses)]
        for start, stop in pairwise(cuts):
            if start == stop or not senses[start]:
                continue
            rising, wanted = senses[start] * parameter[start : stop + 1], senses[start] * values
            slack = 1e-12 * np.abs(rising).max()
            within = np.flatnonzero((wanted >= rising[0] - slack) & (wanted <= rising[-1] + slack))
            rows = start + np.clip(np.searchsorted(rising, wanted[within]) - 1, 0, stop - start - 1)
            points = path.at(rows, values[within])
            distance = remoteness(atlas, points)
            nearer = distance < best[within]
            chosen[within[nearer]], best[within[nearer]] = points[nearer], distance[nearer]
    numbers = np.full(len(values), np.nan)
    numbers[best < np.inf] = reproduction_numbers(atlas.setting, chosen[best < np.inf])
    return numbers
