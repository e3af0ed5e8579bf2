"""The eigenvalues of a large matrix J that decide its stability, wherever they lie.

R(z) is a product of Cayley transforms (z + s*)/(z - s), with poles s in the right half plane. So |R| > 1 there, and
|R| < 1 in the left half plane, however far from the origin. Arnoldi's method on R(J) therefore finds the unstable
eigenvalues first, and then the least damped. Real poles at every time scale push the plainly stable ones towards
zero. Where eigenvalues crowd near the imaginary axis, a further pole beside them pulls them apart.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.numerics.linear.sparse_lu import SparseFactors, shifted

STABLE_WATCHED = 5  # stable eigenvalues that are found, besides all the unstable ones

_FIRST_POLES = (0.3, 0.02, 1.3e-3)  # as shares of the matrix's norm
_POLE_RATIO = 15  # between one real pole and the next slower
_SLOWEST_POLE = 1e-9  # as a share of the norm; the solves would keep too few digits beyond it
_POLE_DISTANCE = 3  # of a pole from the eigenvalue that it is for, in units of that one's real part or error
_CHECKS = (20, 30, 45, 70, 100, 140, 200, 280, 400)  # the numbers of Arnoldi steps after which to look
_ROUNDS = (45, 45, 45, 100, 200, 400)  # the most steps, before each further pole
_ROUNDING = 1e-13  # of log |R|, and of an eigenvalue as a share of the norm

# The error allowed in log |R|, as a share of it. Far from the axis only its sign matters; near it, a zero is located.
_ALLOWED_ERROR = (1e-3, 0.2)
_SAME_VALUE = 1e-9  # relative; rounding error lets a multiple eigenvalue appear twice
_PINNED_DOWN = 1e-6  # relative; an eigenvalue with a larger error can be watched, but not reported
_NEWTON_STEPS = 8


class LeastDamped(NamedTuple):
    """By decreasing real part. An eigenvalue that is multiple stands once."""

    values: Complexes  # the imaginary part is NaN where one is not pinned down
    errors: Floats  # of the real parts
    converged: bool  # whether the sign of each real part is known
    poles: list[complex]  # those that were added, and that will also serve for a matrix nearby


class _Cayley:
    """R(J)."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix.tocsc()
        self.poles: list[complex] = []
        self._factors: list[SparseFactors] = []

    def add(self, pole: complex) -> None:
        """A complex pole comes with its conjugate, so that all stays real."""
        self.poles.append(pole)
        self._factors.append(SparseFactors(shifted(self.matrix, pole if pole.imag else pole.real)))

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


class _RitzValues(NamedTuple):
    values: Complexes  # of J, with one of each pair
    growth: Floats  # log |R| at each, which has the sign of the real part
    errors: Floats  # of that

    @property
    def rough(self) -> Any:
        """Which are not yet known well enough."""
        size = np.abs(self.growth)
        return self.errors > np.maximum(size * np.clip(3 * size, *_ALLOWED_ERROR), _ROUNDING)


def least_damped(matrix: Any, most: int, poles: list[complex]) -> LeastDamped:
    """All unstable eigenvalues and the next few, up to `most` in all. The matrix is in a fill-reducing order."""
    norm = float(abs(matrix).sum(axis=1).max()) or 1.0
    transform = _Cayley(matrix)
    for pole in [*(share * norm + 0j for share in _FIRST_POLES), *poles]:
        transform.add(pole)
    for most_steps in _ROUNDS:
        for basis, hessenberg in _arnoldi(transform, most_steps):
            ritz = _ritz_values(transform, basis, hessenberg, most)
            if not ritz.rough.any():
                break
        further = _further_poles(transform, ritz, norm)
        if not further or most_steps == _ROUNDS[-1]:
            break
        for pole in further:
            transform.add(pole)

    real = np.copysign(ritz.values.real, ritz.growth)
    errors = np.nan_to_num(np.abs(real) * np.minimum(ritz.errors / np.abs(ritz.growth), 2.0))
    upper, is_pair = real + 1j * ritz.values.imag, ritz.values.imag > 0
    values, errors = np.concatenate([upper, upper[is_pair].conj()]), np.concatenate([errors, errors[is_pair]])
    order = np.argsort(-values, kind="stable")
    values.imag[errors > np.maximum(_PINNED_DOWN * np.abs(values), _ROUNDING * norm)] = np.nan
    errors += _ROUNDING * norm
    converged = not (ritz.rough & (ritz.errors > np.abs(ritz.growth))).any()
    return LeastDamped(values[order], errors[order], converged, _reusable(transform))


def _slowest_pole(transform: _Cayley) -> float:
    return min(pole.real for pole in transform.poles if not pole.imag)


def _further_poles(transform: _Cayley, ritz: _RitzValues, norm: float) -> list[complex]:
    """A slower real pole, if slow eigenvalues need one; and one beside the first eigenvalue that is still rough."""
    slowest, rough, poles = _slowest_pole(transform), ritz.rough, list[complex]()
    is_slow = np.abs(ritz.values) < slowest
    # A crowd of slow ones looks lightly damped, and would hide a faster pair that is on its way to the axis.
    is_stable = ritz.growth < 0
    crowded = np.count_nonzero(is_stable) > 1 and is_slow[is_stable].all()
    if (crowded or is_slow[rough].any()) and slowest > _SLOWEST_POLE * norm:
        poles.append(slowest / _POLE_RATIO + 0j)
    if rough.any():
        value = ritz.values[rough][:1]
        # A pole pushes away the stable eigenvalues near it. So it keeps as far off as the last that is watched.
        spread = max(ritz.errors[rough][0], abs(ritz.growth[-1])) / abs(transform.logarithm(value)[1][0])
        distance = _POLE_DISTANCE * max(abs(value[0].real), spread, _SLOWEST_POLE * norm)
        frequency = value[0].imag
        poles.append(complex(distance, frequency if frequency > distance else 0.0))
    return poles


def _reusable(transform: _Cayley) -> list[complex]:
    """The last real pole and the last complex one that were added."""
    return list({bool(pole.imag): pole for pole in transform.poles[len(_FIRST_POLES) :]}.values())


def _arnoldi(transform: _Cayley, most_steps: int) -> Iterator[tuple[Floats, Floats]]:
    """The basis, as rows, and the Hessenberg matrix with its extra row, at each check."""
    size = transform.matrix.shape[0]
    basis, hessenberg = np.empty((most_steps + 1, size)), np.zeros((most_steps + 1, most_steps))
    start = np.random.default_rng(0).normal(0.3, 1.0, size)  # with a mean, since the leading mode is often uniform
    basis[0] = start / np.linalg.norm(start)
    for k in range(1, most_steps + 1):
        vector = transform(basis[k - 1])
        before = np.linalg.norm(vector)
        for _ in range(2):  # Gram and Schmidt's method, twice for accuracy
            parts = basis[:k] @ vector
            vector -= parts @ basis[:k]
            hessenberg[:k, k - 1] += parts
        length = np.linalg.norm(vector)
        exhausted = not length > _ROUNDING * before or k == size
        hessenberg[k, k - 1] = 0.0 if exhausted else length
        if exhausted or k in _CHECKS:
            yield basis[:k], hessenberg[: k + 1, :k]
        if exhausted:
            return
        basis[k] = vector / length


def _ritz_values(transform: _Cayley, basis: Floats, hessenberg: Floats, most: int) -> _RitzValues:
    images, mixes = np.linalg.eig(hessenberg[:-1])
    order = np.argsort(-np.abs(images), kind="stable")
    order = order[images[order].imag >= 0]
    twins = np.abs(images[order, None] - images[order]) <= _SAME_VALUE * np.abs(images[order])
    order = order[~np.tril(twins, -1).any(axis=1)]
    counts = np.where(images[order].imag > 0, 2, 1)  # a pair is two eigenvalues
    wanted = counts[np.abs(images[order]) > 1].sum() + STABLE_WATCHED
    order = order[(counts.cumsum() - counts < wanted) & (counts.cumsum() <= most)]
    images, mixes = images[order] + 0j, mixes[:, order]
    errors = np.abs(hessenberg[-1, -1] * mixes[-1] / images)
    vectors = basis.T @ mixes.real + 1j * (basis.T @ mixes.imag)
    quotients = np.einsum("ij,ij->j", vectors.conj(), transform.matrix @ vectors)
    values = _preimages(transform, images, quotients)
    values = values.real + 1j * np.where(images.imag > 0, np.abs(values.imag), 0.0)
    return _RitzValues(values, np.log(np.abs(images)), errors)


def _preimages(transform: _Cayley, images: Complexes, quotients: Complexes) -> Complexes:
    """Solve R(value) = image. That is more accurate than Rayleigh's quotient, which says which root is meant."""
    values = quotients
    for _ in range(_NEWTON_STEPS):
        logarithm, slope = transform.logarithm(values)
        excess = np.log(np.exp(logarithm) / images)
        values = values - excess / slope
    is_near = np.abs(values - quotients) < np.abs(quotients) + np.abs(transform.poles).min()
    return np.where((np.abs(excess) < _SAME_VALUE) & is_near, values, quotients)
