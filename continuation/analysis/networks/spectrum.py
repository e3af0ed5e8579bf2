"""The eigenvalues of a large matrix that decide its stability, wherever they lie.

R(z) is a product of Cayley transforms (z + s*)/(z - s), with poles s in the right half plane. So |R| > 1 there, and
|R| < 1 in the left half plane, however far from the origin. Arnoldi's method on R(J) therefore finds the unstable
eigenvalues first, and then the least damped. Real poles at every time scale push the plainly stable ones towards
zero. Where eigenvalues crowd near the imaginary axis, a further pole beside them pulls them apart.
"""

from typing import Any, NamedTuple

import numpy as np

from continuation.analysis.networks.factors import Factors, shifted
from continuation.common.arrays import Complexes, Floats

_POLES = (0.3, 0.02, 1.3e-3)  # as shares of the matrix's norm
_CHECKS = (20, 30, 45, 70, 100, 140, 200, 280, 400)  # the numbers of Arnoldi steps after which to look
_ROUNDS = (45, 45, 45, 100, 200, 400)  # the most steps, before each further pole
_ROUNDING = 1e-13


class Spectrum(NamedTuple):
    """Least damped first. One that is multiple stands once."""

    values: Complexes
    margins: Floats  # the real part, as a share of the eigenvalue's size and the slowest pole's
    errors: Floats  # of the margins
    sure: bool  # whether the sign of each margin is known
    poles: list[complex]  # the last real one and complex one added, which will also serve at a point nearby


class _Transform:
    def __init__(self, matrix: Any) -> None:
        self.matrix, self.poles, self._factors = matrix.tocsc(), list[complex](), list[Factors]()

    def add(self, pole: complex) -> None:
        """A complex pole comes with its conjugate, so that all stays real."""
        self.poles.append(pole)
        self._factors.append(Factors(shifted(self.matrix, pole if pole.imag else pole.real)))

    def __call__(self, vector: Floats) -> Floats:
        for pole, factors in zip(self.poles, self._factors, strict=True):
            if pole.imag:
                residue = 2 * pole.real * pole / (1j * pole.imag)
                vector = vector + 2 * (residue * factors.solve(vector + 0j)).real
            else:
                vector = vector + 2 * pole.real * factors.solve(vector)
        return vector

    def logarithm(self, z: Complexes) -> tuple[Complexes, Complexes]:
        """log R, and its derivative."""
        poles = np.array([*self.poles, *(pole.conjugate() for pole in self.poles if pole.imag)])[:, None]
        above, below = z + poles.conj(), z - poles
        return np.log((above / below).prod(axis=0)), (1 / above - 1 / below).sum(axis=0)


def least_damped(matrix: Any, count: int, hints: list[complex]) -> Spectrum:
    norm, transform = float(abs(matrix).sum(axis=1).max()) or 1.0, _Transform(matrix)
    for pole in [*(share * norm + 0j for share in _POLES), *hints]:
        transform.add(pole)
    slowest = _POLES[-1] * norm
    for longest in _ROUNDS:
        for basis, hessenberg in _arnoldi(transform, longest):
            values, gaps, errors = _ritz(transform, basis, hessenberg, count)
            # Far from the axis only the sign matters. Near it, a zero is being located.
            vague = errors > np.maximum(np.abs(gaps) * np.clip(3 * np.abs(gaps), 1e-3, 0.2), _ROUNDING)
            if not vague.any():
                break
        if not vague.any():
            break
        k = np.flatnonzero(vague)[0]
        if np.abs(values[vague]).min() < slowest > 1e-9 * norm:
            slowest /= 15
            transform.add(slowest + 0j)
        distance = 3 * max(abs(values[k].real), errors[k] / abs(transform.logarithm(values)[1][k]), 1e-9 * norm)
        transform.add(distance + 1j * abs(values[k].imag) * (abs(values[k].imag) > distance))
    sizes = np.abs(values) + _POLES[-1] * norm
    margins = np.copysign(values.real, gaps) / sizes
    spread = np.abs(margins) * np.minimum(errors / np.abs(gaps), 2.0) + _ROUNDING * norm / sizes
    order = np.argsort(-margins, kind="stable")
    kept = list({bool(pole.imag): pole for pole in transform.poles[len(_POLES) :]}.values())
    return Spectrum(values[order], margins[order], spread[order], not (vague & (errors > np.abs(gaps))).any(), kept)


def _arnoldi(transform: _Transform, longest: int) -> Any:
    """The basis, as rows, and the Hessenberg matrix with its extra row, at each check."""
    size = transform.matrix.shape[0]
    basis, hessenberg = np.empty((longest + 1, size)), np.zeros((longest + 1, longest))
    basis[0] = start = np.random.default_rng(0).normal(0.3, 1.0, size)
    basis[0] /= np.linalg.norm(start)
    for k in range(1, longest + 1):
        vector = transform(basis[k - 1])
        before = np.linalg.norm(vector)
        for _ in range(2):
            parts = basis[:k] @ vector
            vector -= parts @ basis[:k]
            hessenberg[:k, k - 1] += parts
        length = np.linalg.norm(vector)
        exhausted = not length > 1e-13 * before or k == size
        hessenberg[k, k - 1] = 0.0 if exhausted else length
        if exhausted or k in _CHECKS:
            yield basis[:k], hessenberg[: k + 1, :k]
        if exhausted:
            return
        basis[k] = vector / length


def _ritz(transform: _Transform, basis: Floats, hessenberg: Floats, count: int) -> tuple[Complexes, Floats, Floats]:
    """The leading eigenvalues of J, log |R| at each, and the error of that."""
    images, mixes = np.linalg.eig(hessenberg[:-1])
    order = np.argsort(-np.abs(images), kind="stable")
    twins = np.abs(images[order, None] - images[order]) <= 1e-9 * np.abs(images[order])
    order = order[~np.tril(twins, -1).any(axis=1)][:count]
    images, mixes = images[order] + 0j, mixes[:, order]
    errors = np.abs(hessenberg[-1, -1] * mixes[-1] / images)
    vectors = basis.T @ mixes.real + 1j * (basis.T @ mixes.imag)
    values = guesses = np.einsum("ij,ij->j", vectors.conj(), transform.matrix @ vectors)
    for _ in range(8):  # R(value) = image is the more accurate, and the quotient says which of its roots is meant
        logarithm, slope = transform.logarithm(values)
        excess = np.log(np.exp(logarithm) / images)
        values = values - excess / slope
    found = (np.abs(excess) < 1e-9) & (np.abs(values - guesses) < np.abs(guesses) + np.abs(transform.poles).min())
    return np.where(found, values, guesses), np.log(np.abs(images)), errors
