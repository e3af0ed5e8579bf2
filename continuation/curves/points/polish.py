"""The last digits of a point at which an eigenvalue reaches the imaginary axis, in a stiff model."""

import numpy as np

from continuation.common.arrays import EPSILON
from continuation.curves.equilibria.coordinates import embed, restrict
from continuation.curves.equilibria.events import Event
from continuation.curves.equilibria.path import EquilibriumPath, examine
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation
from continuation.numerics.loop.contract import distance
from continuation.numerics.loop.zeros import ACCURACY

_GOOD_ENOUGH = 1e-9  # in weights; a point that is known so well is left as it is
_MOST_STEPS = 12


def polish(problem: Problem, path: EquilibriumPath, event: Event) -> float:
    """Move the event's row onto the exact point. Returns the relative error that may remain in the parameter.

    QR's error is relative to the fastest rate, but that of a Rayleigh quotient is relative to each entry.
    So this is Newton's method along the branch, on the real part of that quotient.
    """
    if problem.memory is not None or _is_accurate(path, event):
        return 0.0
    track, curve, layout, row, test = path.track, path.equilibria, path.equilibria.layout, event.row, event.tests[0]
    states, point = path.face.blocks[event.block], path.points[row]
    eigenvalue = 1j * path.frequency(row, test) if event.kind == "hopf" else 0.0
    held = int(np.abs(track.tangents[row] / track.weights[row]).argmax())
    for _ in range(_MOST_STEPS):
        local = Linearisation(problem, path.face, point, path.sides[row])
        rows = local.jacobian[states]
        for _ in range(2):
            right, left = local.eigenvectors(states, eigenvalue)
            eigenvalue = left[states] @ (rows @ right)
        tangent = examine(curve, restrict(layout, point)).track.tangents[0]
        slope = (left[states] @ local.form(right, embed(layout, tangent))[states]).real
        rounding = EPSILON * np.abs(left[states]) @ (abs(rows) @ np.abs(right)) / abs(slope)
        step = -eigenvalue.real / slope
        if not max(rounding, ACCURACY) < abs(step) < 1:
            break
        moved, found = solve_from(
            problem, curve, (restrict(layout, point) + step * tangent)[None], held, logarithmic=False
        )
        if not found[0] or not problem.low <= moved[0, -1] <= problem.high:
            break
        point = embed(layout, moved[0])

    if abs(step) < 1:
        path.points[row], track.points[row] = local.point, restrict(layout, local.point)
        track.tests[row, event.tests] = eigenvalue.real
        if event.kind == "hopf":
            track.records[row, test - path.spectrum.start] = eigenvalue.imag
            if path.block_of(test + 1) == event.block:  # its conjugate comes next, if the block has room for it
                track.tests[row, test + 1] = eigenvalue.real
                track.records[row, test + 1 - path.spectrum.start] = -eigenvalue.imag
    error = np.nan_to_num(max(rounding, abs(step)), nan=1.0) * abs(tangent[-1])
    return float(error / (abs(point[-1]) + track.weights[row, -1]))


def _is_accurate(path: EquilibriumPath, event: Event) -> bool:
    """Whether the test's noise, and what is left of it with a wide margin, are small beside its slope."""
    track, row, test = path.track, event.row, event.tests[0]
    before, after = max(row - 1, 0), min(row + 1, len(path) - 1)
    length = distance(track.points[after], track.points[before], track.weights[row])
    change = abs(track.tests.item(after, test) - track.tests.item(before, test))
    return bool(
        max(track.noise.item(row, test), 100 * abs(track.tests.item(row, test))) * length < _GOOD_ENOUGH * change
    )
