"""A channel with numbers: how it answers an exponential input, and a system of ODEs that nearly does the same."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from continuation.common.arrays import Complexes, Floats
from continuation.common.errors import InputError
from continuation.common.threads import cached_property

_NODES, _WEIGHTS = legendre.leggauss(32)
_DEGREE = 15
_TO_SERIES = legendre.legvander(_NODES, _DEGREE) * _WEIGHTS[:, None] * (np.arange(_DEGREE + 1) + 0.5)
# [end, polynomial, order]: the derivatives of Legendre's polynomials at -1 and 1.
_AT_ENDS = np.array(
    [[legendre.legval([-1, 1], legendre.legder(unit, k)) for k in range(_DEGREE + 1)] for unit in np.eye(_DEGREE + 1)]
).transpose(2, 0, 1)

LONGEST_CHAIN = 40  # a gamma stay of a whole shape up to this is that many stages, exactly


class Line(NamedTuple):
    """h' = flow @ h + inlet * input. The channel gives out outlet @ h + through * input, and holds content @ h."""

    flow: Floats
    inlet: Floats
    outlet: Floats
    through: float
    content: Floats


class DelayKernel:
    """A delay, or a fixed stay. The others derive from it."""

    sharp = True  # all that enters leaves at one age
    exact = False  # its line has no error

    def __init__(self, horizon: float, deaths: float = 0.0) -> None:
        self.horizon, self.deaths = horizon, deaths  # it holds nothing that is older than the horizon

    @property
    def floor(self) -> float:
        """Roots are sought to the right of this real part. Further left, a line has roots of its own making."""
        return -3 / self.horizon if self.horizon else -math.inf

    def holds(self, z: Complexes) -> Complexes:
        """The content, for an input exp(z t)."""
        x = (z + self.deaths) * self.horizon + 1e-300
        return -special.expm1(-x) / x * self.horizon

    def passes(self, z: Complexes) -> Complexes:
        return np.exp(-(z + self.deaths) * self.horizon) if self.sharp else 1 - (z + self.deaths) * self.holds(z)

    def weight(self, ages: Floats) -> Floats:
        """The share of those who entered that is still there."""
        return np.exp(-self.deaths * ages)

    def panels(self) -> list[tuple[float, float, bool]]:
        """The stretches of age that a line has a polynomial for, and whether each holds much."""
        return [(0.0, self.horizon, True)] * bool(self.horizon)

    def moments(self, start: float, end: float, order: int) -> Floats:
        """Of the weight, against Legendre's polynomials on a panel."""
        inner = self.cuts[(self.cuts > start) & (self.cuts < end)]
        cuts = np.union1d(inner, np.linspace(start, end, order // 20 + 2))
        halves = np.diff(cuts)[:, None] / 2
        ages = (cuts[:-1, None] + halves * (_NODES + 1)).ravel()
        masses = self.weight(ages) * (halves * _WEIGHTS).ravel()
        return masses @ legendre.legvander(2 * (ages - start) / (end - start) - 1, order - 1)

    @cached_property
    def cuts(self) -> Floats:
        """Between these ages the weight is as smooth as a polynomial."""
        return np.linspace(0, self.horizon, int(min(self.deaths * self.horizon / 5, 200)) + 2)

    def line(self, order: int, frequency: float, is_stay: bool) -> Line:
        """The input's history, carried along by the upwind Galerkin method. It resolves the frequency given."""
        panels = self.panels()
        orders = [order + int(0.55 * frequency * (end - start)) * heavy for start, end, heavy in panels]
        size, first = sum(orders), 0
        flow, (inlet, outlet, content) = np.zeros((size, size + 1)), np.zeros((3, size + 1))
        outlet[-1] = 1.0  # the last column stands for the input
        for (start, end, _), count in zip(panels, orders, strict=True):
            own, rank = slice(first, first + count), np.arange(count)
            speeds, gaps = (2 * rank + 1) / (end - start), rank[:, None] - rank
            flow[own] = np.outer(speeds * (-1.0) ** rank, outlet)
            flow[own, own] = speeds[:, None] * (2.0 * ((gaps > 0) & (gaps % 2 == 1)) - 1)
            outlet[:], first = 0.0, first + count
            outlet[own] = 1.0
            content[own] = self.moments(start, end, count) if is_stay else 0.0
        inlet = flow[:, -1]
        if is_stay:  # what leaves is what enters, less deaths and growth, so that totals are kept exactly
            outlet = np.append(np.zeros(size), 1.0) - self.deaths * content - content[:-1] @ flow
        return Line(flow[:, :-1], inlet, outlet[:-1], float(outlet[-1]), content[:-1])

    def order_for(self, frequency: float, order: int) -> int:
        return sum(
            order + int(min(0.55 * frequency * (end - start), 1e6)) * heavy for start, end, heavy in self.panels()
        )

    def at_rest(self, line: Line) -> Floats:
        """A line's state, after a constant input of one."""
        return -np.linalg.solve(line.flow, line.inlet)


class DistributedStay(DelayKernel):
    """A stay with any survival function."""

    sharp = False

    def __init__(self, survival: Callable[[Floats], Floats], deaths: float, scale: float, kinks: list[float]) -> None:
        self.survival, self.deaths, self.kinks = survival, deaths, [age for age in kinks if age > 0]
        ages = np.union1d(scale * np.logspace(-14, 14, 1121), np.outer(self.kinks, [1 - 1e-12, 1 + 1e-12]))
        alive = survival(ages)
        if not abs(survival(np.zeros(1))[0] - 1) < 1e-9 or not (np.diff(alive) <= 1e-12).all() or alive.min() < -1e-12:
            raise InputError("a survival function must be 1 at t = 0, never rise, and never fall below 0")
        weights = self.weight(ages)
        self.typical, last = (
            float(ages[np.argmax(weights < 0.5)]),
            np.flatnonzero(weights * ages > 1e-14 * (weights * ages).max())[-1],
        )
        if last + 1 == len(ages):
            raise InputError("the survival function does not fall fast enough for the mean stay to be computed")
        ends = [age for age in self.kinks if ages[last] <= age * (1 + 1e-11) and age <= ages[last + 1]]
        self.bounded, self.horizon = bool(ends), ends[-1] if ends else float(ages[last + 1])

    @property
    def floor(self) -> float:
        """Further left, the part of the tail that is cut off would matter."""
        return (-3 if self.bounded else -10) / self.horizon

    def weight(self, ages: Floats) -> Floats:
        return self.survival(ages) * np.exp(-self.deaths * ages)

    def panels(self) -> list[tuple[float, float, bool]]:
        edges, longest = [0.0], self.horizon / (1 if self.bounded else 5)
        while edges[-1] < self.horizon:
            step = min(max(2 * edges[-1], 1.5 * self.typical), longest)
            nearest = min(age for age in (*self.kinks, self.horizon) if age > edges[-1])
            edges.append(nearest if nearest < edges[-1] + 1.2 * step else edges[-1] + step)
        heavy = self.weight(np.array(edges[:-1])) > 0.01
        return [(start, end, bool(much)) for (start, end), much in zip(pairwise(edges), heavy, strict=True)]

    @cached_property
    def cuts(self) -> Floats:
        cuts = np.array([0.0, *(end for _, end, _ in self.panels())])
        for _ in range(60):
            halves = np.diff(cuts) / 2
            series = self.weight(cuts[:-1, None] + halves[:, None] * (_NODES + 1)) @ _TO_SERIES
            rough = np.abs(series[:, -2:]).max(axis=1) * halves > 1e-13 * self.typical
            if not rough.any() or len(cuts) > 2000:
                break
            cuts = np.union1d(cuts, cuts[:-1][rough] + halves[rough])
        return cuts

    @cached_property
    def _samples(self) -> tuple[Floats, Floats, Floats, Floats]:
        halves = np.diff(self.cuts) / 2
        ages = self.cuts[:-1, None] + halves[:, None] * (_NODES + 1)
        weights = self.weight(ages)
        return halves, ages, weights * halves[:, None] * _WEIGHTS, weights @ _TO_SERIES @ _AT_ENDS

    def holds(self, z: Complexes) -> Complexes:
        """Gauss's rule; or on a piece with many oscillations, its polynomial integrated by parts."""
        (halves, ages, masses, slopes), z = self._samples, z[:, None]
        pieces = (masses * np.exp(-z[..., None] * ages)).sum(axis=2)
        if (fast := np.abs(z * halves) > 20).any():
            powers = np.where(fast, z * halves, 1.0)[..., None] ** -np.arange(1.0, _DEGREE + 2)
            first, last = ((slopes[end] * powers).sum(axis=2) for end in (0, 1))
            by_parts = halves * (first * np.exp(-z * self.cuts[:-1]) - last * np.exp(-z * self.cuts[1:]))
            pieces = np.where(fast, by_parts, pieces)
        return pieces.sum(axis=1)


class GammaStages(DelayKernel):
    """A gamma stay of a whole shape."""

    sharp, exact = False, True

    def __init__(self, scale: float, count: int, deaths: float) -> None:
        super().__init__(scale * count, deaths)
        self.scale, self.count = scale, count

    @property
    def floor(self) -> float:
        return -math.inf

    def holds(self, z: Complexes) -> Complexes:
        each = 1 / (1 + (z + self.deaths) * self.scale)
        return self.scale * (each[:, None] ** np.arange(1, self.count + 1)).sum(axis=1)

    def line(self, order: int, frequency: float, is_stay: bool) -> Line:
        stage = np.eye(self.count)
        flow = (np.eye(self.count, k=-1) - stage) / self.scale - self.deaths * stage
        return Line(flow, stage[0], stage[-1] / self.scale, 0.0, np.ones(self.count))

    def order_for(self, frequency: float, order: int) -> int:
        return self.count
