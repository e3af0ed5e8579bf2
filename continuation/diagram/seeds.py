"""The search of all faces that a diagram starts from."""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.curves.candidates import candidates
from continuation.curves.equilibrium import embed, make_equilibria
from continuation.curves.faces import Atlas
from continuation.curves.search import find_equilibria, slices
from continuation.epidemic.disease_free import remoteness


class Seeds(NamedTuple):
    groups: list[Floats]  # equilibria, with all states, from the smallest face to the largest
    all_faces: bool  # whether there were few enough faces to search them all


def find_seeds(atlas: Atlas) -> Seeds:
    """This also replaces the atlas's guessed sizes with those of the equilibria found."""
    faces, complete = candidates(atlas)
    values = slices(atlas.low, atlas.high)
    found = []
    for face in faces:
        curve = make_equilibria(atlas, face)
        found.append([embed(curve, points) for points in find_equilibria(atlas, face, curve, values, roam=True)])
    if found:
        magnitudes = np.sort(np.abs(np.concatenate([fixed for fixed, _ in found])[:, :-1]), axis=0)
        counts = (magnitudes > 0).sum(axis=0)
        if len(magnitudes):
            typical = magnitudes[len(magnitudes) - 1 - counts // 4, np.arange(atlas.size)]
            atlas.sizes = np.where(counts > 0, typical, atlas.sizes)
    # Should there be too many branches, those nearest the initial values are the ones to keep.
    nearest_first = [(fixed[remoteness(atlas, fixed).argsort(kind="stable")], roamed) for fixed, roamed in found]
    return Seeds([np.concatenate(pair) for pair in nearest_first], complete)
