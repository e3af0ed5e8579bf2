"""The Hopf point's normal form: its first Lyapunov coefficient."""

import numpy as np

from continuation.common.arrays import Integers
from continuation.curves.points.linearisation import Linearisation

_CANCELLED = 1e-10  # an l1 below this share of its terms has no sign


def lyapunov_coefficient(local: Linearisation, states: Integers, frequency: float) -> tuple[float, str]:
    """Kuznetsov's (2004) formula 5.39, for an eigenvector of length one; and the criticality."""
    if local.problem.memory is None:
        l1, size = _of_an_ode(local, states, frequency)
    else:
        from continuation.curves.stability.delay_roots import delay_roots  # it loads SciPy

        l1, size = delay_roots(local.problem, local.face).lyapunov(local.point, states, frequency)
    if not abs(l1) > _CANCELLED * size:
        return l1, "degenerate"
    return l1, "supercritical" if l1 < 0 else "subcritical"


def _of_an_ode(local: Linearisation, states: Integers, frequency: float) -> tuple[float, float]:
    """l1, and the size of its terms."""
    q, p = local.eigenvectors(states, 1j * frequency)
    mean = -local.solve(states, local.form(q, q.conj()).real)
    overtone = -local.solve(states, local.form(q, q), 2j * frequency)
    terms = np.array([local.form(q, q, q.conj()), 2 * local.form(q, mean), local.form(q.conj(), overtone)])
    terms = terms[:, states] * p[states] / (2 * frequency)
    return float(terms.sum().real), float(np.abs(terms).sum())
