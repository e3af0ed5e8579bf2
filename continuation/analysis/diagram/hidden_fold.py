"""The fold that lies within rounding error of a threshold whose coefficient a is nearly zero.

The branch is p - p* = -(a u + c u^2)/b, so a fold at u = -a/2c moves the parameter by only a^2/4bc. The
tests along the branch lose it at about u = 1e-7, but a itself is still accurate, and so it is placed from a.
"""

import numpy as np

from continuation.analysis.diagram.branch_points import BranchPoint
from continuation.analysis.diagram.findings import Findings
from continuation.analysis.threshold.direction import Threshold
from continuation.common.arrays import Integers
from continuation.curves.equilibria.coordinates import restrict
from continuation.curves.equilibria.equilibrium import FOLD
from continuation.curves.equilibria.events import Event
from continuation.curves.equilibria.path import EquilibriumPath

_CLEAR_OF_NOISE = 1e3  # a slope that is so many times its noise has three digits


def recover_fold(findings: Findings, branch_point: BranchPoint, threshold: Threshold) -> bool:
    """Make the threshold's own branch agree with its direction. Returns whether it now does."""
    leader = threshold.invasion.leader
    ends = [(path, row) for path, row in branch_point.places[1:] if row in (0, len(path) - 1)]
    ends = [(path, row) for path, row in ends if path.face.present[leader]]
    if threshold.direction not in ("forward", "backward") or not ends:
        return True
    path, end = min(ends, key=lambda place: len(place[0].face.active))

    # The rows from the threshold up to the branch's first turn, and how fast the parameter moves away at each.
    track, sense = path.track, -1 if end else 1
    turns = [abs(event.row - end) for event in findings.events[path] if event.kind in ("fold", "corner", "crossing")]
    rows = np.arange(len(path))[::sense][1 : min(turns, default=len(path))]
    speeds, noise = (sense * track.tangents[:, -1] / track.weights[:, -1])[rows], track.noise[:, FOLD][rows]
    trusted = speeds[np.abs(speeds) > noise]
    if not len(trusted) or (trusted[-1] * threshold.b > 0) == (threshold.direction == "forward"):
        return True
    clear = rows[np.abs(speeds) > _CLEAR_OF_NOISE * noise]
    fold = _place_fold(path, end, rows, clear[0], threshold) if len(clear) else None
    if fold is not None:
        findings.events[path] = [*findings.events[path], fold]
    return fold is not None


def _place_fold(path: EquilibriumPath, end: int, rows: Integers, known: int, threshold: Threshold) -> Event | None:
    """Turn one of the rows into the fold. The slope at the row that is `known` gives c."""
    (a, b, _, invasion), track, layout = threshold, path.track, path.equilibria.layout
    if not a:
        return None
    leader, origin = invasion.leader, invasion.local.point
    amplitudes = path.points[:, leader] / invasion.right[leader]
    slope = track.tangents[known, -1] / track.tangents[known, layout.coordinate[leader]]
    fraction = a / (a + b * slope * invasion.right[leader])  # of the way from the threshold to that row
    if not 0 < fraction < 0.5:
        return None
    point = origin + fraction * (path.points[known] - origin)
    point[-1] = origin[-1] - a * fraction * amplitudes[known] / (2 * b)

    row = int(rows[np.argmax(amplitudes[rows] >= fraction * amplitudes[known])])
    test = path.spectrum.start + int(np.abs(track.tests[row, path.spectrum][: path.face.widths[0]]).argmin())
    path.points[row], track.points[row] = point, restrict(layout, point)
    track.signs[min(row, end) : max(row, end) + 1, test] = np.sign(a)
    track.signs[min(row, known) + 1 : max(row, known), test] = -np.sign(a)
    track.crossed[row, test], track.tests[row, test] = True, 0.0
    return Event(row, "fold", (test,))
