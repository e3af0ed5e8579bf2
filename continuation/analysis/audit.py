"""The checks that every curve of equilibria gets, in one parameter or two, whatever the kind of model."""

from collections.abc import Iterator

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.traced import TracedCurve
from continuation.curves.faces.problem import Problem
from continuation.model.setting import Setting
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, Stretch


def spanned(setting: Setting, points: Floats) -> Stretch:
    """The least and the greatest value of each varied parameter, over some points."""
    columns = points[:, setting.system.size :].T
    return {name: (values.min(), values.max()) for name, values in zip(setting.ranges, columns, strict=True)}


def audit_crowding(problem: Problem, curve: TracedCurve) -> Iterator[Doubt]:
    """Where so many eigenvalues of a large block are unstable that they fill its room, no stable one is watched."""
    if not curve.face.has_full_spectrum and (crowded := curve.crowded).any():
        with_neighbours = np.convolve(crowded, [1, 1, 1])[1:-1] > 0
        stretch = spanned(problem.setting, curve.points[with_neighbours])
        yield kinds.CROWDED.at(problem.setting, curve.points[crowded.argmax()], stretch)


def audit_convergence(problem: Problem) -> Iterator[Doubt]:
    """Where the search for the rightmost eigenvalues did not converge."""
    if problem.unresolved:
        points, kind = np.array(problem.unresolved), kinds.UNSURE if problem.is_large else kinds.UNRESOLVED
        yield kind.at(problem.setting, points[0], spanned(problem.setting, points))
