"""Branch points on a face: where some absent states become able to invade."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.equilibrium import embed, make_equilibria, restrict
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.problem import Face, Problem
from continuation.curves.points.local import Linearisation

_NO_DRIFT = 1e-9  # as a share of its terms; the null vector itself is known to about this


class Invasion(NamedTuple):
    """The null vectors at such a point. The absent entries of `right` add up to one in size, and left @ right = 1."""

    local: Linearisation
    block: int  # which of the face's blocks has the zero eigenvalue
    right: Floats
    left: Floats

    @property
    def leader(self) -> int:
        """The invading state that grows most. Its entry of `right` is positive."""
        invaders = self.local.face.blocks[self.block]
        return int(invaders[self.right[invaders].argmax()])


def invasion(local: Linearisation, block: int) -> Invasion:
    """Working block by block keeps apart strains that reach their thresholds together."""
    face, states = local.face, local.face.blocks[block]
    right, left = local.eigenvectors(states)
    right = np.where(face.present, 0.0, right)
    right *= np.sign(right[np.abs(right).argmax()])
    if len(face.blocks) > 2:
        others = ~face.present & ~face.sinks
        others[states] = False
        downstream = np.flatnonzero(others & face.drives[:, states[0]])
        upstream = np.flatnonzero(others & face.drives[states[0]])
        right[downstream] = -local.solve(downstream, local.reduced @ right)[downstream]
        left = left - local.solve_left(upstream, left @ local.reduced)
    right /= np.abs(right).sum()
    response = -local.solve(face.blocks[0], local.reduced @ right)
    if len(face.laws.pivots):
        response[face.laws.pivots] -= face.laws.weights @ right
    return Invasion(local, block, right + response, left / (left @ right))


def senses(problem: Problem, found: Invasion) -> list[int]:
    """The signs with which the null vector leads to states within their bounds."""
    entries = zip(found.right.tolist(), problem.signs.tolist(), found.local.face.present.tolist(), strict=True)
    inward = [entry * sign for entry, sign, present in entries if not present]
    return [sense for sense in (1, -1) if not any(sense * entry < -1e-13 for entry in inward)]


def invaded_face(problem: Problem, found: Invasion) -> Face:
    present = found.local.face.present.copy()
    present[found.local.face.blocks[found.block]] = True
    return problem.face(present)


def has_branch(problem: Problem, found: Invasion) -> bool:
    """Whether equilibria can lie along the null vector. In a closed population, cases change the totals for good."""
    local = found.local
    if not invaded_face(problem, found).inhabitable:
        return False
    if not local.face.totals.extra:
        return True
    totals = np.vstack([local.face.laws.weights, local.face.sinks])
    drift, size = totals @ local.jacobian @ found.right, np.abs(totals) @ np.abs(local.jacobian) @ np.abs(found.right)
    return bool((np.abs(drift) <= _NO_DRIFT * size).all())


def reach(problem: Problem, found: Invasion) -> float:
    """The multiple of the null vector that changes some state by its own size."""
    states = found.local.point[: problem.size]
    sizes = np.where(problem.keeps_sign & (states != 0), np.abs(states), np.abs(states) + problem.sizes)
    return float(1 / np.abs(found.right / sizes).max())


def nudged(problem: Problem, found: Invasion, amplitude: float) -> Floats:
    """The branch point, moved along the null vector by this fraction of its reach."""
    point = found.local.point.copy()
    states = point[: problem.size]
    states += found.right * amplitude * reach(problem, found)
    # A state that is fed only by products of invaders has no part in the null vector.
    unfed = invaded_face(problem, found).present & problem.keeps_sign & (states == 0)
    states[unfed] = amplitude**2 * problem.sizes[unfed]
    return point


def departure(problem: Problem, found: Invasion, amplitude: float) -> Floats | None:
    """An equilibrium on the new branch, at this fraction of its reach. It may lie outside the range."""
    face = invaded_face(problem, found)
    curve, width = make_equilibria(problem, face), problem.high - problem.low
    curve = curve._replace(scales=curve.scales._replace(low=problem.low - width, high=problem.high + width))
    start = nudged(problem, found, amplitude)
    held = int(np.searchsorted(face.active, found.leader))
    starts = np.tile(restrict(curve, start), (2, 1))
    points, converged = solve_from(curve, starts, held, np.array([False, True]))
    return embed(curve, points[converged.argmax()]) if converged.any() else None
