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

ORDERS = (8, 12, 18, 27, 40, 60, 90)  # of the polynomials in a line, before what the frequency asks for
LARGEST = 700  # order of the matrix whose eigenvalues are taken
BEYOND = 4  # stable roots that are found, at the least
_AGREEMENT = 1e-3  # relative, between a root of the discretisation and the true one


class Roots(NamedTuple):
    values: Complexes  # by decreasing real part
    bound: float  # no other root has a larger real part
    level: int  # of ORDERS
    converged: bool


@dataclass
class Characteristic:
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
        moving, diagonal = self._moving, np.arange(len(self.slopes))
        matrices = -self.gains(z) @ self.slopes
        matrices[:, diagonal, diagonal] += np.where(np.isin(diagonal, moving), z[:, None], 1.0)
        matrices[:, self.pivots, : self.size] = self.laws
        return matrices

    def with_derivative(self, z: Complexes) -> tuple[Complexes, Complexes]:
        step = 1e-5 / max(
            (getattr(kernel, "typical", kernel.horizon) for kernel in self.kernels if kernel.horizon), default=1.0
        )
        here, above, below = self.matrices(np.concatenate([z, z + 1j * step, z - 1j * step])).reshape(
            3, len(z), *self.slopes.shape
        )
        return here, (above - below) / (2j * step)

    @property
    def _moving(self) -> Integers:
        """The states that have a differential equation."""
        return np.array([k for k in range(self.size) if k not in self.held and k not in self.pivots], dtype=np.int64)

    @property
    def rate(self) -> float:
        """A typical one, against which a root counts as small."""
        own = np.abs(self.slopes.diagonal()[: self.size]).max(initial=0.0)
        return float(
            max(
                own,
                *(1 / getattr(kernel, "typical", kernel.horizon) for kernel in self.kernels if kernel.horizon),
                1e-300,
            )
        )

    def frequency(self) -> float:
        """Above this, the loop through the channels has too little gain for a root to be unstable."""
        n, longest = self.size, self.horizon
        if not longest or all(kernel.exact for kernel in self.kernels):
            return 0.0
        instant = self.slopes[:n, :n]
        ringing = np.abs(np.linalg.eigvals(instant).imag)
        z = 1j * np.concatenate([np.geomspace(1 / longest, 1 / longest + 1e4 * self.rate, 60), ringing[ringing > 0]])
        resolvents = np.linalg.solve(
            (z + 1e-9 / longest)[:, None, None] * np.eye(n) - instant, self.slopes[None, :n, n:]
        )
        loops = np.abs(self.slopes[n:, :n] @ resolvents + self.slopes[n:, n:])
        loops *= np.abs([kernel.passes(z) for kernel in self.kernels]).T[:, None, :]
        gains = np.abs(np.linalg.eigvals(loops)).max(axis=1)
        return float(1.25 * z.imag[gains > 0.8].max(initial=0.0))

    def discretised(self, order: int, frequency: float) -> Floats:
        """The matrix of a system of ODEs: the moving states, and then each channel's line."""
        n, count, moving = self.size, len(self.slopes), self._moving
        lines = [
            kernel.line(order, frequency, state >= 0) for kernel, state in zip(self.kernels, self.held, strict=True)
        ]
        total = len(moving) + sum(len(line.inlet) for line in lines)
        # First every unknown of the characteristic equation, in terms of those of the ODEs.
        ties, given = np.eye(count), np.zeros((count, total))
        given[moving, np.arange(len(moving))], ties[self.pivots, :n] = 1.0, self.laws
        matrix, inlets, first = np.zeros((total, total)), np.zeros((total, count)), len(moving)
        inlets[np.arange(len(moving)), moving] = 1.0
        for k, (line, state) in enumerate(zip(lines, self.held, strict=True), n):
            own = slice(first, first := first + len(line.inlet))
            matrix[own, own], inlets[own, k], given[k, own] = line.flow, line.inlet, line.outlet
            ties[k] -= line.through * self.slopes[k]
            if state >= 0:
                given[state, own] = line.content
        return matrix + inlets @ self.slopes @ np.linalg.solve(ties, given)

    def roots(self, level: int, most: int) -> Roots:
        """All unstable roots and the next few, with the discretisation refined from a level until they check out."""
        frequency, floor = self.frequency(), max((kernel.floor for kernel in self.kernels), default=-np.inf)
        converged = True
        while (
            sum(kernel.order_for(frequency, ORDERS[0]) for kernel in self.kernels) > LARGEST
            and frequency > 1e-3 * self.rate
        ):
            frequency, converged = frequency / 1.5, False
        while True:
            values = -np.sort(-np.linalg.eigvals(self.discretised(ORDERS[level], frequency)).astype(complex))
            if all(kernel.exact or not kernel.horizon for kernel in self.kernels):
                return _trimmed(values, most, floor, level, True)
            wanted = int((values.real >= 0).sum()) + max(BEYOND, self.size)
            rough = _trimmed(values[values.real > floor], min(most, wanted), floor, level, converged and wanted < most)
            upper = rough.values[rough.values.imag >= 0]
            polished = self._polished(upper)
            agreed = np.abs(polished - upper) <= _AGREEMENT * (np.abs(upper) - floor)
            finest = (
                level + 1 == len(ORDERS)
                or sum(k.order_for(frequency, ORDERS[level + 1]) for k in self.kernels) > LARGEST
            )
            if agreed.all() or finest:
                upper = np.where(agreed, polished, upper)
                values = -np.sort(-np.concatenate([upper, upper[upper.imag > 0].conj()]))
                # A root that is far to the left cannot be unstable, however roughly it is known.
                sound = (agreed | (upper.real < 0.3 * floor)).all()
                return rough._replace(values=values, converged=bool(rough.converged and sound))
            level += 1

    def _polished(self, guesses: Complexes) -> Complexes:
        """Newton's method, in the form of Ruhe (1973), which stays quadratic at a repeated root."""
        z, busy = guesses + 1e-11 * (np.abs(guesses) + 1e-3 * self.rate), np.ones(len(guesses), dtype=bool)
        longest = self.horizon
        for _ in range(8):
            if not busy.any():
                break
            try:
                inverses = np.linalg.eigvals(np.linalg.solve(*self.with_derivative(z[busy])))
            except np.linalg.LinAlgError:  # one is a root to the last digit, or has run off
                z[busy] *= 1 + 1e-14
                continue
            steps = 1 / np.take_along_axis(inverses, np.abs(inverses).argmax(axis=1)[:, None], axis=1)[:, 0]
            z[busy] -= np.where(guesses[busy].imag == 0, steps.real, steps)
            busy[busy] = (np.abs(steps) > 1e-7 * (np.abs(z[busy]) + 1 / longest)) & (
                np.abs(steps) < 1 / longest + np.abs(z[busy])
            )
        return z


def _trimmed(values: Complexes, count: int, floor: float, level: int, converged: bool) -> Roots:
    """The first so many, without half a pair."""
    count -= 0 < count < len(values) and bool(values[count - 1].imag > 0)
    return Roots(values[:count], float(values[count].real) if count < len(values) else floor, level, converged)
