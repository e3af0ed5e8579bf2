"""Homoclinic orbits (HOM) and heteroclinic cycles (HET), as cycles that stay long beside their saddles.

A cycle that stays there for a time L has the connection's parameters to within about exp(-λL), where λ is the least rate
at which orbits approach or leave the saddle (Beyn 1990). The condition keeps λL fixed, so the period follows the saddle's
eigenvalues, and that error stays below the mesh's. At a neutral saddle (NSS) the two leading rates are equal.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.curves.critical_cycles.condition import Condition, CurvePoint, Multipliers, Test
from continuation.curves.cycles.basis import DEGREE
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.transform import StateTransform, rates_along, states_of

E_FOLDS = 16.0  # the least stay, in units of the time that it takes to approach and to leave a saddle by one e-fold
_BESIDE = 0.1  # an orbit is beside a saddle within this share of its own reach
_STILL = 1e-7  # of a state's size: a smaller reach counts as this
_MOST_ITERATIONS, _CONVERGED = 8, 1e-9  # of Newton's method for a saddle; its last step, as a share of the reach
_STRETCHED = 1e-3  # of the reach: a stay is lengthened where the orbit is this near, or else where it is nearest
_NEUTRAL_NOISE = 1e-9


class Saddle(NamedTuple):
    position: Floats  # the states that are the orbit's coordinates
    eigenvalues: Complexes

    @property
    def leading(self) -> tuple[complex, complex]:
        """The stable and the unstable eigenvalue that are nearest to the imaginary axis."""
        values = sorted(self.eigenvalues.tolist(), key=lambda value: abs(value.real))
        return next(z for z in values if z.real < 0), next(z for z in values if z.real > 0)

    @property
    def passage_time(self) -> float:
        """At least the sum of the inverses of the two leading rates. Unlike that, it is smooth where others take over."""
        time = 0.0
        for values in (self.eigenvalues[self.eigenvalues.real < 0], self.eigenvalues[self.eigenvalues.real > 0]):
            time += 2 * math.sqrt(abs(np.sum((values[:, None] + values) ** -2.0).real))
        return time


class Connection(Condition):
    """With one saddle or several."""

    needs_multipliers = False

    def __init__(self, saddles: int) -> None:
        self.name, self.tests = ("HOM", ("NSS",)) if saddles == 1 else ("HET", ())
        self._count, self.e_folds = saddles, E_FOLDS
        self._slowest: list[int] = []  # a node beside each saddle

    def begin_segment(self, start: CycleStart) -> None:
        self._slowest = _slowest_nodes(start, self._count)

    def gap(self, orbit: CycleStart, multipliers: Multipliers) -> float:
        stay, passage, _ = self._stay(orbit)
        return math.log(stay / passage / self.e_folds)

    def critical(self, multipliers: Multipliers) -> list[int]:
        return []

    def observe(self, point: CurvePoint) -> list[Test]:
        if self._count > 1:
            return []
        stable, unstable = _saddles_near(point.orbit, self._slowest)[0].leading
        return [((unstable.real + stable.real) / (unstable.real - stable.real), _NEUTRAL_NOISE)]

    def saddles(self, orbit: CycleStart) -> list[Saddle]:
        """Of any orbit of the curve. The first is where it is slowest."""
        return _saddles_near(orbit, _slowest_nodes(orbit, self._count))

    def unstable(self, orbit: CycleStart) -> int:
        """How many multipliers of the cycles beside the orbit are outside the unit circle."""
        try:
            saddles = self.saddles(orbit)
        except ArithmeticError:
            return 1
        contraction = math.prod(-saddle.leading[0].real / saddle.leading[1].real for saddle in saddles)
        return max(int((saddle.eigenvalues.real > 0).sum()) for saddle in saddles) - (contraction > 1)

    def prepared(self, start: CycleStart) -> CycleStart:
        """A start whose stay is too short gets the rest of the time. A longer stay is kept all along the curve."""
        self.begin_segment(start)
        stay, passage, distances = self._stay(start)
        self.e_folds = max(E_FOLDS, stay / passage)
        lengths, nearness = np.diff(start.mesh) * start.period, distances.reshape(-1, DEGREE).max(axis=1)
        weights = lengths * (nearness <= max(_STRETCHED, nearness.min()))
        lengths += (self.e_folds * passage - stay) * weights / weights.sum()
        times = np.append(0, np.cumsum(lengths))
        point = np.append(start.point[:-2], [math.log(times[-1]), start.point[-1]])
        return start._replace(mesh=times / times[-1], point=point)

    def _stay(self, orbit: CycleStart) -> tuple[float, float, Floats]:
        """The time beside the saddles, their passage times, and each node's distance from the nearest."""
        saddles, states = _saddles_near(orbit, self._slowest), _free_states(orbit)
        offsets = [states - saddle.position for saddle in saddles]
        reach = np.abs(offsets[0]).max(axis=0) + _STILL * np.abs(states).max(axis=0) + np.finfo(float).tiny
        squares = np.min([((offset / reach) ** 2).sum(axis=1) for offset in offsets], axis=0)
        beside = (_BESIDE**2 / (_BESIDE**2 + squares)).reshape(-1, DEGREE).mean(axis=1)
        stay = orbit.period * float(beside @ np.diff(orbit.mesh))
        return stay, sum(saddle.passage_time for saddle in saddles), np.sqrt(squares)


def state_of(orbit: CycleStart, saddle: Saddle) -> Floats:
    """All the model's states."""
    return states_of(_without_logarithms(orbit.transform), saddle.position[None], orbit.point[-1])[0]


def _without_logarithms(transform: StateTransform) -> StateTransform:
    """A saddle may lie where a state is zero."""
    return transform._replace(logarithmic=np.zeros_like(transform.logarithmic), units=np.ones_like(transform.units))


def _free_states(orbit: CycleStart) -> Floats:
    nodes, transform = orbit.nodes, orbit.transform
    return np.exp(nodes, out=nodes.copy(), where=transform.logarithmic) * transform.units


def _slowest_nodes(orbit: CycleStart, count: int) -> list[int]:
    """So many, each far from the others."""
    states, found = _free_states(orbit)[::DEGREE], []
    states = states / (np.ptp(states, axis=0) + _STILL * np.abs(states).max(axis=0) + np.finfo(float).tiny)
    speeds = np.abs(np.roll(states, -1, axis=0) - states).max(axis=1) / np.diff(orbit.mesh)
    for _ in range(count):
        found.append(int(speeds.argmin()))
        speeds[np.abs(states - states[found[-1]]).max(axis=1) < _BESIDE] = np.inf
    return [DEGREE * interval for interval in found]


def _saddles_near(orbit: CycleStart, nodes: list[int]) -> list[Saddle]:
    """By Newton's method from some nodes. Raises ArithmeticError if there is none."""
    states, transform = _free_states(orbit), _without_logarithms(orbit.transform)
    positions, reach = states[nodes], np.ptp(states, axis=0) + _STILL * np.abs(states).max(axis=0)
    try:
        for _ in range(_MOST_ITERATIONS):
            rates, slopes = rates_along(transform, positions, orbit.point[-1])
            changes = np.linalg.solve(slopes[..., :-1], rates[..., None])[..., 0]
            positions = positions - changes
            if (np.abs(changes) <= _CONVERGED * reach + 4 * np.spacing(np.abs(positions))).all():
                break
        else:
            raise ArithmeticError
        spectra = np.linalg.eigvals(rates_along(transform, positions, orbit.point[-1])[1][..., :-1]).astype(complex)
    except np.linalg.LinAlgError:
        raise ArithmeticError from None
    is_near = (np.abs(positions - states[nodes]) <= _BESIDE * reach).all()
    if not (is_near and (spectra.real.min(axis=1) < 0).all() and (spectra.real.max(axis=1) > 0).all()):
        raise ArithmeticError
    return list(map(Saddle, positions, spectra))
