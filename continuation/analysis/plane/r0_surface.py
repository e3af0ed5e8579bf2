"""R0 anywhere in the plane. The disease-free state is followed there from the nearest one that a slice has found."""

from typing import Protocol

import numpy as np

from continuation.analysis.plane.slices import Slice
from continuation.analysis.threshold.disease_free import distance_from_initial
from continuation.analysis.threshold.next_generation import reproduction_numbers
from continuation.common.arrays import Floats
from continuation.curves.equilibria.coordinates import embed, restrict
from continuation.curves.equilibria.equilibrium import Equilibria, make_equilibria
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import release_sides
from continuation.numerics.jit import compiled
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.loop.contract import Scratch, copy, make_scratch
from continuation.numerics.loop.corrector import correct_holding

_MOST_STRIDES = 40
_SAME_R0 = 1e-9  # relative
_ROUNDING = 1e-11  # a relative change in R0 that shows no trend
_BESIDE_ZERO = 1e-13  # as a share of the range

# Distances between parameter values are logarithmic down to this share of the range, plus so much for the whole range.
_LOGARITHMIC_FROM, _WHOLE_RANGE = 1e-9, 30


class R0OfPlane(Protocol):
    @property
    def one_to_one(self) -> list[str]:
        """The parameters for which R0 can stand."""

    def at(self, places: Floats) -> Floats:
        """R0 at rows of both parameters, well enough for a figure; NaN where there is none."""

    def exact(self, places: Floats) -> Floats:
        """The same to full accuracy."""


class R0Surface:
    def __init__(self, problem: Problem, slices: list[Slice]) -> None:
        self.problem = problem
        self._trends: list[set[float]] = [set(), set()]  # the signs of R0's steps along each axis
        known = [np.zeros((0, problem.size + 2))]
        for one in slices:
            covered = np.zeros((0, 2))  # stretches of the slice that a nearer disease-free state has taken
            for points, r0 in self._disease_free_branches(one):
                along = points[:, problem.size + one.axis]
                fresh = ~((along[:, None] >= covered[:, 0]) & (along[:, None] <= covered[:, 1])).any(axis=1)
                covered = np.vstack([covered, [along.min(), along.max()]])
                known.append(points[fresh & (points[:, -2:] != 0).all(axis=1)])
                steps = np.diff(r0[fresh]) * np.sign(np.diff(along[fresh]))
                self._trends[one.axis] |= set(np.sign(steps[np.abs(steps) > _ROUNDING * r0[fresh][1:]]).tolist())
        self._known = np.vstack(known)

    def _disease_free_branches(self, one: Slice) -> list[tuple[Floats, Floats]]:
        """The points that have an R0 of their own, and that R0. The branch nearest the initial values comes first."""
        branches, found = [branch for branch in one.diagram.branches if branch.kind == "disease-free"], []
        for branch in branches:
            points = np.column_stack([branch.states, one.parameters_at(branch.parameters[:, 0])])
            own = np.isfinite(branch.R0)
            if len(branches) > 1 or not (np.diff(branch.parameters[:, 0]) > 0).all():  # some carry another's R0
                own = np.isclose(reproduction_numbers(self.problem.setting, points), branch.R0, rtol=_SAME_R0, atol=0)
            if own.sum() > 2:
                found.append((points[own], branch.R0[own]))
        return sorted(found, key=lambda pair: distance_from_initial(self.problem, pair[0]).min())

    @property
    def one_to_one(self) -> list[str]:
        return [name for name, trend in zip(self.problem.setting.ranges, self._trends, strict=True) if len(trend) == 1]

    def at(self, places: Floats) -> Floats:
        problem, numbers = self.problem, np.full(len(places), np.nan)
        if not len(self._known) or not len(places):
            return numbers
        # A parameter of exactly zero may empty a state, so go to just beside it.
        widths = np.ptp(problem.box, axis=1)
        goals = np.where(places == 0, _BESIDE_ZERO * widths * np.sign(problem.box.sum(axis=1)), places)
        starts = self._known[_nearest(self._known[:, -2:] / widths, goals / widths)]
        patterns = starts[:, : problem.size] != 0
        for pattern in {one.tobytes(): one for one in patterns}.values():
            rows, curve = (
                np.flatnonzero((patterns == pattern).all(axis=1)),
                make_equilibria(problem, problem.face(pattern)),
            )
            points = restrict(curve.layout, starts[rows])
            release_sides(problem.field)
            _carry(curve, points, goals[rows], np.zeros(points.shape[1] - 1), make_scratch(points.shape[1] - 1))
            raise_any_failure()
            arrived = np.isfinite(points).all(axis=1)
            points[:, -2:] = places[rows]
            numbers[rows[arrived]] = reproduction_numbers(problem.setting, embed(curve.layout, points[arrived]))
        return numbers

    exact = at


def _nearest(known: Floats, goals: Floats) -> np.ndarray:
    """The row of `known` that is nearest to each goal. Both are in shares of the ranges."""
    known, goals = (np.arcsinh(shares / _LOGARITHMIC_FROM) + _WHOLE_RANGE * shares for shares in (known, goals))
    return (np.sum(known**2, axis=1) - 2 * goals @ known.T).argmin(axis=1)


@compiled
def _carry(curve: Equilibria, points: Floats, goals: Floats, weights: Floats, scratch: Scratch) -> None:
    """Move each equilibrium to its goal in the plane, by strides that Newton's method can follow; or to NaN.

    The curve has only the first parameter as a coordinate, so the second is put in its register.
    """
    second = len(curve.field.outputs) + 1
    for row in range(len(points)):
        point, trial, stride = points[row], scratch.point, 1.0
        for _ in range(_MOST_STRIDES):
            if point[-2] == goals[row, 0] and point[-1] == goals[row, 1]:
                break
            first_value = goals[row, 0] - (1 - stride) * (goals[row, 0] - point[-2])
            second_value = goals[row, 1] - (1 - stride) * (goals[row, 1] - point[-1])
            copy(point[:-1], trial)
            trial[-1], curve.field.registers[second] = first_value, second_value
            if correct_holding(curve, trial, len(trial) - 1, weights, scratch):
                copy(trial, point)
                point[-2], point[-1] = first_value, second_value
                stride = min(1.0, 2 * stride)
            else:
                stride /= 2
        else:
            point[0] = np.nan
