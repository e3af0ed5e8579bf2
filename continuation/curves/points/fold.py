"""The fold's normal form: on the centre manifold, u' = coefficient * u^2 (Kuznetsov 2004, section 5.4)."""

from continuation.common.arrays import Floats, Integers
from continuation.curves.points.linearisation import Linearisation
from continuation.curves.points.shifted import ShiftedSystem, find_eigenvectors, linearise_at
from continuation.model.evaluation.forms import Form, apply_form
from continuation.numerics.jit import compiled
from continuation.numerics.jit.callbacks import raise_any_failure


def fold_coefficient(local: Linearisation, states: Integers) -> float:
    """For a null vector of length one whose largest entry is positive."""
    coefficient = _coefficient(local.system(states), local.problem.forms.of_order(2), local.place, local.sizes)
    raise_any_failure()
    return coefficient


@compiled
def _coefficient(system: ShiftedSystem, second: Form, place: Floats, sizes: Floats) -> float:
    """p B(q, q) / 2."""
    q, p, quadratic = system.vectors[0], system.vectors[1], system.vectors[2]
    linearise_at(system, place)
    find_eigenvectors(system, sizes, 0j)
    apply_form(second, place, (q, q), quadratic)
    total = 0.0
    for state in system.states:
        total += p[state].real * quadratic[state].real
    return total / 2
