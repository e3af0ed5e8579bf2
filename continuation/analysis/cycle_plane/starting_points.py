"""The curves of cycles that start at points of equilibria: HOM at a BT point, LPC at GH, and NS at ZH and HH.

None is started from an asymptotic formula. A slice through the Hopf curve beside the point crosses it, and the nearer
that slice is, the surer. So slices are added, ever nearer, until the curve has been traced back to the point.
"""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.cycle_plane.cycle_survey import CycleSurvey
from continuation.common.arrays import Floats
from continuation.results.diagram import Diagram
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.point import Point
from continuation.results.smoothing import PIECES, refined

_DISTANCES = (0.03, 0.003, 0.0003)  # of the slices from the point, in turn, as shares of the box
_SLANT = 0.2  # a slice must cross the Hopf curve at an angle with this sine, at least


def start_curves(survey: CycleSurvey, equilibria: Diagram) -> None:
    survey.finish_curves()
    for index, point in enumerate(equilibria.points):
        if point.type != "BT" or survey.explorer.problem.memory is None:
            for axis, level in _slices_beside(equilibria, index):
                if _has_its_curves(survey, point) or survey.is_spent:
                    break
                survey.add_slice(axis, level)
                survey.finish_curves()


def audit_starts(survey: CycleSurvey, equilibria: Diagram) -> Iterator[Doubt]:
    for index, point in enumerate(equilibria.points):
        if not _has_its_curves(survey, point) and any(_slices_beside(equilibria, index)):
            is_unsupported = point.type == "BT" and survey.explorer.problem.memory is not None
            place = np.array([*point.state.values(), *point.parameters.values()])
            yield (kinds.NO_HOMOCLINIC if is_unsupported else kinds.NO_CYCLE_CURVE).at(equilibria._setting, place)


def _has_its_curves(survey: CycleSurvey, point: Point) -> bool:
    """A zero-Hopf point has a torus only for one sign of its coefficients."""
    expected = {"BT": 1, "GH": 1, "HH": 2}.get(point.type, 0)
    if point.type == "ZH":
        expected = int(point.details.get("c", 0.0) * point.details.get("d", 0.0) < 0)
    return "set_apart" in point.details or sum(end is point for end in survey.explorer.ends_at.values()) >= expected


def _slices_beside(equilibria: Diagram, index: int) -> Iterator[tuple[int, float]]:
    """The axis and the level of each."""
    box = np.array(list(equilibria.vary.values()))
    widths, halves = np.ptp(box, axis=1), list[Floats]()
    for branch in equilibria.branches:
        if branch.kind == "Hopf":
            line = refined(np.hstack([branch.parameters, branch.states]))[:, :2]
            for row in np.flatnonzero(branch.special == index) * PIECES:
                halves += [half for half in (line[row:], line[row::-1]) if len(half) > 1]
    for distance in _DISTANCES:
        for half in halves:
            lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(half, axis=0) / widths, axis=1)))
            if (k := int(lengths.searchsorted(distance))) < len(half):
                share = (distance - lengths[k - 1]) / (lengths[k] - lengths[k - 1])
                place, along = half[k - 1] + share * (half[k] - half[k - 1]), np.abs(half[k] - half[k - 1]) / widths
                for axis in along.argsort().tolist():
                    if along[1 - axis] > _SLANT * np.linalg.norm(along):
                        yield axis, float(place[1 - axis])
