"""Branch points inside a face: where two branches cross with no state absent, as symmetry makes them do."""

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.equilibrium import embed
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.problem import Problem
from continuation.curves.points.local import Linearisation


def crossing_seeds(problem: Problem, path: EquilibriumPath, row: int, multiplicity: int, distance: float) -> Floats:
    """Equilibria, with all states, about this many weights away from the branch along the null space."""
    track, curve = path.track, path.curve
    point, weights = track.points[row], track.weights[row]
    own = track.tangents[row] / weights
    own /= np.linalg.norm(own)
    local = Linearisation(problem, path.face, path.points[row], path.sides[row])
    right, left = _null_space(local, weights, multiplicity)
    across = np.linalg.svd(right - np.outer(right @ own, own), full_matrices=False)[2][:multiplicity]
    if multiplicity == 1:
        directions = [_other_tangent(local, path, left, (own * weights, across[0] * weights)) / weights]
    else:
        directions = list(np.random.default_rng(1).normal(size=(24 * multiplicity, multiplicity)) @ across)
        directions = [d / np.linalg.norm(d) + slant * own for d in directions for slant in (-1.0, 0.0, 1.0)]
    seeds = []
    for direction in directions:
        starts = point + np.outer([distance, -distance], direction * weights / np.abs(direction).max())
        # Hold the coordinate in which the new branch most clearly parts from the old.
        held = int(np.abs(direction - (direction @ own) * own).argmax())
        points, converged = solve_from(curve, starts, held, False)
        seeds += list(points[converged])
    return embed(curve, np.reshape(seeds, (-1, len(point))))


def _null_space(local: Linearisation, weights: Floats, multiplicity: int) -> tuple[Floats, Floats]:
    """The right null vectors, in weights, of the Jacobian by states and parameter; and one left vector."""
    face, active = local.face, local.face.active
    matrix = np.column_stack([local.jacobian[:, active], local.by_parameter])
    matrix[face.laws.pivots] = np.column_stack([face.laws.weights[:, active], -local.totals_by_parameter])
    matrix = matrix[active] * weights
    sizes = np.maximum(np.abs(matrix).max(axis=1), local.gross[active])
    sizes[sizes == 0] = 1.0
    left, _, right = np.linalg.svd(matrix / sizes[:, None])
    combination = np.zeros(len(local.jacobian))
    combination[active] = left[:, -1] / sizes
    combination[face.laws.pivots] = 0.0
    return right[-multiplicity - 1 :], combination


def _other_tangent(local: Linearisation, path: EquilibriumPath, left: Floats, basis: tuple[Floats, Floats]) -> Floats:
    """The second root of the algebraic branching equation (Keller 1977); the first is the path's own."""
    own, across = (embed(path.curve, vector) for vector in basis)
    mixed, pure = left @ local.form(own, across), left @ local.form(across, across)
    slant = -pure / (2 * mixed) if abs(pure) < 1e3 * abs(mixed) else 0.0
    return basis[1] + slant * basis[0]
