"""R0 at any value of the varied parameter, from the disease-free branches of a periodic model."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from continuation.analysis.cycles.cycle_events import CyclePath
from continuation.analysis.seasons.first_orbits import averaged_problem, forcing_of
from continuation.analysis.seasons.known_orbits import known_at
from continuation.analysis.seasons.periodic_r0 import periodic_r0
from continuation.analysis.seasons.thresholds import moved_to
from continuation.analysis.threshold.disease_free import distance_from_initial, is_extinct
from continuation.common.arrays import Floats
from continuation.curves.cycles import switching
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem

_APART = 1e-4  # of the range: values that are closer would spoil a spline
_ROUGH, _MOST_HALVINGS = 1e-5, 12  # the relative error of a spline with half the knots; and rounds of adding knots


class R0Along:
    """It refers to the solution that is stable without infection, and of several to that nearest the initial values."""

    def __init__(self, problem: Problem, paths: Sequence[CyclePath]) -> None:
        self.problem, self._paths = problem, paths
        self.known: dict[float, float] = {}
        self.failed: list[float] = []  # values at which there is a solution to refer to, but no R0
        self.is_extinct, self._knots = cache(self._is_extinct), cache(self._find_knots)

    def _is_extinct(self, face: Face) -> bool:
        if not face.is_disease_free or len(face.active):
            return False
        mean = averaged_problem(self.problem, (self.problem.low + self.problem.high) / 2)
        return is_extinct(mean, mean.face(face.present))

    @property
    def _healthy(self) -> list[CyclePath]:
        return [path for path in self._paths if path.face.is_disease_free and not self.is_extinct(path.face)]

    def exact(self, values: Sequence[float]) -> Floats:
        """NaN where there is none."""
        for value in set(values) - self.known.keys():
            self.known[value] = self._at(value)
        return np.array([self.known[value] for value in values])

    def interpolated(self, values: Sequence[float]) -> Floats:
        """Exact at the disease-free solutions that were traced, and wherever else it is known; a spline between."""
        wanted, found = np.array(values), np.full(len(values), np.nan)
        for places in self._knots(len(self._healthy)):
            inside = (wanted >= places[0]) & (wanted <= places[-1])
            found[inside] = np.maximum(CubicSpline(places, self.exact(places.tolist()))(wanted[inside]), 0.0)
        return np.array([self.known.get(value, number) for value, number in zip(values, found.tolist(), strict=True)])

    def _find_knots(self, branches: int) -> list[Floats]:
        """Runs of values at which there is an R0. They crowd where it bends, as it does where another strain leads."""
        width, knots = self.problem.high - self.problem.low, list[float]()
        for value in sorted(cycle.parameter for path in self._healthy[:branches] for cycle in path.cycles):
            if not knots or value - knots[-1] > _APART * width:
                knots.append(value)
            elif value == self.problem.high and len(knots) > 1:
                knots[-1] = value
        for _ in range(_MOST_HALVINGS):
            parts = np.split(np.array(knots), np.flatnonzero(np.isnan(self.exact(knots))))
            runs = [run for part in parts if len(run := part[np.isfinite(self.exact(part.tolist()))]) > 1]
            if not (further := [value for run in runs for value in self._where_rough(run)]):
                break
            knots = sorted(knots + further)
        return runs

    def _where_rough(self, places: Floats) -> list[float]:
        """The middles beside each place that a spline through every other one misses."""
        numbers, kept = self.exact(places.tolist()), np.union1d(np.arange(0, len(places), 2), len(places) - 1)
        is_missed = np.abs(CubicSpline(places[kept], numbers[kept])(places) - numbers) > _ROUGH * numbers
        return ((places[:-1] + places[1:]) / 2)[is_missed[:-1] | is_missed[1:]].tolist()

    def _at(self, value: float) -> float:
        problem = self.problem
        nearby = (moved_to(problem, orbit.nearest, value) for orbit in known_at(self._healthy, value))
        stable = [cycle for cycle in nearby if cycle is not None and is_stable_without_infection(problem, cycle)]
        if not stable:
            return math.nan
        number = periodic_r0(forcing_of(problem), min(stable, key=lambda one: distance_of(problem, one)).orbit)[0]
        self.failed += [value] if math.isnan(number) else []
        return number


def distance_of(problem: Problem, cycle: Cycle) -> float:
    """Of its mean from the initial values."""
    return distance_from_initial(problem, cycle.outline.means[None]).item()


def is_stable_without_infection(problem: Problem, cycle: Cycle) -> bool:
    """Against changes in the present states of a disease-free solution, and in the absent ones that are uninfected."""
    if any(cycle.signs[test] > 0 and test not in cycle.crossed for test in cycle.own_tests):
        return False
    blocks = [block for block in cycle.orbit.face.blocks[1:] if problem.uninfected[block].all()]
    return (
        not blocks
        or not (switching.absent_exponents(problem, cycle, np.concatenate(blocks)) > switching.AT_THRESHOLD).any()
    )
