"""What the plane of a periodic model needs besides its curves: R0 anywhere in it, and the direction of a threshold."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from continuation.analysis.cycle_plane.cycle_locus import CycleLocus
from continuation.analysis.seasons.disease_free import disease_free_solutions
from continuation.analysis.seasons.first_orbits import forcing_of
from continuation.analysis.seasons.periodic_r0 import periodic_r0
from continuation.analysis.seasons.r0_along import is_stable_without_infection
from continuation.analysis.seasons.thresholds import SeasonalThreshold, corrected_in_place, threshold_near
from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.invasion import InvasionOfCycles
from continuation.curves.critical_cycles.levels import carried_to
from continuation.curves.faces.problem import Problem
from continuation.model.setting import Setting, on_line

_ORDERS = (3, 9)  # nodes of Chebyshev's along each parameter, in turn
_SMOOTH = 1e-4  # of R0's largest value: the error that its polynomial may have
_TRIALS = np.array([[-0.93, 0.41], [0.27, -0.88], [0.71, 0.95]])  # places at which that is tested, from -1 to 1
_ROUNDING = 1e-7  # of R0's largest value: a smaller change shows no trend
_SAMPLED_ROWS = 8  # of a threshold curve, at which its direction is found; and then between those that differ


class SeasonalR0Surface:
    """A polynomial through exact values. If none fits, as where another strain takes the lead, R0 is left out."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self._box = setting, np.array(list(setting.ranges.values()))
        self._series: Floats | None = None
        trials = self.exact(self._unscaled(_TRIALS)) if setting.system.infected else np.full(1, np.nan)
        for order in _ORDERS if np.isfinite(trials).all() else ():
            nodes = np.array([(x, y) for x in chebyshev.chebpts1(order) for y in chebyshev.chebpts1(order)])
            values = self.exact(self._unscaled(nodes))
            terms = chebyshev.chebvander2d(nodes[:, 0], nodes[:, 1], [order - 1] * 2)
            series = np.linalg.solve(terms, values).reshape(order, order)
            if np.abs(_value_at(_TRIALS, series) - trials).max() < _SMOOTH * np.abs(values).max():
                self._series = series
                break

    def exact(self, places: Floats) -> Floats:
        numbers = []
        for value, level in places.tolist():
            problem = Problem(on_line(self.setting, 0, level), dense=True)
            healthy = disease_free_solutions(problem, value)[:1]
            is_stable = bool(healthy) and is_stable_without_infection(problem, healthy[0])
            numbers.append(periodic_r0(forcing_of(problem), healthy[0].orbit)[0] if is_stable else np.nan)
        return np.array(numbers)

    def at(self, places: Floats) -> Floats:
        if self._series is None:
            return np.full(len(places), np.nan)
        return _value_at((2 * places - self._box.sum(axis=1)) / np.ptp(self._box, axis=1), self._series)

    @property
    def one_to_one(self) -> list[str]:
        """The parameters for which R0 can stand."""
        if self._series is None:
            return []
        grid = np.linspace(-1, 1, 4 * _ORDERS[-1])
        table = chebyshev.chebgrid2d(grid, grid, self._series)
        steps = [np.diff(table, axis=axis) / np.abs(table).max() for axis in (0, 1)]
        pairs = zip(self.setting.ranges, steps, strict=True)
        return [name for name, own in pairs if (own.max() > _ROUNDING) != (own.min() < -_ROUNDING)]

    def _unscaled(self, places: Floats) -> Floats:
        return self._box.mean(axis=1) + places * np.ptp(self._box, axis=1) / 2


def _value_at(places: Floats, series: Floats) -> Floats:
    return np.asarray(chebyshev.chebval2d(places[:, 0], places[:, 1], series))


def threshold_at(locus: CycleLocus, row: int) -> SeasonalThreshold | None:
    """On a curve along which the disease-free solution can just be invaded. None unless R0 is one there."""
    assert isinstance(locus.condition, InvasionOfCycles)
    orbit, invaders = locus.cycles[row].orbit, locus.condition.invaders
    problem = locus.levels.problem_at(orbit.level)
    start = carried_to(problem, orbit, orbit.point[-1])
    if (
        locus.unstable[row]
        or problem.uninfected[invaders].all()
        or not (cycle := start and corrected_in_place(problem, start))
    ):
        return None
    return threshold_near(problem, cycle, [invaders])


def directions_along(
    locus: CycleLocus, threshold: Callable[[CycleLocus, int], SeasonalThreshold | None]
) -> Floats | None:
    """1 where a threshold is backward, -1 where it is forward, and otherwise 0. None if R0 is nowhere one."""
    signs: dict[int, float] = {}

    def fill(first: int, last: int) -> None:
        for row in (first, last):
            found = threshold(locus, row)
            signs[row] = np.nan if found is None else {"backward": 1.0, "forward": -1.0}.get(found.direction or "", 0.0)
        if np.array_equal(signs[first], signs[last], equal_nan=True):
            signs.update(dict.fromkeys(range(first, last), signs[first]))
        elif last > first + 1:
            fill(first, (first + last) // 2)
            fill((first + last) // 2, last)

    rows = np.linspace(0, len(locus.cycles) - 1, _SAMPLED_ROWS).astype(int).tolist()
    for pair in pairwise(rows):
        fill(*pair)
    column = np.array([signs[row] for row in range(len(locus.cycles))])
    return None if np.isnan(column).all() else np.nan_to_num(column)
