"""The model near one equilibrium, with its conserved totals eliminated: all that a normal form needs to know."""

from typing import Any

import numpy as np

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.common.threads import cached_property
from continuation.curves.equilibria.equilibrium import Equilibria, make_equilibria
from continuation.curves.equilibria.traced import sorted_eigenvalues
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.curves.points.shifted import ShiftedSystem, find_null_vectors, make_shifted_system, solve_shifted
from continuation.curves.stability.spectrum import observe_spectrum
from continuation.model.evaluation.field import TURNOVER, compute, compute_at, hold_sides, jacobian_by_states, sides
from continuation.model.evaluation.laws import make_reduced_block
from continuation.numerics.jit import compiled
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.linear.entries import as_sparse_array


class Linearisation:
    """Vectors list all states, and respect the totals. `states` names those to solve for, without the laws' pivots.

    Its matrices are arrays of NumPy's or, for a large model, sparse ones of SciPy's.
    """

    def __init__(self, problem: Problem, face: Face, point: Floats, held_sides: Floats | None = None) -> None:
        """The kinks are held on the sides given, or else on those where the point lies."""
        self.problem, self.face, self.point, self.laws = problem, face, point, face.sparse_laws
        if held_sides is None:
            hold_sides(problem.field, point)
            held_sides = sides(problem.field).copy()
        self.sides = held_sides
        self.place = np.concatenate([point, held_sides]) if len(held_sides) else point  # as compiled code takes them

    @cached_property
    def turnover(self) -> Floats:
        field = self.problem.field
        compute(field, self.place)
        return field.registers.take(field.outputs[:, TURNOVER])

    @cached_property
    def jacobian(self) -> Any:
        compute(self.problem.field, self.place)
        return jacobian_by_states(self.problem.field)

    @cached_property
    def reduced(self) -> Any:
        """The Jacobian with the laws' pivots eliminated."""
        if not len(self.laws.pivots):
            return self.jacobian
        return self.jacobian - self.jacobian[:, self.laws.pivots] @ self.law_weights

    @property
    def law_weights(self) -> Any:
        problem = self.problem
        return as_sparse_array(self.laws.weights, problem.size) if problem.is_large else self.face.laws.weights

    @cached_property
    def sizes(self) -> Floats:
        """A scale for each state here."""
        problem = self.problem
        sizes = problem.pooled(np.abs(self.point[: problem.size]))
        if problem.any_signed or self.face is not problem.whole:
            sizes += problem.sizes * ~(problem.keeps_sign & self.face.present)
        return sizes + (sizes == 0) if 0 in sizes.tolist() else sizes

    def form(self, *directions: np.ndarray) -> Any:
        """The derivative of the rates along each direction in turn: B(u, v), C(u, v, w) and so on."""
        return self.problem.forms.at(self.point, self.sides)(*directions)

    def eigenvalues(self) -> Complexes:
        """By decreasing real part. Those that are not known come last, as NaN."""
        parts = self._parts_of_eigenvalues()
        return sorted_eigenvalues(parts[:1], parts[1:2], slice(0, parts.shape[1]))[0]

    def _parts_of_eigenvalues(self) -> Floats:
        """Three rows, block by block: the real parts, the imaginary parts and the errors."""
        parts = np.full((3, self.face.spectrum_starts[-1]), np.nan)
        _observe(make_equilibria(self.problem, self.face), self.place, parts)
        raise_any_failure()
        return parts

    def block_with(self, eigenvalue: complex) -> int:
        """Which of the face's blocks has the eigenvalue that is nearest to this."""
        real, imaginary, _ = self._parts_of_eigenvalues()
        blocks = np.split(real + 1j * imaginary, self.face.spectrum_starts[1:-1])
        gaps = [np.nanmin(np.abs(values - eigenvalue), initial=np.inf) for values in blocks]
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
        pairs[:, 0] *= max(abs(self.reduced).max(), abs(shift)) or 1.0
        self.system(states, len(pairs)).borders[:] = pairs
        return self._solved(states, shift, vector, 0.0, len(pairs))[0]

    def null_vectors(self, states: Integers, eigenvalue: complex = 0.0, rounds: int = 1) -> tuple[Any, Any]:
        """Right and left, by inverse iteration. Each has length one, and its largest entry positive."""
        system = self.system(states)
        find_null_vectors(system, self.place, self.sizes, complex(eigenvalue), rounds)
        raise_any_failure()
        vectors = system.vectors[:2]
        right, left = (vectors if isinstance(eigenvalue, complex) else vectors.real).copy()
        return right, left

    def eigenvectors(self, states: Integers, eigenvalue: complex = 0.0) -> tuple[Any, Any]:
        """For a simple eigenvalue, with left @ right = 1."""
        right, left = self.null_vectors(states, eigenvalue, rounds=2)
        return right, left / (left @ right)

    def system(self, states: Integers, borders: int = 0) -> ShiftedSystem:
        """Its work arrays serve every point on the face."""
        problem, laws = self.problem, self.laws
        return problem.kept(
            (ShiftedSystem, self.face, states.tobytes(), borders),
            lambda: make_shifted_system(problem, laws, states, make_reduced_block(problem.field, laws), borders),
        )

    def _solved(self, states: Integers, shift: complex, right: Any, left: Any, borders: int = 0) -> Complexes:
        """Two rows: see `solve_shifted`."""
        vectors = np.zeros((2, len(self.laws.law_of)), complex)
        if len(states):
            vectors[0], vectors[1] = right, left
            solve_shifted(self.system(states, borders), self.place, complex(shift), vectors)
            raise_any_failure()
        return vectors


@compiled
def _observe(curve: Equilibria, place: Floats, parts: Floats) -> None:
    compute_at(curve.field, place)
    observe_spectrum(curve.field, curve.laws, curve.spectrum, (parts[0], parts[1], parts[2]))
