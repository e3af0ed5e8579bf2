"""Homoclinic orbits (HOM) and heteroclinic cycles (HET), as cycles that stay long beside their saddles.

A cycle that stays there for a time L has the connection's parameters to within about exp(-λL), where λ is the least
rate at which orbits approach or leave the saddle (Beyn 1990). So λL is kept large enough for that to be less than the
mesh's error. At a neutral saddle (NSS) the two leading rates are equal.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.curves.critical_cycles.condition import Condition, CurvePoint, Test
from continuation.curves.critical_cycles.multipliers import Multipliers
from continuation.curves.cycles.basis import DEGREE
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.transform import StateTransform, rates_along, states_of

_E_FOLDS = 17.0  # the least stay, in units of a saddle's `passage_time`
_SPARE = 1.9  # a homoclinic orbit begins each mesh with a stay that is longer by this factor
_BESIDE = 0.1  # an orbit is beside a saddle within this share of its own reach
_STILL = 1e-7  # of a state's size: a smaller reach counts as this
# Newton's method for a saddle: its steps; the last one, as a share of the reach; and the most that rounding may leave
# of that beside a fold.
_MOST_ITERATIONS, _CONVERGED, _NEARLY_CONVERGED = 8, 1e-9, 1e-5
# A stay is changed where the orbit is so near to a saddle, or within a multiple of its least distance; and by so much.
_AT_REST, _NEAREST, _MOST_SHORTENING = 1e-6, 30, 0.2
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
        """At least the sum of the two leading rates' inverses. Unlike that, it is smooth where others take over."""
        time = 0.0
        for values in (self.eigenvalues[self.eigenvalues.real < 0], self.eigenvalues[self.eigenvalues.real > 0]):
            time += 2 * math.sqrt(abs(np.sum((values[:, None] + values) ** -2.0).real))
        return time


class Connection(Condition):
    """The saddles of a heteroclinic cycle share its period, so that follows their eigenvalues smoothly."""

    name, needs_multipliers = "HET", False

    def __init__(self, saddles: int) -> None:
        self._count, self._e_folds = saddles, _E_FOLDS
        self._slowest: list[int] = []  # a node beside each saddle

    def gap(self, orbit: CycleStart, multipliers: Multipliers) -> float:
        stay, passage, _ = self._stay(orbit)
        return math.log(stay / passage / self._e_folds)

    def critical(self, multipliers: Multipliers) -> list[int]:
        return []

    def begin_segment(self, start: CycleStart) -> None:
        self._slowest = _slowest_nodes(start, self._count)

    def prepared(self, start: CycleStart) -> CycleStart:
        """A stay that is longer than need be is kept all along the curve."""
        self.begin_segment(start)
        stay, passage, _ = self._stay(start)
        self._e_folds = max(_E_FOLDS, stay / passage)
        return self._with_stay(start, self._e_folds)

    def distance(self, one: Cycle, other: Cycle) -> float:
        """The period is arbitrary, so the extremes alone tell one connection from another."""
        own, others = (np.array([cycle.states.min(axis=0), cycle.states.max(axis=0)]) for cycle in (one, other))
        return float((np.abs(own - others) / _reach(own, own[0])).max())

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

    def _with_stay(self, start: CycleStart, e_folds: float) -> CycleStart:
        """Time is added or taken away where the orbit is nearest to its saddles, and so all but at rest."""
        stay, passage, distances = self._stay(start)
        lengths, nearness = np.diff(start.mesh) * start.period, distances.reshape(-1, DEGREE).max(axis=1)
        is_near = nearness <= max(_AT_REST, _NEAREST * nearness.min())
        lengths[is_near] *= max(1 + (e_folds * passage - stay) / lengths[is_near].sum(), _MOST_SHORTENING)
        times = np.append(0, np.cumsum(lengths))
        return start._replace(
            mesh=times / times[-1], point=np.append(start.point[:-2], [math.log(times[-1]), start.point[-1]])
        )

    def _stay(self, orbit: CycleStart) -> tuple[float, float, Floats]:
        """The time beside the saddles, their passage times, and each node's distance from the nearest."""
        saddles, states = _saddles_near(orbit, self._slowest), _free_states(orbit)
        offsets = [states - saddle.position for saddle in saddles]
        reach = _reach(states, saddles[0].position)
        squares = np.min([((offset / reach) ** 2).sum(axis=1) for offset in offsets], axis=0)
        beside = (_BESIDE**2 / (_BESIDE**2 + squares)).reshape(-1, DEGREE).mean(axis=1)
        stay = orbit.period * float(beside @ np.diff(orbit.mesh))
        return stay, sum(saddle.passage_time for saddle in saddles), np.sqrt(squares)


class Homoclinic(Connection):
    """Its period is fixed on each mesh, and changed between them. So the orbit's fronts stay where the mesh is fine."""

    name, tests = "HOM", ("NSS",)

    def __init__(self) -> None:
        super().__init__(1)
        self._log_period = math.nan

    def gap(self, orbit: CycleStart, multipliers: Multipliers) -> float:
        return float(orbit.point[-2] - self._log_period)

    def observe(self, point: CurvePoint) -> list[Test]:
        stable, unstable = _saddles_near(point.orbit, self._slowest)[0].leading
        return [((unstable.real + stable.real) / (unstable.real - stable.real), _NEUTRAL_NOISE)]

    def begin_segment(self, start: CycleStart) -> None:
        super().begin_segment(start)
        self._log_period = start.point[-2]

    def prepared(self, start: CycleStart) -> CycleStart:
        self.begin_segment(start)
        return self._with_stay(start, _SPARE * _E_FOLDS)

    def renewed(self, start: CycleStart) -> CycleStart:
        try:
            return self.prepared(start)
        except ArithmeticError:
            return start

    def wear(self, orbit: CycleStart) -> float:
        stay, passage, _ = self._stay(orbit)
        return _E_FOLDS * passage / stay


def connection_with(saddles: int) -> Connection:
    return Homoclinic() if saddles == 1 else Connection(saddles)


def _reach(states: Floats, centre: Floats) -> Floats:
    """How far some rows of states get from a centre, in each state."""
    return np.abs(states - centre).max(axis=0) + _STILL * np.abs(states).max(axis=0) + np.finfo(float).tiny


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
    states = states / _reach(states, states.min(axis=0))
    speeds = np.abs(np.roll(states, -1, axis=0) - states).max(axis=1) / np.diff(orbit.mesh)
    for _ in range(count):
        found.append(int(speeds.argmin()))
        speeds[np.abs(states - states[found[-1]]).max(axis=1) < _BESIDE] = np.inf
    return [DEGREE * interval for interval in found]


def _saddles_near(orbit: CycleStart, nodes: list[int]) -> list[Saddle]:
    """By Newton's method from some nodes. Raises ArithmeticError if there is none."""
    states, transform = _free_states(orbit), _without_logarithms(orbit.transform)
    positions, reach = states[nodes], _reach(states, states[nodes[0]])
    try:
        for _ in range(_MOST_ITERATIONS):
            rates, slopes = rates_along(transform, positions, orbit.point[-1])
            changes = np.linalg.solve(slopes[..., :-1], rates[..., None])[..., 0]
            positions = positions - changes
            if (change := np.abs(changes / reach).max()) <= _CONVERGED:
                break
        if not change <= _NEARLY_CONVERGED:
            raise ArithmeticError
        spectra = np.linalg.eigvals(rates_along(transform, positions, orbit.point[-1])[1][..., :-1]).astype(complex)
    except np.linalg.LinAlgError:
        raise ArithmeticError from None
    is_near = (np.abs(positions - states[nodes]) <= _BESIDE * reach).all()
    if not (is_near and (spectra.real.min(axis=1) < 0).all() and (spectra.real.max(axis=1) > 0).all()):
        raise ArithmeticError
    return list(map(Saddle, positions, spectra))
