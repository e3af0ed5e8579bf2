"""R0 anywhere in the plane."""

import numpy as np

from continuation.analysis.plane.slices import Slice
from continuation.analysis.threshold.disease_free import remoteness
from continuation.analysis.threshold.next_generation import reproduction_numbers
from continuation.common.arrays import Floats
from continuation.curves.equilibria.equilibrium import Equilibria, embed, make_equilibria, restrict
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import sides
from continuation.numerics.jit import compiled
from continuation.numerics.loop.contract import Scratch, copy, make_scratch
from continuation.numerics.loop.corrector import settle

_STRIDES = 40


class Reproduction:
    """It follows the disease-free state from the nearest one that a slice has found."""

    def __init__(self, problem: Problem, slices: list[Slice]) -> None:
        self.problem = problem
        self.known = np.zeros((0, problem.size + 2))
        self.trends: list[set[float]] = [set(), set()]  # the signs of R0's steps along each axis
        for one in slices:
            candidates = []
            for branch in (branch for branch in one.diagram.branches if branch.kind == "disease-free"):
                rows = np.column_stack([branch.states, one.place(branch.parameters[:, 0])])
                own = np.isclose(reproduction_numbers(problem.setting, rows), branch.R0, rtol=1e-9, atol=0)
                if own.sum() > 2:  # the others carry the R0 of another state
                    candidates.append((rows[own], branch.R0[own]))
            covered = np.zeros((0, 2))
            for rows, r0 in sorted(candidates, key=lambda pair: remoteness(problem, pair[0][:, :-1]).min()):
                along = rows[:, one.axis - 2]
                fresh = ~((along[:, None] >= covered[:, 0]) & (along[:, None] <= covered[:, 1])).any(axis=1)
                covered = np.vstack([covered, [along.min(), along.max()]])
                self.known = np.vstack([self.known, rows[fresh & (rows[:, -2:] != 0).all(axis=1)]])
                steps = np.diff(r0[fresh]) * np.sign(np.diff(along[fresh]))
                self.trends[one.axis] |= set(np.sign(steps[np.abs(steps) > 1e-11 * r0[fresh][1:]]).tolist())

    @property
    def one_to_one(self) -> list[str]:
        """The parameters for which R0 can stand."""
        return [name for name, trend in zip(self.problem.setting.ranges, self.trends, strict=True) if len(trend) == 1]

    def at(self, places: Floats) -> Floats:
        problem, numbers = self.problem, np.full(len(places), np.nan)
        if not len(self.known) or not len(places):
            return numbers
        # A parameter of exactly zero may empty a state, so go to just beside it.
        widths = np.ptp(problem.box, axis=1)
        beside = np.where(places == 0, 1e-13 * widths * np.sign(problem.box.sum(axis=1)), places)
        scaled = [np.arcsinh(1e9 * p / widths) + 30 * p / widths for p in (self.known[:, -2:], beside)]
        starts = self.known[(np.sum(scaled[0] ** 2, axis=1) - 2 * scaled[1] @ scaled[0].T).argmin(axis=1)]
        patterns = starts[:, : problem.size] != 0
        for pattern in np.unique(patterns, axis=0):
            rows, curve = (
                np.flatnonzero((patterns == pattern).all(axis=1)),
                make_equilibria(problem, problem.face(pattern)),
            )
            points = restrict(curve, starts[rows])
            sides(problem.field)[:] = 0.0
            _walk(curve, points, beside[rows], np.zeros(points.shape[1] - 1), make_scratch(points.shape[1] - 1))
            found = np.isfinite(points).all(axis=1)
            points[:, -2:] = places[rows]
            numbers[rows[found]] = reproduction_numbers(problem.setting, embed(curve, points[found]))
        return numbers


@compiled
def _walk(curve: Equilibria, points: Floats, goals: Floats, weights: Floats, scratch: Scratch) -> None:
    """Move each equilibrium to its goal in the plane, by strides that Newton's method can follow; or to NaN."""
    second = len(curve.field.outputs) + 1
    for row in range(len(points)):
        point, trial, stride = points[row], scratch.point, 1.0
        for _ in range(_STRIDES):
            if point[-2] == goals[row, 0] and point[-1] == goals[row, 1]:
                break
            copy(point[:-1], trial)
            trial[-1] = goals[row, 0] - (1 - stride) * (goals[row, 0] - point[-2])
            level = curve.field.registers[second] = goals[row, 1] - (1 - stride) * (goals[row, 1] - point[-1])
            value = trial[-1]
            if settle(curve, trial, len(trial) - 1, weights, scratch):
                copy(trial, point)
                point[-2], point[-1], stride = value, level, min(1.0, 2 * stride)
            else:
                stride /= 2
        else:
            point[0] = np.nan
