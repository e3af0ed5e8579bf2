"""The disease-free state that R0 refers to, at any value of the varied parameter."""

from itertools import pairwise

import numpy as np

from continuation.arrays import Flags, Floats
from continuation.curves.faces import Atlas
from continuation.curves.path import Path
from continuation.epidemic.infections import origins
from continuation.epidemic.next_generation import reproduction_numbers
from continuation.model.setting import Setting


def make_atlas(setting: Setting) -> Atlas:
    """The model's faces, on which the initially infected count as susceptible."""
    return Atlas(setting, setting.system.derived(origins) if setting.system.infected else None)


def remoteness(atlas: Atlas, points: Floats) -> Floats:
    """How far states are from the model's initial values. Of several stable ones, the nearest is used."""
    states, initial = points[:, :-1], atlas.setting.initial
    gaps = np.abs(states - initial) / (np.abs(states) + atlas.setting.sizes)
    return gaps.sum(axis=1) + atlas.size * ~states.any(axis=1)  # an extinct population comes last


def restful_arcs(path: Path) -> Flags:
    """The arcs of a disease-free path that are stable as long as there is no infection."""
    own = slice(path.spectrum.start, path.spectrum.start + len(path.face.blocks[0]))
    stable = ((path.track.signs[:, own] > 0) | path.track.crossed[:, own]).sum(axis=1) == 0
    return stable[:-1] | stable[1:]


def has_own_r0(atlas: Atlas, path: Path, row: int) -> bool:
    return atlas.is_disease_free(path.face) and bool(restful_arcs(path)[max(row - 1, 0) : row + 1].any())


def reference_r0(atlas: Atlas, paths: list[Path], values: Floats) -> Floats:
    """R0 at values of the parameter; NaN where there is no such disease-free state."""
    chosen = np.zeros((len(values), atlas.size + 1))
    best = np.full(len(values), np.inf)
    for path in (path for path in paths if atlas.is_disease_free(path.face)):
        parameter = path.points[:, -1]
        senses = np.sign(np.diff(parameter)) * restful_arcs(path)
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
