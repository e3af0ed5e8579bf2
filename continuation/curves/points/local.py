"""The model near one equilibrium, with its conserved totals eliminated."""

import contextlib
from typing import Any

import numpy as np

from continuation.common.arrays import EPSILON, Complexes, Floats, Integers
from continuation.common.errors import InputError
from continuation.common.threads import cached_property
from continuation.curves.faces.problem import Face, Problem
from continuation.curves.points.shifted import solve_shifted
from continuation.model.evaluation.field import GROSS, INITIAL, TURNOVER, compute, hold_sides, sides
from continuation.numerics.linear.eigenvalues import eigenvalues_of
from continuation.numerics.linear.vectors import oblique


class Linearisation:
    """Vectors list all states, and respect the totals. `states` names the free ones to solve for."""

    def __init__(self, problem: Problem, face: Face, point: Floats, held: Floats | None = None) -> None:
        self.face, self.point, self._atlas = face, point, problem
        field = problem.field
        if held is None:
            hold_sides(field, point)
        elif len(held):
            sides(field)[:] = held
        compute(field, point)
        self.sides = sides(field).copy()
        self._outputs, slopes = field.registers.take(field.outputs), field.jacobian
        self.jacobian, self.by_parameter = slopes[:, : problem.size].copy(), slopes[:, problem.size].copy()
        self.reduced = self.jacobian
        if len(face.laws.pivots):
            self.reduced = self.jacobian - self.jacobian[:, face.laws.pivots] @ face.laws.weights

    @property
    def gross(self) -> Floats:
        return self._outputs[:, GROSS]

    @property
    def turnover(self) -> Floats:
        return self._outputs[:, TURNOVER]

    @property
    def totals_by_parameter(self) -> Floats:
        return self.face.laws.sources @ self._outputs[:, INITIAL + 1]

    @cached_property
    def sizes(self) -> Floats:
        problem = self._atlas
        sizes = np.abs(self.point[: problem.size]) + problem.sizes * ~(problem.keeps_sign & self.face.present)
        return sizes + (sizes == 0)

    def form(self, *directions: np.ndarray) -> Any:
        """The derivative of the rates along each direction in turn: B(u, v), C(u, v, w) and so on."""
        return self._atlas.forms.at(self.point, self.sides)(*directions)

    @property
    def memory(self) -> Any:
        """The roots on this face, if the model has memory; else None."""
        return self._atlas.memory and self._atlas.spectra(self.face)

    def spectra(self) -> list[Complexes]:
        """The eigenvalues of each of the face's blocks."""
        return [_eigenvalues(self.reduced[block[:, None], block], self.turnover[block]) for block in self.face.blocks]

    def eigenvalues(self) -> Complexes:
        """By decreasing real part."""
        if self.memory:
            with contextlib.suppress(np.linalg.LinAlgError, InputError):
                return -np.sort(-self.memory.survey(self.point))
            return np.full(sum(self.face.widths), np.nan + 0j)
        return -np.sort(-np.concatenate(self.spectra()))

    def solve(self, states: Integers, vector: np.ndarray, shift: complex = 0.0) -> Any:
        """x, zero outside `states` and the laws' pivots, with (J - shift) x = vector on those states."""
        return self._solved(states, shift, (vector, 0.0), 0, vector.dtype.kind == "c")[0]

    def solve_left(self, states: Integers, vector: np.ndarray, shift: complex = 0.0) -> Any:
        """y, zero outside `states`, with y (J - shift) = vector on those states."""
        return self._solved(states, shift, (0.0, vector), 0, vector.dtype.kind == "c")[1]

    def null_vectors(self, states: Integers, eigenvalue: complex = 0.0, rounds: int = 1) -> tuple[Any, Any]:
        """Right and left, by inverse iteration. Each has length one, and its largest entry positive."""
        start = oblique(len(self.jacobian))
        vectors = self._solved(states, eigenvalue, (start * self.sizes, start / self.sizes), rounds, False)
        return vectors[0], vectors[1]

    def eigenvectors(self, states: Integers, eigenvalue: complex = 0.0) -> tuple[Any, Any]:
        """For a simple eigenvalue, with left @ right = 1."""
        right, left = self.null_vectors(states, eigenvalue, rounds=2)
        return right, left / (left @ right)

    def _solved(self, states: Integers, shift: complex, given: tuple[Any, Any], rounds: int, is_complex: bool) -> Any:
        vectors, work = np.empty((2, len(self.jacobian)), complex), np.empty((len(states) + 3, len(states)), complex)
        vectors[0], vectors[1] = given
        solve_shifted(self.reduced, states, complex(shift), self.face.laws, vectors, rounds, work)
        return vectors if is_complex or isinstance(shift, complex) else vectors.real


def _eigenvalues(matrix: Floats, turnover: Floats) -> Complexes:
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan + 0j)
    return matrix.diagonal().astype(complex) if len(matrix) < 2 else eigenvalues_of(matrix, turnover)


def solve(matrix: np.ndarray, vector: np.ndarray) -> Any:
    """A linear solve with the rows scaled alike. A singular matrix gives a long null vector."""
    sizes = np.abs(matrix).max(axis=1, initial=0.0)
    sizes[sizes == 0] = 1.0
    matrix, vector = matrix / sizes[:, None], vector / sizes
    for nudge in EPSILON * 8.0 ** np.arange(18):
        try:
            return np.linalg.solve(matrix, vector)
        except np.linalg.LinAlgError:  # exactly singular, which a rounding error's worth of change will cure
            matrix = matrix + np.diag(nudge * (np.abs(matrix.diagonal()) + 1e-8) * (2 + np.cos(np.arange(len(matrix)))))
    return np.full_like(vector, np.nan)
