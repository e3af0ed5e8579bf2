"""The Hopf point's normal form: its first Lyapunov coefficient."""

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.curves.points.linearisation import Linearisation
from continuation.curves.points.shifted import (
    ShiftedSystem,
    factor_shifted,
    find_eigenvectors,
    linearise_at,
    solve_right,
)
from continuation.model.evaluation.forms import Form, apply_form
from continuation.numerics.jit import compiled, kernel
from continuation.numerics.jit.callbacks import raise_any_failure

_CANCELLED = 1e-10  # an l1 below this share of its terms has no sign


def lyapunov_coefficient(local: Linearisation, states: Integers, frequency: float) -> tuple[float, str]:
    """Kuznetsov's (2004) formula 5.39, for an eigenvector of length one; and the criticality."""
    if local.problem.memory is None:
        second, third = local.problem.forms.of_order(2), local.problem.forms.of_order(3)
        l1, size = map(float, _of_an_ode(local.system(states), second, third, local.place, local.sizes, frequency))
        raise_any_failure()
    else:
        from continuation.curves.stability.delay_roots import delay_roots  # it loads SciPy

        l1, size = delay_roots(local.problem, local.face).lyapunov(local.point, states, frequency)
    if not abs(l1) > _CANCELLED * size:
        return l1, "degenerate"
    return l1, "supercritical" if l1 < 0 else "subcritical"


@compiled
def _of_an_ode(
    system: ShiftedSystem, second: Form, third: Form, place: Floats, sizes: Floats, frequency: float
) -> tuple[float, float]:
    """l1, and the size of its terms. The forms are B and C."""
    vectors = system.vectors
    q, conjugate, response, term = vectors[0], vectors[2], vectors[3], vectors[4]
    linearise_at(system, place)
    find_eigenvectors(system, sizes, 1j * frequency)
    for k in range(len(q)):
        conjugate[k] = q[k].conjugate()

    apply_form(third, place, (q, q, conjugate), term)
    cubic, cubic_size = _projected(system, term)

    apply_form(second, place, (q, conjugate), response)
    factor_shifted(system, 0j)
    solve_right(system, response)
    apply_form(second, place, (q, response), term)
    mean, mean_size = _projected(system, term)

    apply_form(second, place, (q, q), response)
    factor_shifted(system, 2j * frequency)
    solve_right(system, response)
    apply_form(second, place, (conjugate, response), term)
    overtone, overtone_size = _projected(system, term)

    scale = 2 * frequency
    return (cubic - 2 * mean - overtone) / scale, (cubic_size + 2 * mean_size + overtone_size) / scale


@kernel
def _projected(system: ShiftedSystem, term: Complexes) -> tuple[float, float]:
    """The real part of its product with the left eigenvector, and the size of that sum's terms."""
    total = size = 0.0
    for state in system.states:
        product = system.vectors[1, state] * term[state]
        total, size = total + product.real, size + abs(product)
    return total, size
