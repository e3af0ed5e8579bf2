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


class R0Along:
    """It refers to the solution that is stable without infection, and of several to that nearest the initial values."""

    def __init__(self, problem: Problem, paths: Sequence[CyclePath]) -> None:
        self.problem, self._paths = problem, paths
        self.known: dict[float, float] = {}
        self.is_extinct = cache(self._is_extinct)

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
        knots: list[float] = []
        for value in sorted(cycle.parameter for path in self._healthy for cycle in path.cycles):
            if not knots or value - knots[-1] > _APART * (self.problem.high - self.problem.low):
                knots.append(value)
            elif value == self.problem.high and len(knots) > 1:
                knots[-1] = value
        wanted, places, numbers = np.array(values), np.array(knots), self.exact(knots)
        found = np.full(len(values), np.nan)
        for run in np.split(np.arange(len(knots)), np.flatnonzero(np.isnan(numbers))):
            if len(run := run[np.isfinite(numbers[run])]) > 1:
                inside = (wanted >= places[run[0]]) & (wanted <= places[run[-1]])
                found[inside] = np.maximum(CubicSpline(places[run], numbers[run])(wanted[inside]), 0.0)
        return np.array([self.known.get(value, number) for value, number in zip(values, found.tolist(), strict=True)])

    def _at(self, value: float) -> float:
        problem = self.problem
        nearby = (moved_to(problem, orbit.nearest, value) for orbit in known_at(self._healthy, value))
        stable = [cycle for cycle in nearby if cycle is not None and is_stable_without_infection(problem, cycle)]
        if not stable:
            return math.nan
        return periodic_r0(forcing_of(problem), min(stable, key=lambda one: distance_of(problem, one)).orbit)[0]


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
