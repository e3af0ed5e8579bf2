"""What the solver is given, and what it gives back for each step. Models with memory extend the first."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from continuation.analysis.simulation.arc_rates import ArcRates
from continuation.common.arrays import Floats


class CannotGoOn(Exception):
    """The course stops here. The message completes the sentence of its warning."""


class Piece(NamedTuple):
    """The solver's interpolant for one step. The solver counts the time from its arc's start, to keep all digits."""

    interpolant: Callable[[Floats], Floats] | None  # None where no time passes
    origin: float  # the time of the arc's start
    start: Floats  # the unknowns there

    def __call__(self, times: Floats) -> Floats:
        """A column of unknowns for each of some rising times. At the arc's start they are exact."""
        if self.interpolant is None:
            return np.repeat(self.start[:, None], len(times), axis=1)
        unknowns = self.interpolant(times - self.origin)
        return np.where(times == self.origin, self.start[:, None], unknowns) if times[0] <= self.origin else unknowns


class Equations:
    """Differential equations for the solver. Their first unknowns are the model's states, unless those have a stay."""

    lags: Sequence[float] = ()  # at which they look back

    def __init__(self, field: ArcRates, start: Floats, atol: Floats) -> None:
        self.field, self.start, self.atol = field, start, atol

    def rates(self, time: float, unknowns: Floats) -> Floats:
        return self.field.rates(time, unknowns)

    def jacobian(self, time: float, unknowns: Floats) -> Floats:
        return self.field.jacobian(time, unknowns)

    def states(self, times: Floats, unknowns: Floats) -> Floats:
        """The states of the field's system, a row for each time, from a column of unknowns for each."""
        return unknowns.T

    def begin_arc(self, start: float, end: float) -> None:
        """Is told of the times between which the solver will work next."""

    def record(self, piece: Piece, start: float, end: float) -> None:
        """Is told of each step that is taken."""
