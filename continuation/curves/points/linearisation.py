"""The model near one equilibrium, with its conserved totals eliminated: all that a normal form needs to know."""

from typing import Any

import numpy as np

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.common.threads import cached_property
from continuation.curves.equilibria.equilibrium import Equilibria, make_equilibria
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.curves.points.shifted import ShiftedSystem, solve_shifted
from continuation.curves.stability.spectrum import observe_spectrum
from continuation.model.evaluation.field import TURNOVER, compute, hold_sides, jacobian_by_states, sides
from continuation.numerics.jit import compiled
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.linear.entries import SparseRows, as_sparse_array, rows_of
from continuation.numerics.linear.solver import Solver
from continuation.numerics.linear.vectors import oblique

_NO_BORDERS = np.zeros((0, 2, 0), complex)


class Linearisation:
    """Vectors list all states, and respect the totals. `states` names those to solve for, without the laws' pivots.

    Its matrices are arrays of NumPy's or, for a large model, sparse ones of SciPy's.
    """

    def __init__(self, problem: Problem, face: Face, point: Floats, held_sides: Floats | None = None) -> None:
        """The kinks are held on the sides given, or else on those where the point lies."""
        self.problem, self.face, self.point, self.laws = problem, face, point, face.sparse_laws
        field = problem.field
        if held_sides is None:
            hold_sides(field, point)
        elif len(held_sides):
            sides(field)[:] = held_sides
        compute(field, point)
        self.sides = sides(field).copy()
        self.turnover: Floats = field.registers.take(field.outputs[:, TURNOVER])
        self.jacobian = self.reduced = jacobian_by_states(field)
        if len(self.laws.pivots):
            self.reduced = self.jacobian - self.jacobian[:, self.laws.pivots] @ self.law_weights

    @property
    def law_weights(self) -> Any:
        problem = self.problem
        return as_sparse_array(self.laws.weights, problem.size) if problem.is_large else self.face.laws.weights

    @cached_property
    def sizes(self) -> Floats:
        """A scale for each state here."""
        problem = self.problem
        sizes = problem.pooled(np.abs(self.point[: problem.size]))
        sizes = sizes + problem.sizes * ~(problem.keeps_sign & self.face.present)
        return sizes + (sizes == 0)

    def form(self, *directions: np.ndarray) -> Any:
        """The derivative of the rates along each direction in turn: B(u, v), C(u, v, w) and so on."""
        return self.problem.forms.at(self.point, self.sides)(*directions)

    def spectra(self) -> list[Complexes]:
        """The eigenvalues of each of the face's blocks, as far as they are known; the others are NaN."""
        curve = make_equilibria(self.problem, self.face)
        sides(curve.field)[:] = self.sides
        compute(curve.field, self.point)
        parts = np.full((3, self.face.spectrum_starts[-1]), np.nan)
        _observe(curve, parts)
        raise_any_failure()
        return np.split(parts[0] + 1j * parts[1], self.face.spectrum_starts[1:-1])

    def eigenvalues(self) -> Complexes:
        """By decreasing real part."""
        return -np.sort(-np.concatenate(self.spectra()))

    def block_with(self, eigenvalue: complex) -> int:
        """Which of the face's blocks has the eigenvalue that is nearest to this."""
        gaps = [np.nanmin(np.abs(values - eigenvalue), initial=np.inf) for values in self.spectra()]
        return int(np.argmin(gaps))

    def solve(self, states: Integers, vector: np.ndarray, shift: complex = 0.0) -> Any:
        """x, zero outside `states` and the laws' pivots, with (J - shift) x = vector on those states."""
        right = self._solved(states, shift, vector, 0.0)[0]
        return right if vector.dtype.kind == "c" or isinstance(shift, complex) else right.real

    def solve_left(self, states: Integers, vector: Floats) -> Floats:
        """y, zero outside `states`, with y J = vector on those states."""
        return self._solved(states, 0.0, 0.0, vector)[1].real

    def solve_bordered(self, states: Integers, vector: np.ndarray, shift: complex, borders: list[Any]) -> Any:
        """As `solve`, for a singular matrix. Each border is a pair (q, p): p x = 0, but a multiple of q remains."""
        pairs = np.array(borders, dtype=complex).reshape(-1, 2, len(vector))
        pairs[:, 0] *= max(np.abs(self._rows.values).max(initial=0.0), abs(shift)) or 1.0
        return self._solved(states, shift, vector, 0.0, borders=pairs)[0]

    def null_vectors(self, states: Integers, eigenvalue: complex = 0.0, rounds: int = 1) -> tuple[Any, Any]:
        """Right and left, by inverse iteration. Each has length one, and its largest entry positive."""
        start = oblique(len(self.sizes))
        vectors = self._solved(states, eigenvalue, start * self.sizes, start / self.sizes, rounds)
        right, left = vectors if isinstance(eigenvalue, complex) else vectors.real
        return right, left

    def eigenvectors(self, states: Integers, eigenvalue: complex = 0.0) -> tuple[Any, Any]:
        """For a simple eigenvalue, with left @ right = 1."""
        right, left = self.null_vectors(states, eigenvalue, rounds=2)
        return right, left / (left @ right)

    @cached_property
    def _rows(self) -> SparseRows:
        return rows_of(self.reduced)

    def _solved(
        self, states: Integers, shift: complex, right: Any, left: Any, rounds: int = 0, borders: Any = _NO_BORDERS
    ) -> Complexes:
        """Two rows: see `solve_shifted`."""
        vectors = np.zeros((2, self.reduced.shape[0]), complex)
        if len(states):
            vectors[0], vectors[1] = right, left
            solve_shifted(self._system(states, borders), complex(shift), vectors, rounds)
            raise_any_failure()
        return vectors

    def _system(self, states: Integers, borders: Complexes) -> ShiftedSystem:
        """Its work arrays serve every point of the problem."""
        size, count, entries = self.reduced.shape[0], len(states), len(self._rows.values)

        def work_arrays() -> tuple[Solver, Integers, Floats, Complexes]:
            order, position = count + len(borders), np.full(size, -1)
            position[states] = np.arange(count)
            solver = self.problem.solver(order, entries + count * (1 + 2 * len(borders)), complex)
            return solver, position, np.empty(count), np.empty(order, complex)

        room = self.problem.kept((ShiftedSystem, states.tobytes(), size, entries, len(borders)), work_arrays)
        return ShiftedSystem(self._rows, states, borders, self.laws, *room)


@compiled
def _observe(curve: Equilibria, parts: Floats) -> None:
    observe_spectrum(curve.field, curve.laws, curve.spectrum, (parts[0], parts[1], parts[2]))
