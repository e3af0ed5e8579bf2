"""The largest Floquet multipliers of a cycle with memory, which has endlessly many.

The monodromy operator takes a perturbation's history to that of one period later. It comes from the cycle's own
linearised equations, with the nodes of earlier periods kept apart (Luzyanina and Engelborghs 2002). Its eigenvalues
fall quickly towards zero, so a small Krylov space has the largest. That grows from several vectors, so as to show the
repeated ones of a symmetric model.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.curves.cycles.delays.delay_equations import Derivatives
from continuation.numerics.linear.sparse_lu import SparseFactors

PIVOT_THRESHOLD = 0.1  # the equations are in the order of time, which needs few exchanges
_BLOCK = 4  # vectors from which the space grows
_CHECKS = (24, 36, 52, 80, 120, 180)  # its sizes at which to look at the eigenvalues
_IN_FULL = 100  # an operator up to this size is written out as a matrix
_CONVERGED = 1e-9  # the residual, relative to the largest multiplier or to one
_FAR_INSIDE = 0.2  # a smaller multiplier need not have converged


class Monodromy:
    """For some of the variables, whose equations have no others. A history lists each one's values up to node zero."""

    def __init__(self, derivatives: Derivatives, variables: Integers, rows: int) -> None:
        place = np.full(derivatives.equations.max() + 1, -1)
        place[variables] = np.arange(len(variables))
        own = (place[derivatives.equations] >= 0) & (place[derivatives.variables] >= 0)
        row, equation, node, variable, value = Derivatives._make(column[own] for column in derivatives)
        width, variable, past = len(variables), place[variable], node <= 0
        depths = np.zeros(width, dtype=np.int64)
        np.maximum.at(depths, variable[past], 1 - node[past])
        ends = np.cumsum(depths) - 1  # the place of node zero in a history
        self.size, unknowns = int(depths.sum()), rows * width

        def column_of(nodes: Integers, of: Integers) -> Integers:
            return np.where(nodes <= 0, ends[of] + nodes, self.size + (nodes - 1) * width + of)

        entries = value, (row * width + place[equation], column_of(node, variable))
        matrix = sparse.csc_array(entries, shape=(unknowns, self.size + unknowns))
        self._from_history = matrix[:, : self.size].tocsr()
        self._factors = SparseFactors(matrix[:, self.size :], PIVOT_THRESHOLD)
        of = np.arange(width).repeat(depths)
        self.nodes, self.variables = np.arange(self.size) - ends[of], variables[of]  # of each entry of a history
        self._a_period_later = column_of(self.nodes + rows, of)

    def __call__(self, histories: Floats) -> Floats:
        """For one history, or for a column each."""
        future = self._factors.solve(-(self._from_history @ histories))
        return np.concatenate([histories, future])[self._a_period_later]


def without_trivial(monodromy: Monodromy, velocity: Floats, count: int) -> tuple[Complexes, float, float]:
    """The largest multipliers but for that of a shift in time, whose history is roughly `velocity`.

    Also returns that trivial multiplier, and an estimate of the error of all.
    """
    shift = monodromy(velocity / np.linalg.norm(velocity))  # this smooths away most of the roughness
    shift /= np.linalg.norm(shift)
    image = monodromy(shift)

    def deflated(histories: Floats) -> Floats:
        images = monodromy(histories)
        return images - np.outer(shift, shift @ images)

    values, error = largest_eigenvalues(deflated, monodromy.size, count)
    return values, float(shift @ image), max(error, float(np.linalg.norm(image - shift)))


def largest_eigenvalues(operator: Callable[[Floats], Floats], size: int, count: int) -> tuple[Complexes, float]:
    """By decreasing modulus, with zeros if there are too few; and the greatest residual of those that matter."""
    if size <= _IN_FULL:
        values, error = np.linalg.eigvals(operator(np.eye(size))) if size else np.zeros(0), 0.0
        return np.append(values[np.argsort(-np.abs(values), kind="stable")], np.zeros(count, complex))[:count], error
    block = np.cos(np.outer(np.linspace(0, 1, size) + 0.3, np.arange(_BLOCK) * 5.3) + np.arange(size)[:, None] ** 2)
    basis, images = np.zeros((2, size, 0))
    for check in (check for check in _CHECKS if check <= size):
        while basis.shape[1] < check:
            for _ in range(2):  # once is not enough where the space already holds nearly all of a block
                block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
            basis, block = np.hstack([basis, block]), operator(block)
            images = np.hstack([images, block])
        if not np.isfinite(images).all():
            raise ArithmeticError
        values, vectors = np.linalg.eig(basis.T @ images)
        order = np.argsort(-np.abs(values), kind="stable")[:count]
        values, vectors = values[order], vectors[:, order]
        residuals = np.linalg.norm(images @ vectors - basis @ vectors * values, axis=0) / np.maximum(np.abs(values), 1)
        error = float(residuals[np.abs(values) + residuals > _FAR_INSIDE].max(initial=0.0))
        if len(values) == count and error < _CONVERGED * max(abs(values[0]), 1):
            break
    return np.append(values, np.zeros(count, complex))[:count], error
