"""The kernel of a delay or a stay: its Laplace transform, and a linear system of ODEs that approximates it."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from continuation.common.arrays import Complexes, Floats
from continuation.common.errors import InputError
from continuation.common.threads import cached_property

_NODES, _WEIGHTS = legendre.leggauss(32)
_DEGREE = 15  # of the Legendre series of a weight, between two cuts
_TO_SERIES = legendre.legvander(_NODES, _DEGREE) * _WEIGHTS[:, None] * (np.arange(_DEGREE + 1) + 0.5)
# [end, polynomial, order]: the derivatives of Legendre's polynomials at -1 and 1.
_AT_ENDS = np.array(
    [[legendre.legval([-1, 1], legendre.legder(unit, k)) for k in range(_DEGREE + 1)] for unit in np.eye(_DEGREE + 1)]
).transpose(2, 0, 1)

LONGEST_CHAIN = 40  # a gamma stay of a whole shape up to this is that many stages, exactly
_FLOOR, _TAIL_FLOOR = -3, -10  # the least real part of a root, times the horizon: with no tail, and with one cut off
_ORDER_PER_RADIAN, _MAX_ORDER = 0.55, 1e6  # what a frequency adds to the order of a panel's polynomial
_ORDER_PER_PIECE = 20  # a panel has a piece of quadrature for each so many orders
_DECAY_PER_CUT, _MAX_DECAY_CUTS = 5, 200  # e-folds of deaths between two cuts
_SERIES_TOLERANCE, _MAX_HALVINGS, _MAX_CUTS = 1e-13, 60, 2000  # a piece is halved while its series' end is larger
_BY_PARTS = 20  # radians in half a piece, beyond which Gauss's rule is not used
_AGES = np.logspace(-14, 14, 1121)  # at which a survival function is sampled, in its scale: 40 to a decade
_ROUNDING, _NEAR_KINK, _START_TOLERANCE = 1e-12, 1e-11, 1e-9  # of a survival function and its ages; of its value at 0
_TAIL = 1e-14  # the tail is cut off where age times weight is below this share of its peak
_FIRST_PANEL, _TAIL_PANELS = 1.5, 5  # its length in typical ages; and the fewest panels, if there is a tail
_PANEL_STRETCH, _HEAVY = 1.2, 0.01  # how far a panel grows to reach a kink; the weight from which it holds much


class StateSpace(NamedTuple):
    """h' = flow @ h + inlet * input. The output is outlet @ h + through * input, and content @ h is held."""

    flow: Floats
    inlet: Floats
    outlet: Floats
    through: float
    content: Floats


class DelayKernel:
    """A delay, or a fixed stay. The others derive from it."""

    sharp = True  # all that enters leaves at one age
    exact = False  # its ODEs have no error
    kinks: Sequence[float] = ()  # the ages at which its weight may not be smooth

    def __init__(self, horizon: float, deaths: float = 0.0) -> None:
        self.horizon, self.deaths = horizon, deaths  # it holds nothing that is older than the horizon
        self.typical = horizon  # the time scale of its stay

    @property
    def floor(self) -> float:
        """Roots are sought to the right of this real part. Further left, the ODEs have spurious roots."""
        return _FLOOR / self.horizon if self.horizon else -math.inf

    @property
    def has_tail(self) -> bool:
        """Whether some stay beyond any age."""
        return False

    @property
    def by_age(self) -> "DelayKernel":
        """The same kernel, in a form that has its `weight` and its `cuts`."""
        return self

    def holds(self, z: Complexes) -> Complexes:
        """The content, for an input exp(z t)."""
        x = (z + self.deaths) * self.horizon + 1e-300
        return -special.expm1(-x) / x * self.horizon

    def passes(self, z: Complexes) -> Complexes:
        """The output, for an input exp(z t)."""
        return np.exp(-(z + self.deaths) * self.horizon) if self.sharp else 1 - (z + self.deaths) * self.holds(z)

    def weight(self, ages: Floats) -> Floats:
        """The share of those who entered that is still there."""
        return np.exp(-self.deaths * ages)

    def panels(self) -> list[tuple[float, float, bool]]:
        """The stretches of age that the ODEs have a polynomial for, and whether each holds much."""
        return [(0.0, self.horizon, True)] if self.horizon else []

    def moments(self, start: float, end: float, order: int) -> Floats:
        """Of the weight, against Legendre's polynomials on a panel."""
        inner = self.cuts[(self.cuts > start) & (self.cuts < end)]
        cuts = np.union1d(inner, np.linspace(start, end, order // _ORDER_PER_PIECE + 2))
        halves, ages = _gauss_points(cuts)
        masses = self.weight(ages.ravel()) * np.outer(halves, _WEIGHTS).ravel()
        return masses @ legendre.legvander(2 * (ages.ravel() - start) / (end - start) - 1, order - 1)

    @cached_property
    def cuts(self) -> Floats:
        """Between these ages the weight is as smooth as a polynomial."""
        return np.linspace(0, self.horizon, int(min(self.deaths * self.horizon / _DECAY_PER_CUT, _MAX_DECAY_CUTS)) + 2)

    def line(self, order: int, frequency: float, is_stay: bool) -> StateSpace:
        """ODEs that carry the input's history along by the upwind Galerkin method, and resolve the frequency given."""
        panels = self.panels()
        orders = [_order_on(panel, order, frequency) for panel in panels]
        size, own = sum(orders), slice(0, 0)
        flow, outlet, content = np.zeros((size, size + 1)), np.zeros(size + 1), np.zeros(size + 1)
        outlet[-1] = 1.0  # the last column stands for the input
        for (start, end, _), count in zip(panels, orders, strict=True):
            own, rank = slice(own.stop, own.stop + count), np.arange(count)
            speeds, gaps = (2 * rank + 1) / (end - start), rank[:, None] - rank
            flow[own] = np.outer(speeds * (-1.0) ** rank, outlet)
            flow[own, own] = speeds[:, None] * (2.0 * ((gaps > 0) & (gaps % 2 == 1)) - 1)
            outlet[:] = 0.0
            outlet[own] = 1.0
            content[own] = self.moments(start, end, count) if is_stay else 0.0
        if is_stay:  # what leaves is what enters, less deaths and growth, so that totals are kept exactly
            outlet = np.append(np.zeros(size), 1.0) - self.deaths * content - content[:-1] @ flow
        return StateSpace(flow[:, :-1], flow[:, -1], outlet[:-1], float(outlet[-1]), content[:-1])

    def ode_count(self, order: int, frequency: float) -> int:
        return sum(_order_on(panel, order, frequency) for panel in self.panels())

    def at_rest(self, line: StateSpace) -> Floats:
        """The ODEs' equilibrium, for a constant input of one."""
        return -np.linalg.solve(line.flow, line.inlet)


class DistributedStay(DelayKernel):
    """A stay with any survival function."""

    sharp = False

    def __init__(self, survival: Callable[[Floats], Floats], deaths: float, scale: float, kinks: list[float]) -> None:
        """`scale` is a rough time scale, and `kinks` are the ages at which the function may not be smooth."""
        self.survival, self.deaths = survival, deaths
        self.kinks = [age for age in kinks if age > 0]
        ages = np.union1d(scale * _AGES, np.outer(self.kinks, [1 - _ROUNDING, 1 + _ROUNDING]))
        alive = survival(ages)
        falls = (np.diff(alive) <= _ROUNDING).all() and alive.min() >= -_ROUNDING
        if not (falls and abs(survival(np.zeros(1))[0] - 1) < _START_TOLERANCE):
            raise InputError("a survival function must be 1 at t = 0, never rise, and never fall below 0")
        weights = self.weight(ages)
        self.typical = float(ages[np.argmax(weights < 0.5)])  # the median
        last = np.flatnonzero(weights * ages > _TAIL * (weights * ages).max())[-1]
        if last + 1 == len(ages):
            raise InputError("the survival function does not fall fast enough for the mean stay to be computed")
        ends = [age for age in self.kinks if ages[last] <= age * (1 + _NEAR_KINK) and age <= ages[last + 1]]
        self.bounded = bool(ends)  # it ends at a kink, and so has no tail
        self.horizon = ends[-1] if ends else float(ages[last + 1])

    @property
    def floor(self) -> float:
        """Further left, the part of the tail that is cut off would matter."""
        return (_FLOOR if self.bounded else _TAIL_FLOOR) / self.horizon

    @property
    def has_tail(self) -> bool:
        return not self.bounded

    def weight(self, ages: Floats) -> Floats:
        return self.survival(ages) * np.exp(-self.deaths * ages)

    def panels(self) -> list[tuple[float, float, bool]]:
        edges, longest = [0.0], self.horizon / (1 if self.bounded else _TAIL_PANELS)
        while edges[-1] < self.horizon:
            step = min(max(2 * edges[-1], _FIRST_PANEL * self.typical), longest)
            nearest = min(age for age in (*self.kinks, self.horizon) if age > edges[-1])
            edges.append(nearest if nearest < edges[-1] + _PANEL_STRETCH * step else edges[-1] + step)
        heavy = self.weight(np.array(edges[:-1])) > _HEAVY
        return [(start, end, bool(much)) for (start, end), much in zip(pairwise(edges), heavy, strict=True)]

    @cached_property
    def cuts(self) -> Floats:
        cuts = np.array([0.0, *(end for _, end, _ in self.panels())])
        for _ in range(_MAX_HALVINGS):
            halves, ages = _gauss_points(cuts)
            series = self.weight(ages) @ _TO_SERIES
            rough = np.abs(series[:, -2:]).max(axis=1) * halves > _SERIES_TOLERANCE * self.typical
            if not rough.any() or len(cuts) > _MAX_CUTS:
                break
            cuts = np.union1d(cuts, cuts[:-1][rough] + halves[rough])
        return cuts

    @cached_property
    def _samples(self) -> tuple[Floats, Floats, Floats, Floats]:
        """For each piece: half its length, its Gauss points, their masses, and the weight's derivatives at its ends."""
        halves, ages = _gauss_points(self.cuts)
        weights = self.weight(ages)
        return halves, ages, weights * halves[:, None] * _WEIGHTS, weights @ _TO_SERIES @ _AT_ENDS

    def holds(self, z: Complexes) -> Complexes:
        """Gauss's rule; or on a piece with many oscillations, its polynomial integrated by parts."""
        halves, ages, masses, slopes = self._samples
        z = z[:, None]
        pieces = (masses * np.exp(-z[..., None] * ages)).sum(axis=2)
        fast = np.abs(z * halves) > _BY_PARTS
        if fast.any():
            powers = np.where(fast, z * halves, 1.0)[..., None] ** -np.arange(1.0, _DEGREE + 2)
            first, last = ((slopes[end] * powers).sum(axis=2) for end in (0, 1))
            by_parts = halves * (first * np.exp(-z * self.cuts[:-1]) - last * np.exp(-z * self.cuts[1:]))
            pieces = np.where(fast, by_parts, pieces)
        return pieces.sum(axis=1)


class GammaStages(DelayKernel):
    """A gamma stay of a whole shape, which is a chain of exponential stages (the linear chain trick)."""

    sharp, exact = False, True

    def __init__(self, scale: float, count: int, deaths: float) -> None:
        super().__init__(scale * count, deaths)
        self.scale, self.count = scale, count

    @property
    def floor(self) -> float:
        return -math.inf

    @property
    def has_tail(self) -> bool:
        return True

    @cached_property
    def by_age(self) -> DelayKernel:
        return DistributedStay(
            lambda ages: special.gammaincc(self.count, ages / self.scale), self.deaths, self.scale, []
        )

    def holds(self, z: Complexes) -> Complexes:
        each = 1 / (1 + (z + self.deaths) * self.scale)
        return self.scale * (each[:, None] ** np.arange(1, self.count + 1)).sum(axis=1)

    def line(self, order: int, frequency: float, is_stay: bool) -> StateSpace:
        stage = np.eye(self.count)
        flow = (np.eye(self.count, k=-1) - stage) / self.scale - self.deaths * stage
        return StateSpace(flow, stage[0], stage[-1] / self.scale, 0.0, np.ones(self.count))

    def ode_count(self, order: int, frequency: float) -> int:
        return self.count


def _order_on(panel: tuple[float, float, bool], order: int, frequency: float) -> int:
    start, end, heavy = panel
    return order + int(min(_ORDER_PER_RADIAN * frequency * (end - start), _MAX_ORDER)) if heavy else order


def _gauss_points(cuts: Floats) -> tuple[Floats, Floats]:
    """Half the length of each piece between the cuts, and a row of Gauss points for each."""
    halves = np.diff(cuts) / 2
    return halves, cuts[:-1, None] + halves[:, None] * (_NODES + 1)
