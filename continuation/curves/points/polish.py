"""The last digits of a point at which an eigenvalue reaches the imaginary axis, in a stiff model."""

import numpy as np

from continuation.common.arrays import EPSILON
from continuation.curves.equilibria.equilibrium import embed, restrict
from continuation.curves.equilibria.events import Event
from continuation.curves.equilibria.path import EquilibriumPath, examine
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.problem import Problem
from continuation.curves.points.local import Linearisation
from continuation.numerics.loop.contract import distance


def polish(problem: Problem, path: EquilibriumPath, event: Event) -> float:
    """Move the event's row onto the exact point. Returns the relative error that may remain in the parameter.

    QR's error is relative to the fastest rate, but that of a Rayleigh quotient is relative to each entry.
    So this is Newton's method along the branch, on the real part of that quotient.
    """
    track, curve, row, test = path.track, path.curve, event.row, event.tests[0]
    before, after = max(row - 1, 0), min(row + 1, len(path) - 1)
    length = distance(track.points[before], track.points[after], track.weights[row])
    slope = abs(track.tests[after, test] - track.tests[before, test]) / np.float64(length)
    if problem.memory or max(track.noise[row, test], 100 * abs(track.tests[row, test])) < 1e-9 * slope:
        return 0.0

    states, record = path.face.blocks[event.block], test - path.spectrum.start
    eigenvalue = 1j * track.records[row, record] if event.kind == "hopf" else 0.0
    point, held = path.points[row], int(np.abs(track.tangents[row] / track.weights[row]).argmax())
    for _ in range(12):
        local = Linearisation(problem, path.face, point, path.sides[row])
        for _ in range(2):
            right, left = local.eigenvectors(states, eigenvalue)
            eigenvalue = left[states] @ (local.jacobian[states] @ right)
        tangent = examine(curve, restrict(curve, point))[0].tangents[0]
        slope = (left[states] @ local.form(right, embed(curve, tangent))[states]).real
        rounding_error = EPSILON * np.abs(left[states]) @ (np.abs(local.jacobian[states]) @ np.abs(right)) / abs(slope)
        step = -eigenvalue.real / slope
        if not max(rounding_error, 1e-14) < abs(step) < 1:
            break
        moved, found = solve_from(curve, (restrict(curve, point) + step * tangent)[None], held, False)
        if not found[0] or not problem.low <= moved[0, -1] <= problem.high:
            break
        point = embed(curve, moved[0])
    if abs(step) < 1:
        path.points[row], track.points[row] = local.point, restrict(curve, local.point)
        track.tests[row, event.tests] = eigenvalue.real
        if event.kind == "hopf":
            track.records[row, record : record + 2] = eigenvalue.imag, -eigenvalue.imag
            track.tests[row, test + 1] = eigenvalue.real
    error = np.nan_to_num(max(rounding_error, abs(step)), nan=1.0) * abs(tangent[-1])
    return float(error / (abs(point[-1]) + track.weights[row, -1]))
