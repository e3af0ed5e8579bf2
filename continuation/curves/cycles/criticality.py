"""Whether a period doubling or a torus point is sub- or supercritical: the cubic coefficient of its normal form.

As in Kuznetsov, Govaerts, Doedel and Dhooge (2005), the centre manifold round the cycle is expanded in the amplitude z
of the critical mode. Each term solves the variational equation, with a *twist*: after one turn it comes back multiplied
by a power of the critical multiplier. Then z' = c z |z|², and the point is supercritical if c has a negative real part.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import DEGREE, GAUSS, by_interval
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.transform import rates_along
from continuation.numerics.linear.vectors import oblique

_NUDGE = 2e-4  # of the coordinates, for differences of the exact Jacobian; it balances their two kinds of error
_ERROR = 1e-6  # of the coefficient, as a share of its terms
_OFF_SINGULAR = 1 + 1e-11  # a factor on each twist, so that no pivot is exactly zero
_LINEAR = 1e-9  # of the Jacobian's largest entry: second derivatives that are smaller are rounding error


class Coefficient(NamedTuple):
    share: float  # its real part, over the sum of the sizes of its terms' real parts
    noise: float  # the size below which the sign of that means nothing

    @property
    def criticality(self) -> str:
        if not abs(self.share) > self.noise:
            return "degenerate"
        return "subcritical" if self.share > 0 else "supercritical"


UNKNOWN = Coefficient(0.0, 1.0)


def has_normal_form(orbit: CycleStart) -> bool:
    """The formulas are for an orbit that crosses no kink, in a model without memory."""
    transform = orbit.transform
    has_memory = orbit.calendar is None and len(transform.field.outputs) > transform.size
    return not (has_memory or len(orbit.arcs.switches))


def cubic_coefficient(orbit: CycleStart, angle: float) -> Coefficient:
    """`angle` is that of the critical multiplier, which must be one of the present states': pi for a doubling."""
    try:
        along = _AlongTheOrbit(orbit)
        terms = along.doubling_terms() if angle == math.pi else along.torus_terms(angle)
    except np.linalg.LinAlgError:
        return UNKNOWN
    size = np.abs(terms.real).sum()
    if not 0 < size < math.inf:
        return UNKNOWN
    return Coefficient(float(terms.real.sum() / size), float(_ERROR * np.abs(terms).sum() / size))


class _AlongTheOrbit:
    """A vector has an entry for each interval, Gauss point and coordinate; a matrix has one more index."""

    def __init__(self, orbit: CycleStart) -> None:
        self.orbit, (count, _, n) = orbit, (nodes := by_interval(orbit.nodes)).shape
        self.held = orbit.sides_and_moments.repeat(DEGREE, axis=0)
        self.is_pulse, lengths = np.zeros(count, dtype=bool), np.diff(orbit.mesh) * orbit.period
        if orbit.calendar is not None:
            start = len(orbit.transform.field.kinks)  # the column of each interval's first phase; its span comes next
            self.is_pulse = orbit.calendar.is_pulse[orbit.calendar.arcs_of(orbit.mesh * orbit.multiple)]
            lengths = np.where(self.is_pulse, 1.0, self.held[::DEGREE, start + 1])
            self.held[:, start] += self.held[:, start + 1] * np.tile(GAUSS.places, count)
        self.lengths = lengths[:, None, None]
        # A pulse's jump depends on the interval's first node alone.
        self.values = np.where(self.is_pulse[:, None, None], np.eye(1, DEGREE + 1), GAUSS.values)
        self.positions = self.values @ nodes
        self.rates, self.jacobian = self._at(self.positions)

        by_time = GAUSS.slopes[:, None, :, None] * np.eye(n)[:, None]
        by_state = (self.lengths * self.values)[:, :, None, :, None] * self.jacobian[:, :, :, None]
        blocks = (by_time - by_state).reshape(count, DEGREE * n, -1)
        self.inverses = np.linalg.inv(blocks[:, :, n:])
        self.responses = -self.inverses @ blocks[:, :, :n]  # of an interval's later nodes to its first

    def doubling_terms(self) -> Floats:
        critical = _Twisted(self, -1.0)
        mode = critical.mode()
        second, third = self._derivatives(mode)
        mean, slowing = self._mean_shift(_times(second, mode) / 2)
        terms = _times(third, mode) / 6, _times(second, mean), -slowing * _times(self.jacobian, mode)
        return critical.shares_of(mode, terms)

    def torus_terms(self, angle: float) -> Any:
        multiplier = complex(math.cos(angle), math.sin(angle))
        critical = _Twisted(self, multiplier)
        mode = critical.mode()
        (by_real, twice_real), (by_imaginary, twice_imaginary) = map(self._derivatives, (mode.real, mode.imag))
        second = by_real + 1j * by_imaginary
        mean, slowing = self._mean_shift(_times(second, mode.conj()).real)
        harmonic = _Twisted(self, multiplier**2).solve(_times(second, mode) / 2)
        cubic, by_phase = _times(twice_real + twice_imaginary, mode) / 2, -slowing * _times(self.jacobian, mode)
        return critical.shares_of(mode, (cubic, _times(second, mean), _times(second.conj(), harmonic), by_phase))

    def _mean_shift(self, forcing: Floats) -> tuple[Floats, float]:
        """The periodic term of second order; and the change in a limit cycle's speed, without which there is none."""
        periodic = _Twisted(self, 1.0)
        if self.orbit.calendar is not None:
            return periodic.solve(forcing), 0.0
        (slowing,) = periodic.shares_of(self.rates, [forcing])
        return periodic.solve(forcing - slowing * self.rates), slowing

    def _at(self, positions: Floats) -> tuple[Floats, Floats]:
        """The rates and their Jacobian."""
        transform, (count, _, n) = self.orbit.transform, positions.shape
        rates, slopes = rates_along(transform, positions.reshape(-1, n), self.orbit.point[-1], self.held)
        rates, slopes = rates.reshape(count, DEGREE, n), slopes.reshape(count, DEGREE, n, n + 1)[..., :n]
        if self.is_pulse.any():  # a logarithm jumps by that of one plus its state's relative jump
            slopes[self.is_pulse] /= np.where(transform.logarithmic, 1 + rates[self.is_pulse], 1.0)[..., None]
        return rates, slopes

    def _derivatives(self, direction: Floats) -> tuple[Floats, Floats]:
        """The Jacobian's first and second, along a real vector."""
        nudges = _NUDGE / np.maximum(np.abs(direction).max(axis=2, keepdims=True), np.finfo(float).eps)
        ahead, behind = (self._at(self.positions + sense * nudges * direction)[1] - self.jacobian for sense in (1, -1))
        if not np.abs(ahead).max() > _LINEAR * _NUDGE * np.abs(self.jacobian).max():
            raise np.linalg.LinAlgError
        return (ahead - behind) / (2 * nudges[..., None]), (ahead + behind) / nudges[..., None] ** 2


def _times(matrices: Any, vectors: Any) -> Any:
    return (matrices @ vectors[..., None])[..., 0]


class _Twisted:
    """The variational equation for a solution that comes back multiplied by a twist.

    Its unknowns are the values at the mesh points. Taken from both ends of the mesh in turn, they make a band matrix.
    """

    def __init__(self, along: _AlongTheOrbit, twist: complex) -> None:
        self.along, self.twist, (count, _, n) = along, twist * _OFF_SINGULAR, along.positions.shape
        self.places, self.next, rows, columns = _band(count, n)
        self.width, transfers = 3 * n - 1, along.responses[:, -n:] * np.ones(1, type(twist))
        transfers[-1] /= self.twist
        band = np.zeros((3 * self.width + 1, count * n), transfers.dtype, order="F")
        band[2 * self.width], band[rows, columns] = 1.0, -transfers
        factor, self._substitute = get_lapack_funcs(("gbtrf", "gbtrs"), [band])
        self.factors, self.pivots, _ = factor(band, self.width, self.width, overwrite_ab=True)

    def solve(self, forcing: Any) -> Any:
        inner = _times(self.along.inverses, (self.along.lengths * forcing).reshape(len(forcing), -1))
        given = np.empty(self.places.size, self.factors.dtype)
        given[self.places] = self._at_mesh_points(inner)
        return self._at_gauss_points(self._solved(given)[self.places], inner)

    def mode(self) -> Any:
        """The solution without a forcing, if the twist is a multiplier. Its largest entry has size one."""
        return self._at_gauss_points(self._null_vector(transposed=False), 0.0)

    def shares_of(self, mode: Any, forcings: Any) -> Any:
        """The multiple of the mode that must be taken from each forcing for there to be a solution."""
        along, left = self.along, self._null_vector(transposed=True)[self.next]
        left[-1] /= self.twist
        n = left.shape[1]
        adjoint = (along.lengths * (left[:, None] @ along.inverses[:, -n:])).ravel()
        *shares, whole = np.reshape([*forcings, mode * ~along.is_pulse[:, None, None]], (-1, len(adjoint))) @ adjoint
        return np.array(shares) / whole

    def _null_vector(self, transposed: bool) -> Any:
        vector: Any = oblique(self.places.size) - 1
        for _ in range(2):  # rounds of inverse iteration
            vector = self._solved(vector, transposed)
            vector = vector / np.abs(vector).max()
        return vector[self.places]

    def _solved(self, vector: Any, transposed: bool = False) -> Any:
        return self._substitute(self.factors, self.width, self.width, vector, self.pivots, trans=int(transposed))[0]

    def _at_mesh_points(self, inner: Any) -> Any:
        """What each interval adds at its end, which is the start of the next."""
        ends = np.empty(self.places.shape, self.factors.dtype)
        ends[self.next] = inner[:, -self.places.shape[1] :]
        ends[0] /= self.twist
        return ends

    def _at_gauss_points(self, starts: Any, inner: Any) -> Any:
        later = (_times(self.along.responses, starts) + inner).reshape(len(starts), DEGREE, -1)
        return self.along.values @ np.concatenate([starts[:, None], later], axis=1)


@lru_cache(32)
def _band(count: int, n: int) -> tuple[Integers, Integers, Integers, Integers]:
    """Each mesh point's places among the unknowns, and its successor; and where LAPACK's band has the transfers."""
    points = np.arange(count)
    places = n * np.minimum(2 * points, 2 * (count - points) - 1)[:, None] + np.arange(n)
    rows, columns = np.broadcast_arrays(np.roll(places, -1, axis=0)[:, :, None], places[:, None])
    return places, np.roll(points, -1), 2 * (3 * n - 1) + rows - columns, columns
