"""Branch points on a face: where some absent states become able to invade."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.coordinates import embed, restrict
from continuation.curves.equilibria.equilibrium import make_equilibria, with_scales
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation

_NO_DRIFT = 1e-9  # as a share of its terms; the null vector itself is known to about this
_ROUNDING = 1e-13  # of an entry of the null vector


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
        return invaders.item(self.right[invaders].argmax())


def invasion(local: Linearisation, block: int) -> Invasion:
    """Working block by block keeps apart strains that reach their thresholds together."""
    face, states = local.face, local.face.blocks[block]
    right, left = local.eigenvectors(states)
    right = np.where(face.present, 0.0, right)
    right *= np.sign(right[np.abs(right).argmax()])
    if len(face.blocks) > 2:
        others = ~face.present & ~face.sinks
        others[states] = False
        downstream = np.flatnonzero(others & face.links.downstream(states[0]))
        upstream = np.flatnonzero(others & face.links.upstream(states[0]))
        right[downstream] = -local.solve(downstream, local.reduced @ right)[downstream]
        left = left - local.solve_left(upstream, left @ local.reduced)
    right /= np.abs(right).sum()
    response = -local.solve(face.blocks[0], local.reduced @ right)  # of the present states
    if len(local.laws.pivots):
        response[local.laws.pivots] -= local.law_weights @ right
    return Invasion(local, block, right + response, left / (left @ right))


def senses(problem: Problem, found: Invasion) -> list[int]:
    """The signs with which the null vector leads to states within their bounds."""
    entries = zip(found.right.tolist(), problem.signs.tolist(), found.local.face.present.tolist(), strict=True)
    inward = [entry * sign for entry, sign, present in entries if not present]
    return [sense for sense in (1, -1) if not any(sense * entry < -_ROUNDING for entry in inward)]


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
    change, terms = local.jacobian @ found.right, abs(local.jacobian) @ np.abs(found.right)
    totals = (local.law_weights, local.face.sinks.astype(float))
    return all(np.all(np.abs(weights @ change) <= _NO_DRIFT * (abs(weights) @ terms)) for weights in totals)


def reach(problem: Problem, found: Invasion) -> float:
    """The multiple of the null vector that changes some state by its own size."""
    sizes = problem.pooled(np.abs(found.local.point[: problem.size]))
    sizes = np.where(problem.keeps_sign & (sizes != 0), sizes, sizes + problem.sizes)
    return float(1 / np.abs(found.right / sizes).max())


def nudged(problem: Problem, found: Invasion, amplitude: float) -> Floats:
    """The branch point, moved along the null vector by this fraction of its reach."""
    point = found.local.point.copy()
    states = point[: problem.size]
    states += found.right * amplitude * reach(problem, found)
    if problem.is_large:  # far from where the invasion starts, the null vector is rounding error
        states[states * problem.signs < 0] = 0.0
    # A state that is fed only by products of invaders has no part in the null vector.
    unfed = invaded_face(problem, found).present & problem.keeps_sign & (problem.pooled(np.abs(states)) == 0)
    states[unfed] = amplitude**2 * problem.sizes[unfed]
    return point


def departure(problem: Problem, found: Invasion, amplitude: float) -> Floats | None:
    """An equilibrium on the new branch, at this fraction of its reach. It may lie outside the range."""
    face, width = invaded_face(problem, found), problem.high - problem.low
    curve = with_scales(make_equilibria(problem, face), low=problem.low - width, high=problem.high + width)
    start = restrict(curve.layout, nudged(problem, found, amplitude))
    for logarithmic in (False, True):
        points, converged = solve_from(
            problem, curve, start[None], curve.layout.coordinate.item(found.leader), logarithmic
        )
        if converged[0]:
            return embed(curve.layout, points[0])
    return None
