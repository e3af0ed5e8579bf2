"""One period as a row of arcs: the stretches between the switches of the steps, and the pulses.

A mesh does not count in real time but in *places*, in which all arcs are equally long, the pulses too. So it keeps a
point on every switch, even while a parameter moves them. The real share of the period is the *phase*.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from continuation.common.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Calendar:
    """For the values of the parameter from `low` to `high`, over which the arcs come in one order.

    The phases of their ends are Chebyshev series in the parameter, on each piece between two `breaks`.
    """

    held: Floats  # a row for each arc: whether it is a pulse, and the value of each step
    breaks: Floats
    series: Floats  # by piece, end of an arc, and degree
    cells: Floats  # places from 0 to 1, between which the rates' coefficients are nearly polynomials
    period: Callable[[float], float]  # at a value of the parameter

    @property
    def low(self) -> float:
        return float(self.breaks[0])

    @property
    def high(self) -> float:
        return float(self.breaks[-1])

    @property
    def arcs(self) -> int:
        return len(self.held)

    @property
    def is_pulse(self) -> Flags:
        return self.held[:, 0] > 0

    def ends(self, parameter: float) -> Floats:
        """The phases at which the arcs begin, and last that at which the period ends."""
        if self.series.shape[2] == 1:
            return self.series[0, :, 0]
        piece = int(self.breaks[1:-1].searchsorted(parameter))
        low, high = self.breaks[piece : piece + 2]
        return np.maximum.accumulate(
            chebyshev.chebval((2 * parameter - low - high) / (high - low), self.series[piece].T)
        )

    def phases(self, places: Floats, parameter: float) -> Floats:
        """Both count in periods, and may run through several."""
        whole, share = np.divmod(places, 1.0)
        return whole + np.interp(share * self.arcs, np.arange(self.arcs + 1), self.ends(parameter))

    def arcs_of(self, mesh: Floats) -> np.ndarray:
        """Which arc each interval lies in. The mesh counts in periods."""
        return ((mesh[:-1] + mesh[1:]) * (self.arcs / 2)).astype(np.int64) % self.arcs

    def moments(self, mesh: Floats, parameter: float) -> Floats:
        """A moment of the `Clock` for each interval of a mesh, which counts in periods and has every arc's end."""
        phases = self.phases(mesh, parameter)
        starts = phases[:-1] - np.floor((mesh[:-1] + mesh[1:]) / 2)
        return np.column_stack([starts, np.diff(phases), self.held[self.arcs_of(mesh)]])

    def cells_of(self, periods: int) -> Floats:
        """The cells of so many periods, as a mesh that counts in periods."""
        return np.append((np.arange(periods)[:, None] + self.cells[:-1]).ravel(), periods)

    def places_on(self, other: "Calendar", places: Floats, parameter: float) -> Floats:
        """Another calendar's places for the same times. The two have the same pulses."""
        whole, share = np.divmod(places, 1.0)
        own, others = (one.ends(parameter) + np.append(0, np.cumsum(one.is_pulse)) for one in (self, other))
        times = np.interp(share * self.arcs, np.arange(self.arcs + 1), own)
        return whole + np.interp(times, others, np.arange(other.arcs + 1)) / other.arcs
