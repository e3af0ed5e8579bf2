"""The last digits of a point at which an eigenvalue reaches the imaginary axis, in a stiff model."""

import numpy as np

from continuation.arrays import EPSILON
from continuation.core.curve import distance
from continuation.curves.equilibrium import embed, restrict
from continuation.curves.events import Event
from continuation.curves.faces import Atlas
from continuation.curves.local import Local
from continuation.curves.path import Path, examine
from continuation.curves.roots import solve_from


def polish(atlas: Atlas, path: Path, event: Event) -> float:
    """Move the event's row onto the exact point. Returns the relative error that may remain in the parameter.

    QR's error is relative to the fastest rate, but that of a Rayleigh quotient is relative to each entry.
    So this is Newton's method along the branch, on the real part of that quotient.
    """
    track, curve, row, test = path.track, path.curve, event.row, event.tests[0]
    before, after = max(row - 1, 0), min(row + 1, len(path) - 1)
    length = distance(track.points[before], track.points[after], track.weights[row])
    slope = abs(track.tests[after, test] - track.tests[before, test]) / np.float64(length)
    if atlas.memory or max(track.noise[row, test], 100 * abs(track.tests[row, test])) < 1e-9 * slope:
        return 0.0

    states, record = path.face.blocks[event.block], test - path.spectrum.start
    eigenvalue = 1j * track.records[row, record] if event.kind == "hopf" else 0.0
    point, held = path.points[row], int(np.abs(track.tangents[row] / track.weights[row]).argmax())
    for _ in range(12):
        local = Local(atlas, path.face, point, path.sides[row])
        for _ in range(2):
            right, left = local.eigenvectors(states, eigenvalue)
            eigenvalue = left[states] @ (local.jacobian[states] @ right)
        tangent = examine(curve, restrict(curve, point))[0].tangents[0]
        slope = (left[states] @ local.form(right, embed(curve, tangent))[states]).real
        blur = EPSILON * np.abs(left[states]) @ (np.abs(local.jacobian[states]) @ np.abs(right)) / abs(slope)
        step = -eigenvalue.real / slope
        if not max(blur, 1e-14) < abs(step) < 1:
            break
        moved, found = solve_from(curve, (restrict(curve, point) + step * tangent)[None], held, False)
        if not found[0] or not atlas.low <= moved[0, -1] <= atlas.high:
            break
        point = embed(curve, moved[0])
    if abs(step) < 1:
        path.points[row], track.points[row] = local.point, restrict(curve, local.point)
        track.tests[row, event.tests] = eigenvalue.real
        if event.kind == "hopf":
            track.records[row, record : record + 2] = eigenvalue.imag, -eigenvalue.imag
            track.tests[row, test + 1] = eigenvalue.real
    error = np.nan_to_num(max(blur, abs(step)), nan=1.0) * abs(tangent[-1])
    return float(error / (abs(point[-1]) + track.weights[row, -1]))
