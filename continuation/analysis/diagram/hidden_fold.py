"""The fold that lies within rounding error of a threshold whose coefficient a is nearly zero.

The branch is p - p* = -(a u + c u^2)/b, so a fold at u = -a/2c moves the parameter by only a^2/4bc. The
tests along the branch lose it at about u = 1e-7, but a itself is still accurate, and so it is placed from a.
"""

import numpy as np

from continuation.analysis.diagram.explorer import BranchExplorer
from continuation.analysis.diagram.junctions import Junction, Place
from continuation.analysis.threshold.direction import Threshold
from continuation.curves.equilibria.equilibrium import FOLD, restrict
from continuation.curves.equilibria.events import Event


def recover_fold(explorer: BranchExplorer, junction: Junction, threshold: Threshold) -> bool:
    """Make the threshold's own branch agree with its direction. Returns whether it now does."""
    leader = threshold.invasion.leader
    ends = [(path, row) for path, row in junction.places[1:] if path.face.present[leader] and row in (0, len(path) - 1)]
    if threshold.direction not in ("forward", "backward") or not ends:
        return True
    return _agree(explorer, min(ends, key=lambda end: len(end[0].face.active)), threshold)


def _agree(explorer: BranchExplorer, end: Place, threshold: Threshold) -> bool:
    (path, last), (a, b, direction, invasion) = end, threshold
    track, sense = path.track, -1 if last else 1
    turns = [abs(event.row - last) for event in explorer.events[path] if event.kind in ("fold", "corner", "crossing")]
    rows = np.arange(len(path))[::sense][1 : min(turns, default=len(path))]
    speeds, noise = sense * track.tangents[rows, -1] / track.weights[rows, -1], track.noise[rows, FOLD]
    trusted = speeds[np.abs(speeds) > noise]
    if not len(trusted) or (trusted[-1] * b > 0) == (direction == "forward"):
        return True
    clear = rows[np.abs(speeds) > 1e3 * noise]
    if not a or not len(clear):
        return False

    # The slope at the first clear row gives c.
    leader, origin, known = invasion.leader, invasion.local.point, clear[0]
    amplitudes = path.points[:, leader] / invasion.right[leader]
    slope = track.tangents[known, -1] / track.tangents[known, np.searchsorted(path.face.active, leader)]
    fraction = a / (a + b * slope * invasion.right[leader])
    if not 0 < fraction < 0.5:
        return False
    point = origin + fraction * (path.points[known] - origin)
    point[-1] = origin[-1] - a * fraction * amplitudes[known] / (2 * b)

    row = int(rows[np.argmax(amplitudes[rows] >= fraction * amplitudes[known])])
    test = path.spectrum.start + int(np.abs(track.tests[row, path.spectrum][: path.face.widths[0]]).argmin())
    path.points[row], track.points[row] = point, restrict(path.curve, point)
    track.signs[min(row, last) : max(row, last) + 1, test] = np.sign(a)
    track.signs[min(row, known) + 1 : max(row, known), test] = -np.sign(a)
    track.crossed[row, test], track.tests[row, test] = True, 0.0
    explorer.events[path] = [*explorer.events[path], Event(row, "fold", (test,))]
    return True
