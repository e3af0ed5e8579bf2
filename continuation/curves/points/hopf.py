"""The Hopf point's normal form: its first Lyapunov coefficient."""

import numpy as np

from continuation.common.arrays import Integers
from continuation.curves.points.linearised import Linearised
from continuation.curves.points.local import Linearisation


def lyapunov_coefficient(local: Linearisation, states: Integers, frequency: float) -> tuple[float, str]:
    """Kuznetsov's (2004) formula 5.39, for an eigenvector of length one; and the criticality."""
    l1, size = (
        local.memory.lyapunov(local.point, states, frequency)
        if local.memory
        else lyapunov_of_an_ode(local, states, frequency)
    )
    return l1, criticality(l1, size)


def criticality(l1: float, size: float) -> str:
    """`size` is that of the terms of l1."""
    return "supercritical" if l1 < -1e-10 * size else "subcritical" if l1 > 1e-10 * size else "degenerate"


def lyapunov_of_an_ode(local: Linearised, states: Integers, frequency: float) -> tuple[float, float]:
    q, p = local.eigenvectors(states, 1j * frequency)
    mean = -local.solve(states, local.form(q, q.conj()).real)
    overtone = -local.solve(states, local.form(q, q), 2j * frequency)
    terms = np.array([local.form(q, q, q.conj()), 2 * local.form(q, mean), local.form(q.conj(), overtone)])
    terms = terms[:, states] * p[states] / (2 * frequency)
    return float(terms.sum().real), float(np.abs(terms).sum())
