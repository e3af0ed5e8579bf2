"""Hopf points: the last digits of a stiff one, and the first Lyapunov coefficient."""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.curves.equilibrium import embed, restrict
from continuation.curves.faces import Atlas
from continuation.curves.local import Local
from continuation.curves.path import Path, examine
from continuation.curves.roots import solve_from


class Hopf(NamedTuple):
    point: Floats
    frequency: float
    l1: float
    criticality: str


def hopf_point(atlas: Atlas, path: Path, row: int, test: int, states: Integers) -> Hopf:
    """The Hopf point at a row where a test vanishes. `states` are those that take part in the oscillation."""
    track = path.track
    eigenvalue = complex(track.tests[row, test], track.records[row, test - path.spectrum.start])
    local = Local(atlas, path.face, path.points[row], path.sides[row])
    if max(track.noise[row, test], abs(eigenvalue.real)) > 1e-12 * eigenvalue.imag:
        local, eigenvalue = _polished(atlas, path, row, states, eigenvalue)
    l1, doubt = lyapunov_coefficient(local, states, eigenvalue.imag)
    criticality = "supercritical" if l1 < -doubt else "subcritical" if l1 > doubt else "degenerate"
    return Hopf(local.point, eigenvalue.imag, l1, criticality)


def _polished(atlas: Atlas, path: Path, row: int, states: Integers, eigenvalue: complex) -> tuple[Local, complex]:
    """Newton's method along the branch on Re(eigenvalue) = 0.

    QR's error is relative to the fastest rate. That of a Rayleigh quotient is relative to each entry.
    """
    curve, point = path.curve, path.points[row]
    tangent = path.track.tangents[row]
    held = int(np.abs(tangent / path.track.weights[row]).argmax())
    for _ in range(12):
        local = Local(atlas, path.face, point, path.sides[row])
        for _ in range(2):
            right, left = local.eigenvectors(states, eigenvalue)
            eigenvalue = left @ (local.jacobian @ right)
        tangent = examine(curve, restrict(curve, point))[0].tangents[0]
        step = -eigenvalue.real / (left @ local.form(right, embed(curve, tangent))).real
        if not 1e-14 < abs(step) < 1:
            break
        moved, found = solve_from(curve, (restrict(curve, point) + step * tangent)[None], held, False)
        if not found[0]:
            break
        point = embed(curve, moved[0])
    return local, eigenvalue


def lyapunov_coefficient(local: Local, states: Integers, frequency: float) -> tuple[float, float]:
    """Kuznetsov's (2004) formula 5.39, for an eigenvector of length one; and the size of its rounding error."""
    q, p = local.eigenvectors(states, 1j * frequency)
    mean = -local.solve(states, local.form(q, q.conj()).real)
    overtone = -local.solve(states, local.form(q, q), 2j * frequency)
    terms = np.array([local.form(q, q, q.conj()), 2 * local.form(q, mean), local.form(q.conj(), overtone)])
    terms = terms[:, states] * p[states] / (2 * frequency)
    return float(terms.sum().real), 1e-10 * float(np.abs(terms).sum())
