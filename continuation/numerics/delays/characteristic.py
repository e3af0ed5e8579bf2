"""The characteristic equation of one block of a model with memory, at an equilibrium, and its rightmost roots.

The unknowns are some states, and what their channels give out. A state with a stay is tied to its input by the
integral itself. Differentiating that, as is often done, would add a root at minus the death rate that the model
does not have.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.numerics.delays.kernels import DelayKernel

ORDERS = (8, 12, 18, 27, 40, 60, 90)  # of the polynomials in a kernel's ODEs, before what the frequency asks for
_MAX_ODES, _FREQUENCY_CUT = 700, 1.5  # the frequency is divided by the second until the kernels need no more ODEs
_STABLE_ROOTS = 4  # that are found, at the least
_AGREEMENT = 1e-3  # relative, between a root of the discretisation and the true one
_FAR_LEFT = 0.3  # of the floor: a root beyond this cannot be unstable, however roughly it is known
_SLOW, _FAST, _FREQUENCIES = 1e-3, 1e4, 60  # multiples of the typical rate; and how many are tried up to the second
_SAFE_GAIN, _FREQUENCY_MARGIN = 0.8, 1.25  # instability needs a loop gain of one; both allow for the gaps in a sample
_DIFFERENCE_STEP = 1e-5  # of the derivative by z, in the slowest kernel's rate
_NEWTON_STEPS, _NEWTON_TOLERANCE = 8, 1e-7  # the second is relative, and the error after such a step is its square
_OFF_POLE, _OFF_GUESS, _OFF_ROOT = 1e-9, 1e-11, 1e-14  # relative shifts that keep a matrix from being singular


class Roots(NamedTuple):
    values: Complexes  # by decreasing real part
    bound: float  # no other root has a larger real part
    level: int  # of ORDERS
    converged: bool


class Discretisation(NamedTuple):
    """A linear system of ODEs in the states that have a differential equation, and then each kernel's variables."""

    matrix: Floats
    unknowns: Floats  # the characteristic equation's unknowns, from these variables
    inlets: Floats  # how the states' rates and the channels' inputs enter these variables' rates


@dataclass
class Characteristic:
    """A matrix function of z, which is singular where exp(z t) solves the linearised model."""

    slopes: Floats  # of the states' rates and then the channels' inputs, by the states and then the channels' outputs
    kernels: Sequence[DelayKernel]
    held: Integers  # for each channel, the state that is its content, or -1 for a delay
    laws: Floats  # a row of weights for each conserved total
    pivots: Integers  # the state whose equation each replaces

    @property
    def size(self) -> int:
        return len(self.slopes) - len(self.kernels)

    @property
    def horizon(self) -> float:
        return max((kernel.horizon for kernel in self.kernels), default=0.0)

    def gains(self, z: Complexes) -> Complexes:
        """For each z, the matrix by which the rates and the inputs enter the equations."""
        n, gains = self.size, np.zeros((len(z), *self.slopes.shape), complex)
        gains[:, np.arange(n), np.arange(n)] = 1.0
        gains[:, self.pivots, self.pivots] = 0.0
        for k, (kernel, state) in enumerate(zip(self.kernels, self.held.tolist(), strict=True), n):
            if state < 0:
                gains[:, k, k] = kernel.passes(z)
            else:
                gains[:, state, state], gains[:, state, k] = 0.0, kernel.holds(z)
                gains[:, k, k] = 1 - (z + kernel.deaths) * gains[:, state, k]
        return gains

    def matrices(self, z: Complexes) -> Complexes:
        """The characteristic matrix at each z."""
        moving, diagonal = self._moving, np.arange(len(self.slopes))
        matrices = -self.gains(z) @ self.slopes
        matrices[:, diagonal, diagonal] += np.where(np.isin(diagonal, moving), z[:, None], 1.0)
        matrices[:, self.pivots, : self.size] = self.laws
        return matrices

    def with_derivative(self, z: Complexes) -> tuple[Complexes, Complexes]:
        """`matrices`, and their derivatives by z from central differences."""
        step = _DIFFERENCE_STEP / max(self._durations, default=1.0)
        stacked = self.matrices(np.concatenate([z, z + 1j * step, z - 1j * step]))
        here, above, below = stacked.reshape(3, len(z), *self.slopes.shape)
        return here, (above - below) / (2j * step)

    @property
    def _moving(self) -> Integers:
        """The states that have a differential equation."""
        return np.array([k for k in range(self.size) if k not in self.held and k not in self.pivots], dtype=np.int64)

    @property
    def _durations(self) -> list[float]:
        return [kernel.typical for kernel in self.kernels if kernel.horizon]

    @property
    def rate(self) -> float:
        """A typical one, against which a root counts as small."""
        own = np.abs(self.slopes.diagonal()[: self.size]).max(initial=0.0)
        return float(max(own, *(1 / duration for duration in self._durations), 1e-300))

    def frequency(self) -> float:
        """Above this, the loop through the channels has too little gain for a root to be unstable."""
        n, longest = self.size, self.horizon
        if not longest or all(kernel.exact for kernel in self.kernels):
            return 0.0
        instant = self.slopes[:n, :n]
        natural = np.abs(np.linalg.eigvals(instant).imag)
        sample = np.geomspace(1 / longest, 1 / longest + _FAST * self.rate, _FREQUENCIES)
        z = 1j * np.concatenate([sample, natural[natural > 0]])
        shifted = (z + _OFF_POLE / longest)[:, None, None] * np.eye(n) - instant
        loops = np.abs(self.slopes[n:, :n] @ np.linalg.solve(shifted, self.slopes[None, :n, n:]) + self.slopes[n:, n:])
        loops *= np.abs([kernel.passes(z) for kernel in self.kernels]).T[:, None, :]
        gains = np.abs(np.linalg.eigvals(loops)).max(axis=1)
        return float(_FREQUENCY_MARGIN * z.imag[gains > _SAFE_GAIN].max(initial=0.0))

    def as_ode(self, order: int, frequency: float) -> Discretisation:
        """With each kernel replaced by ODEs of this order, which resolve this frequency."""
        n, count, moving = self.size, len(self.slopes), self._moving
        pairs = zip(self.kernels, self.held, strict=True)
        systems = [kernel.line(order, frequency, is_stay=state >= 0) for kernel, state in pairs]
        total = len(moving) + sum(len(system.inlet) for system in systems)
        ties, given = np.eye(count), np.zeros((count, total))  # ties @ unknowns = given @ variables
        matrix, inlets = np.zeros((total, total)), np.zeros((total, count))
        ties[self.pivots, :n] = self.laws
        given[moving, np.arange(len(moving))] = inlets[np.arange(len(moving)), moving] = 1.0
        own = slice(0, len(moving))
        for k, (system, state) in enumerate(zip(systems, self.held, strict=True), n):
            own = slice(own.stop, own.stop + len(system.inlet))
            matrix[own, own], inlets[own, k], given[k, own] = system.flow, system.inlet, system.outlet
            ties[k] -= system.through * self.slopes[k]
            if state >= 0:
                given[state, own] = system.content
        unknowns = np.linalg.solve(ties, given)
        return Discretisation(matrix + inlets @ self.slopes @ unknowns, unknowns, inlets)

    def discretised(self, order: int, frequency: float) -> Floats:
        return self.as_ode(order, frequency).matrix

    def roots(self, level: int, most: int) -> Roots:
        """All unstable roots and the next few, `most` at most.

        They are the eigenvalues of a discretisation, refined from ORDERS[level] on until Newton's method confirms them.
        """
        frequency, converged = self.frequency(), True
        floor = max((kernel.floor for kernel in self.kernels), default=-np.inf)
        while self._is_too_large(ORDERS[0], frequency) and frequency > _SLOW * self.rate:
            frequency /= _FREQUENCY_CUT
            converged = False
        while True:
            values = -np.sort(-np.linalg.eigvals(self.discretised(ORDERS[level], frequency)).astype(complex))
            if all(kernel.exact or not kernel.horizon for kernel in self.kernels):
                return Roots(*_rightmost(values, most, floor), level, converged=True)
            wanted = int((values.real >= 0).sum()) + max(_STABLE_ROOTS, self.size)
            rough, bound = _rightmost(values[values.real > floor], min(most, wanted), floor)
            upper = rough[rough.imag >= 0]
            polished = self._polished(upper)
            agreed = np.abs(polished - upper) <= _AGREEMENT * (np.abs(upper) - floor)
            if agreed.all() or level + 1 == len(ORDERS) or self._is_too_large(ORDERS[level + 1], frequency):
                upper = np.where(agreed, polished, upper)
                values = -np.sort(-np.concatenate([upper, upper[upper.imag > 0].conj()]))
                sound = (agreed | (upper.real < _FAR_LEFT * floor)).all()
                return Roots(values, bound, level, converged=bool(converged and wanted < most and sound))
            level += 1

    def _is_too_large(self, order: int, frequency: float) -> bool:
        return sum(kernel.ode_count(order, frequency) for kernel in self.kernels) > _MAX_ODES

    def _polished(self, guesses: Complexes) -> Complexes:
        """Newton's method, in the form of Ruhe (1973), which stays quadratic at a repeated root."""
        z = guesses + _OFF_GUESS * (np.abs(guesses) + _SLOW * self.rate)
        busy = np.ones(len(guesses), dtype=bool)
        for _ in range(_NEWTON_STEPS):
            if not busy.any():
                break
            try:
                inverses = np.linalg.eigvals(np.linalg.solve(*self.with_derivative(z[busy])))
            except np.linalg.LinAlgError:  # one is a root to the last digit, or has run off
                z[busy] *= 1 + _OFF_ROOT
                continue
            steps = 1 / np.take_along_axis(inverses, np.abs(inverses).argmax(axis=1)[:, None], axis=1)[:, 0]
            z[busy] -= np.where(guesses[busy].imag == 0, steps.real, steps)
            scale = np.abs(z[busy]) + 1 / self.horizon
            busy[busy] = (np.abs(steps) > _NEWTON_TOLERANCE * scale) & (np.abs(steps) < scale)
        return z


def _rightmost(values: Complexes, count: int, floor: float) -> tuple[Complexes, float]:
    """The first `count` values, without half a complex pair, and a bound on the real parts of the rest."""
    if 0 < count < len(values) and values[count - 1].imag > 0:
        count -= 1
    return values[:count], float(values[count].real) if count < len(values) else floor
