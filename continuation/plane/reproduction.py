"""R0 anywhere in the plane."""

import numpy as np

from continuation.arrays import Floats
from continuation.core.corrector import settle
from continuation.core.curve import Scratch, make_scratch
from continuation.curves.equilibrium import Equilibria, embed, make_equilibria, restrict
from continuation.curves.faces import Atlas
from continuation.epidemic.disease_free import remoteness
from continuation.epidemic.next_generation import reproduction_numbers
from continuation.jit import compiled
from continuation.model.field import sides
from continuation.plane.slices import Slice


class Reproduction:
    """It follows the disease-free state from the nearest one that a slice has found."""

    def __init__(self, atlas: Atlas, slices: list[Slice]) -> None:
        self.atlas = atlas
        self.known = np.zeros((0, atlas.size + 2))
        self.trends: list[set[float]] = [set(), set()]  # the signs of R0's steps along each axis
        for one in slices:
            branches = [b for b in one.diagram.branches if b.kind == "disease-free" and np.isfinite(b.R0).any()]
            points = [np.column_stack([b.states, one.place(b.parameters[:, 0])]) for b in branches]
            if branches:
                best = int(np.argmin([remoteness(atlas, rows[:, :-1]).min() for rows in points]))
                r0, rows = branches[best].R0, points[best]
                self.known = np.vstack([self.known, rows[np.isfinite(r0)]])
                steps = np.diff(r0) * np.sign(np.diff(branches[best].parameters[:, 0]))
                self.trends[one.axis] |= set(np.sign(steps[np.abs(steps) > 1e-11 * r0[1:]]).tolist())

    @property
    def one_to_one(self) -> list[str]:
        """The parameters for which R0 can stand."""
        return [name for name, trend in zip(self.atlas.setting.ranges, self.trends, strict=True) if len(trend) == 1]

    def at(self, places: Floats) -> Floats:
        atlas, numbers = self.atlas, np.full(len(places), np.nan)
        if not len(self.known) or not len(places):
            return numbers
        face = atlas.face(self.known[:, : atlas.size].any(axis=0))
        curve, widths = make_equilibria(atlas, face), np.ptp(atlas.box, axis=1)
        known = self.known[(self.known[:, face.active] != 0).all(axis=1) | ~atlas.keeps_sign[face.active].any()]
        # A parameter of exactly zero may empty a state, so go to just beside it.
        beside = np.where(places == 0, 1e-13 * widths * np.sign(atlas.box.sum(axis=1)), places)
        scaled = [np.arcsinh(1e9 * p / widths) + 30 * p / widths for p in (known[:, -2:], beside)]
        nearest = (np.sum(scaled[0] ** 2, axis=1) - 2 * scaled[1] @ scaled[0].T).argmin(axis=1)
        points = restrict(curve, known[nearest])
        sides(atlas.field)[:] = 0.0
        _walk(curve, points, beside, np.zeros(points.shape[1] - 1), make_scratch(points.shape[1] - 1))
        found = np.isfinite(points).all(axis=1)
        points[:, -2:] = places
        numbers[found] = reproduction_numbers(atlas.setting, embed(curve, points[found]))
        return numbers


@compiled
def _walk(curve: Equilibria, points: Floats, goals: Floats, weights: Floats, scratch: Scratch) -> None:
    """Move each equilibrium to its goal in the plane, by strides that Newton's method can follow; or to NaN."""
    second = len(curve.field.outputs) + 1
    for row in range(len(points)):
        point, trial, stride = points[row], scratch.point, 1.0
        while (point[-2] != goals[row, 0] or point[-1] != goals[row, 1]) and stride > 1e-4:
            for k in range(len(trial)):
                trial[k] = point[k]
            trial[-1] = goals[row, 0] - (1 - stride) * (goals[row, 0] - point[-2])
            level = curve.field.registers[second] = goals[row, 1] - (1 - stride) * (goals[row, 1] - point[-1])
            value = trial[-1]
            if settle(curve, trial, len(trial) - 1, weights, scratch):
                for k in range(len(trial)):
                    point[k] = trial[k]
                point[-2], point[-1], stride = value, level, min(1.0, 2 * stride)
            else:
                stride /= 2
        if stride <= 1e-4:
            point[0] = np.nan
