"""The normal-form coefficients of each point of codimension two. docs/planes.md states the forms.

Each function takes the equilibrium, the states that its critical eigenvectors reach, and their frequencies.
"""

from collections.abc import Sequence

import numpy as np

from continuation.common.arrays import Integers
from continuation.curves.points.linearisation import Linearisation
from continuation.curves.points.normal_form import Mode, NormalForm, modes

Coefficients = dict[str, float]


def cusp(local: Linearisation, states: Integers, frequencies: Sequence[float]) -> Coefficients:
    return {"c": NormalForm(local, states, modes(local, states, [0.0])).coefficient(0, (3,)).real}


def degenerate_threshold(local: Linearisation, states: Integers, right: np.ndarray, left: np.ndarray) -> Coefficients:
    return {"c": NormalForm(local, states, [Mode(0.0, right, left, ())]).coefficient(0, (3,)).real}


def bogdanov_takens(local: Linearisation, states: Integers, frequencies: Sequence[float]) -> Coefficients:
    """With A q0 = 0, A q1 = q0, p1 A = 0, p0 A = p1, and p_i q_j one or zero."""
    q0, p1 = local.null_vectors(states)
    borders = [(p1 * local.sizes**2, q0 / local.sizes**2)]  # any that are not perpendicular to them will do
    q1 = local.solve_bordered(states, q0, 0.0, borders).real
    p1 = p1 / (p1 @ q1)
    # p0 B(q0, q0) without p0: split that vector into its part along q1, and the image of some h.
    square = local.form(q0, q0)
    a = p1[states] @ square[states] / 2
    h = local.solve_bordered(states, square - 2 * a * q1, 0.0, borders).real
    return {"a": float(a), "b": float(p1[states] @ (local.form(q0, q1) + h)[states])}


def bautin(local: Linearisation, states: Integers, frequencies: Sequence[float]) -> Coefficients:
    form = NormalForm(local, states, modes(local, states, frequencies))
    return {"frequency": frequencies[0], "l2": form.coefficient(0, (3, 2)).real / frequencies[0]}


def zero_hopf(local: Linearisation, states: Integers, frequencies: Sequence[float]) -> Coefficients:
    form = NormalForm(local, states, modes(local, states, [0.0, *frequencies]))
    b, c, d = (form.coefficient(k, m).real for k, m in ((0, (2, 0, 0)), (0, (0, 1, 1)), (1, (1, 1, 0))))
    return {
        "frequency": frequencies[0],
        "b": b,
        "c": c,
        "d": d,
        "s": float(np.sign(b * c)),
        "theta": float(np.divide(d, b)),
    }


def double_hopf(local: Linearisation, states: Integers, frequencies: Sequence[float]) -> Coefficients:
    first, second = sorted(frequencies, reverse=True)
    form = NormalForm(local, states, modes(local, states, [first, second]))
    terms = ((0, (2, 1, 0, 0)), (0, (1, 0, 1, 1)), (2, (1, 1, 1, 0)), (2, (0, 0, 2, 1)))
    p11, p12, p21, p22 = (form.coefficient(k, m).real for k, m in terms)
    ratios = {"theta": float(np.divide(p12, p22)), "delta": float(np.divide(p21, p11))}
    return {"frequency": first, "frequency2": second, "p11": p11, "p12": p12, "p21": p21, "p22": p22} | ratios


_FORMULAS = {"CP": cusp, "BT": bogdanov_takens, "GH": bautin, "ZH": zero_hopf, "HH": double_hopf}


def coefficients(kind: str, local: Linearisation, states: Integers, frequencies: Sequence[float]) -> Coefficients:
    """Of a point of any type but DT."""
    if local.problem.memory is not None:
        from continuation.curves.points.discretised import DiscretisedLinearisation  # it loads SciPy

        ode = DiscretisedLinearisation(local.problem, local.face, local.point, states, max(frequencies, default=0.0))
        return _FORMULAS[kind](ode, ode.variables, frequencies)
    return _FORMULAS[kind](local, states, frequencies)
