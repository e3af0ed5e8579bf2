"""A condition's value on the surface of cycles, and its two slopes along that, by differences.

Beside the ends of a curve a condition is *delicate*: it changes a million times less along the surface than across it.
So its noise is measured, the differences are made to suit that, and each of them then keeps right to the surface.
"""

import math

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.condition import Condition
from continuation.curves.critical_cycles.multipliers import NO_MULTIPLIERS, multipliers_in
from continuation.curves.critical_cycles.surface import CycleSurface
from continuation.numerics.linear.vectors import oblique

# Distances, in weights.
_SHORTEST, _LONGEST = 1e-6, 1e-2  # of a difference
_DELICATE = 1e-9  # where the noise moves the curve by more
_ONLY_ROUNDING = 1e-11  # a move that changes little but the rounding errors

_RESIDUAL_ROUNDING = 1e-15  # of a scaled equation, over the largest coordinate
_NOISE_MARGIN, _LEAST_NOISE = 2, 1e-15  # the noise is this multiple of the most that was seen, plus so much
_TOO_SHORT = 5  # a difference that should have been longer by this factor is taken again


class Gap:
    """On one mesh."""

    def __init__(self, surface: CycleSurface, condition: Condition) -> None:
        self.surface, self.condition = surface, condition
        self.record: Floats = np.zeros(0)  # of the cycle whose multipliers were computed last
        self.slopes = [0.0, 0.0]  # along the surface's directions
        self.rounding = 0.0  # by how much the noise moves the curve
        self.error = 0.0  # of the curve's tangent
        self.is_delicate = False
        self._noise = 0.0

    def at(self, point: Floats, is_factored: bool = False) -> float:
        """`is_factored` says that the cycle's equations have fresh factors there already."""
        cycles = self.surface.cycles
        if not self.condition.needs_multipliers:
            return self.condition.gap(cycles.orbit_at(point), NO_MULTIPLIERS)
        if not is_factored:
            self.surface.residual(point, is_fresh=True)
        self.record = cycles.equations.observe(point[1:], point[1:], self.surface.weights[1:])[2]
        return self.condition.gap(cycles.start, multipliers_in(self.record, len(cycles.options.absent)))

    def on_the_surface(self, point: Floats) -> Floats:
        return self.surface.nearest(point) if self.is_delicate else point

    def differentiate(self, foot: Floats, value: float, both: bool) -> float:
        """At a point of the surface with this value. Unless it is `both`, the first direction is taken for the curve's.

        Returns the value, which has been evaluated again if the condition turns out to be delicate.
        """
        if not self._noise:
            self._noise, both = self._measured_noise(foot, value), True
        while True:
            length, was_delicate = self._length, self.is_delicate
            first, second = self.surface.directions * (self.surface.weights * length)
            changes = (self._change(foot, first, value) if both else 0.0), self._change(foot, second, value)
            self.slopes = [change / length for change in changes]
            self.rounding = self._noise / (math.hypot(*self.slopes) + self._noise)
            self.is_delicate |= self.rounding > _DELICATE and self.condition.needs_multipliers
            if self.is_delicate and not was_delicate:
                value = self.at(foot := self.on_the_surface(foot))
            elif not self._length > _TOO_SHORT * length:
                self.error = (length**2 if self.is_delicate else length) + self.rounding / length
                return value

    @property
    def _length(self) -> float:
        """That which balances a difference's two errors."""
        return min(max(self.rounding ** (1 / 3 if self.is_delicate else 1 / 2), _SHORTEST), _LONGEST)

    def _change(self, foot: Floats, step: Floats, value: float) -> float:
        if not self.is_delicate:
            return self.at(foot + step) - value
        return (self.at(self.surface.nearest(foot + step)) - self.at(self.surface.nearest(foot - step))) / 2

    def _measured_noise(self, foot: Floats, value: float) -> float:
        """From the condition's own rounding, and from that with which the cycle's equations are solved."""
        rounding = _RESIDUAL_ROUNDING * max(np.abs(foot[1:-2]).max(), 1.0) * (oblique(len(foot) - 2) - 1)
        moves = [*(_ONLY_ROUNDING * self.surface.directions), self.surface.offset(rounding)]
        most = max(abs(self.at(foot + move * self.surface.weights) - value) for move in moves)
        return _NOISE_MARGIN * most + _LEAST_NOISE
