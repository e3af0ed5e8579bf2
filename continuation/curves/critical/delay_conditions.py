"""What makes a root critical in a model with memory, from the determinant D(z) of its characteristic matrix.

A zero root is a zero eigenvalue of the at-rest equations, so folds and invasions need nothing of their own, but for
the test of a double zero. For a pair, split D(z) = E + z O into its even and odd parts, which depend on κ = -z² alone.
Both vanish at a pair ±iω, and like the bordered equations they stay regular where κ passes through zero.
"""

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.curves.critical.critical_curve import DOUBLE_ZERO, KAPPA_NEAR_ZERO, PAIR_CONDITION, Condition
from continuation.curves.equilibria.coordinates import Layout, embed
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.curves.stability.delay_roots import delay_roots
from continuation.numerics.delays.characteristic import Characteristic

_DIFFERENCE = 1e-6  # in weights. Newton's method needs only a few digits of the slopes that it gives.
_LEAST_FREQUENCY = 1e-9  # as a share of a typical rate; D(iω) at such a frequency gives D and D' at zero


class DelayConditions:
    """Answers the questions of a `CriticalCurve`, about the point and the weights in `shared`."""

    def __init__(self, problem: Problem, face: Face, block: int, layout: Layout) -> None:
        self._problem, self._layout, self._block = problem, layout, block
        self._roots = delay_roots(problem, face)

    def respond(self, condition: Condition, shared: Floats, question: int) -> float:
        point, weights = shared.copy()
        if question == PAIR_CONDITION:
            self._fill_in(condition, point, weights)
            return 0.0
        if question == DOUBLE_ZERO:
            return self._double_zero(point)
        l1, shared[1, 0] = self._lyapunov(point)
        return l1

    def _equation(self, point: Floats) -> Characteristic:
        states = self._roots.blocks[self._block]
        return self._roots.equation(states, embed(self._layout, point), with_laws=self._block == 0)

    def _fill_in(self, condition: Condition, point: Floats, weights: Floats) -> None:
        """E and O, with their slopes by differences. Each parameter moves towards the middle of its range."""
        steps, parameters = _DIFFERENCE * weights, slice(len(self._layout.active), -1)
        steps[parameters] *= np.where(point[parameters] > self._problem.box.mean(axis=1), -1, 1)
        trials = np.vstack([point, point + np.diag(steps)])
        equations = [self._equation(trial) for trial in trials[:-1]]
        equations.append(equations[0])  # only κ has moved
        z = np.array([_root(equation, trial[-1]) for equation, trial in zip(equations, trials, strict=True)])
        matrices = [equation.matrices(np.array([own, -own])) for equation, own in zip(equations, z, strict=True)]
        above, below = _determinants(np.array(matrices)).T
        parts = np.array([(above + below) / 2, (above - below) / (2 * z)]).real

        condition.values[:] = parts[:, 0]
        condition.slopes[:] = (parts[:, 1:] - parts[:, :1]) / steps
        by_others = np.abs(condition.slopes[:, :-1] * weights[:-1]).max(axis=1)
        alike = by_others / np.abs(condition.slopes[:, -1])  # the change in κ that matters as much as the others do
        condition.kappa_weight[0] = KAPPA_NEAR_ZERO * alike[alike > 0].min(initial=equations[0].rate ** 2)

    def _double_zero(self, point: Floats) -> float:
        """D'(0), scaled to lie between -1 and 1."""
        equation = self._equation(point)
        z = 1j * equation.rate * np.array([_LEAST_FREQUENCY, 1.0])
        near_zero, typical = _determinants(equation.matrices(z))
        slope = near_zero.imag / _LEAST_FREQUENCY
        return slope / (abs(slope) + abs(typical))

    def _lyapunov(self, point: Floats) -> tuple[float, float]:
        """l1, and a bounded test with its zeros. At a zero-Hopf point it has a pole, where D(0) changes sign too."""
        roots, equilibrium = self._roots, embed(self._layout, point)
        l1, size = roots.lyapunov(equilibrium, roots.blocks[self._block], np.sqrt(point[-1]))
        at_zero = roots.equation(roots.blocks[0], equilibrium, with_laws=True).matrices(np.zeros(1, complex))
        return l1, np.linalg.slogdet(at_zero[0].real).sign * l1 / size if size else 0.0


def _root(equation: Characteristic, kappa: float) -> complex:
    """z, with z² = -κ."""
    least = _LEAST_FREQUENCY * equation.rate
    return np.sqrt(complex(-kappa)) if abs(kappa) > least**2 else 1j * least


def _determinants(matrices: Complexes) -> Complexes:
    """All times one positive number, which keeps them within the range of double precision."""
    phases, logarithms = np.linalg.slogdet(matrices)
    return phases * np.exp(logarithms - logarithms.max())
