"""How near a diagram must be to the exact census.

The diagram's numbers are doubles, so they can only be near the true ones. They are taken as the fractions that they
are, and their distances are worked out exactly. A distance of one is the most that is allowed.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from continuation.analysis.proof.census import Census
from continuation.common.arrays import Floats
from continuation.model.setting import Setting
from continuation.results.proof import Bounds

# A value of the parameter is right within a share of itself, plus a share of the range for values about zero.
_OF_THE_PARAMETER, _OF_THE_RANGE = Fraction(1, 10**6), Fraction(1, 10**12)
_MOST_OF_THE_RANGE = Fraction(1, 10**4)  # that the first may come to, in a narrow range
_AT_AN_END = Fraction(1, 10**4)  # the distance within which rounding decides whether a point is in the range
# Likewise a state, with a share of its largest value. At a fold or a pitchfork, states are far less sharp.
_OF_THE_STATE, _OF_ITS_LARGEST = Fraction(1, 10**4), Fraction(1, 10**5)
_ROUNDING = 1e-14  # of a state's largest value: so far below zero, rounding error may have put it


class Tolerances:
    def __init__(self, census: Census, setting: Setting) -> None:
        self.census, self.cuts, self._never_negative = census, census.cuts, setting.negatives_apart
        self.width = Fraction(census.cuts[-1][1]) - Fraction(census.cuts[0][0])
        known = [one.state for sample in census.samples for one in sample.equilibria]
        known += [one.state for one in census.bifurcations]
        largest = [max((abs(state[k][0]) for state in known), default=0.0) for k in range(setting.system.size)]
        self._largest = [one or max(largest) or 1.0 for one in largest]

    def of_parameter(self, value: float) -> Fraction:
        relative = min(_OF_THE_PARAMETER * abs(Fraction(value)), _MOST_OF_THE_RANGE * self.width)
        return relative + _OF_THE_RANGE * self.width

    def of_state(self, state: int, value: float) -> Fraction:
        return _OF_THE_STATE * abs(Fraction(value)) + _OF_ITS_LARGEST * Fraction(self._largest[state])

    def in_parameter(self, value: float, bounds: Bounds) -> Fraction:
        """The distance from a value of the parameter to an enclosure."""
        return outside(value, bounds) / self.of_parameter(bounds[0])

    def in_states(self, lowest: Sequence[float], highest: Sequence[float], exact: list[Bounds]) -> Fraction:
        """The distance from a box of states to an equilibrium. The box's own size is part of the tolerance."""
        return max(
            outside(value, (low, high)) / (self.of_state(k, value) + Fraction(high) - Fraction(low))
            for k, (low, high, (value, _)) in enumerate(zip(lowest, highest, exact, strict=True))
        )

    def is_in_region(self, states: Floats) -> Any:
        """For a row of states, or each of several: false if it has a negative one, and those are set apart."""
        return (states >= -_ROUNDING * np.array(self._largest)).all(axis=-1) | (not self._never_negative)

    def nearest_cut(self, value: float) -> int:
        return min(range(len(self.cuts)), key=lambda k: outside(value, self.cuts[k]))

    def is_left_out(self, value: float) -> bool:
        """Whether the census says nothing of this value: it is at an end of the range, or at a degenerate point."""
        is_at_an_end = any(self.in_parameter(value, end) <= _AT_AN_END for end in (self.cuts[0], self.cuts[-1]))
        return is_at_an_end or any(self.in_parameter(value, bounds) <= 1 for bounds, _ in self.census.degenerate)


def outside(value: float, bounds: Bounds) -> Fraction:
    """How far a value is from an interval."""
    return max(Fraction(bounds[0]) - Fraction(value), Fraction(value) - Fraction(bounds[1]), Fraction(0))
