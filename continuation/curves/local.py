"""The model near one equilibrium, with its conserved totals eliminated."""

from typing import Any

import numpy as np

from continuation.arrays import EPSILON, Complexes, Floats, Integers
from continuation.curves.faces import Atlas, Face
from continuation.model.field import GROSS, INITIAL, TURNOVER, compute, hold_sides, sides


class Local:
    """Vectors list all states, and respect the totals. `states` names the free ones to solve for."""

    def __init__(self, atlas: Atlas, face: Face, point: Floats, held: Floats | None = None) -> None:
        self.face, self.point = face, point
        if held is None:
            hold_sides(atlas.field, point)
        else:
            sides(atlas.field)[:] = held
        compute(atlas.field, point)
        self.sides = sides(atlas.field).copy()
        self.by_parameter = atlas.field.jacobian[:, atlas.size].copy()
        self.gross = atlas.field.registers[atlas.field.outputs[:, GROSS]]
        self.turnover = atlas.field.registers[atlas.field.outputs[:, TURNOVER]]
        self.totals_by_parameter = face.laws.sources @ atlas.field.registers[atlas.field.outputs[:, INITIAL + 1]]
        self.jacobian = atlas.field.jacobian[:, : atlas.size].copy()
        self.reduced = self.jacobian - self.jacobian[:, face.laws.pivots] @ face.laws.weights
        self._forms = atlas.forms
        self.sizes = np.abs(point[: atlas.size]) + np.where(atlas.keeps_sign & face.present, 0.0, atlas.sizes)
        self.sizes[self.sizes == 0] = 1.0

    def form(self, *directions: np.ndarray) -> Any:
        """The derivative of the rates along each direction in turn: B(u, v), C(u, v, w) and so on."""
        return self._forms.at(self.point, self.sides)(*directions)

    def spectra(self) -> list[Complexes]:
        """The eigenvalues of each of the face's blocks."""
        blocks = [self._matrix(block, 0.0) for block in self.face.blocks]
        return [np.linalg.eigvals(m) + 0j if np.isfinite(m).all() else np.full(len(m), np.nan + 0j) for m in blocks]

    def eigenvalues(self) -> Complexes:
        """By decreasing real part."""
        return np.sort(np.concatenate(self.spectra()))[::-1]

    def solve(self, states: Integers, vector: np.ndarray, shift: complex = 0.0) -> Any:
        """x, zero outside `states` and the laws' pivots, with (J - shift) x = vector on those states."""
        lifted = np.zeros(len(self.jacobian), dtype=np.result_type(vector, shift))
        lifted[states] = solve(self._matrix(states, shift), vector[states])
        lifted[self.face.laws.pivots] = -self.face.laws.weights @ lifted
        return lifted

    def solve_left(self, states: Integers, vector: np.ndarray, shift: complex = 0.0) -> Any:
        """y, zero outside `states`, with y (J - shift) = vector on those states."""
        lifted = np.zeros(len(self.jacobian), dtype=np.result_type(vector, shift))
        lifted[states] = solve(self._matrix(states, shift).T, vector[states])
        return lifted

    def null_vectors(self, states: Integers, eigenvalue: complex = 0.0, rounds: int = 1) -> tuple[Any, Any]:
        """Right and left, by inverse iteration. Each has length one, and its largest entry positive."""
        right = (1.5 + np.cos(np.arange(len(self.jacobian)) * 2.4)) * self.sizes
        left = right / self.sizes**2
        for _ in range(rounds):
            right, left = _unit(self.solve(states, right, eigenvalue)), _unit(self.solve_left(states, left, eigenvalue))
        return right, left

    def eigenvectors(self, states: Integers, eigenvalue: complex = 0.0) -> tuple[Any, Any]:
        """For a simple eigenvalue, with left @ right = 1."""
        right, left = self.null_vectors(states, eigenvalue, rounds=2)
        return right, left / (left @ right)

    def _matrix(self, states: Integers, shift: complex) -> Any:
        matrix = self.reduced[states[:, None], states]
        return matrix - shift * np.eye(len(states)) if shift else matrix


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


def _unit(vector: np.ndarray) -> Any:
    vector = vector / vector[np.abs(vector).argmax()]
    return vector / np.linalg.norm(vector)
