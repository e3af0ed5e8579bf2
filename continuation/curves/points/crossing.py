"""Branch points inside a face: where two branches cross with no state absent, as symmetry makes them do."""

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.coordinates import embed
from continuation.curves.equilibria.equilibrium import Equilibria
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation
from continuation.numerics.jit import compiled
from continuation.numerics.jit.callbacks import raise_any_failure

_BESIDE = 1e-6  # in weights. So far along the branch, the matrix can be factored, and its null vectors still stand out.
_DIRECTIONS = 24  # that are tried for each dimension of a null space, where no equation gives the branches
_SLANTS = (-1.0, 0.0, 1.0)  # of each of those, along the known branch
_STEEPEST_SLANT = 1e3  # the branching equation's root is not trusted beyond this


def crossing_seeds(problem: Problem, path: EquilibriumPath, row: int, multiplicity: int, distance: float) -> Floats:
    """Equilibria, with all states, about this many weights away from the branch along the null space."""
    curve, point, weights = path.equilibria, path.track.points[row], path.track.weights[row]
    own = path.track.tangents[row] / weights
    own /= np.linalg.norm(own)
    local = Linearisation(problem, path.face, path.points[row], path.sides[row])
    random = np.random.default_rng(1)
    vectors = random.normal(size=(multiplicity + 2, len(point)))
    _towards_null_space(curve, point + _BESIDE * own * weights, weights, own, vectors)
    raise_any_failure()
    if not np.isfinite(vectors).all():
        return np.zeros((0, problem.size + 1))
    across = np.linalg.svd(vectors, full_matrices=False)[2][:multiplicity]

    if multiplicity == 1:
        slant = _slant(local, embed(curve.layout, own * weights), embed(curve.layout, across[0] * weights))
        directions = [across[0] + slant * own]
    else:
        mixtures = random.normal(size=(_DIRECTIONS * multiplicity, len(across))) @ across
        directions = [one / np.linalg.norm(one) + slant * own for one in mixtures for slant in _SLANTS]
    seeds = []
    for direction in directions:
        starts = point + np.outer([distance, -distance], direction * weights / np.abs(direction).max())
        # Hold the coordinate in which the new branch most clearly parts from the old.
        held = int(np.abs(direction - (direction @ own) * own).argmax())
        points, converged = solve_from(problem, curve, starts, held, logarithmic=False)
        seeds += list(points[converged])
    return embed(curve.layout, np.reshape(seeds, (-1, len(point))))


@compiled
def _towards_null_space(curve: Equilibria, point: Floats, weights: Floats, tangent: Floats, vectors: Floats) -> None:
    """One step of inverse iteration on each vector. They end in weights, at right angles to the tangent."""
    curve.evaluate(point, True)
    curve.factor(point, weights, tangent, curve.solver.vector)
    for k in range(len(vectors)):
        vectors[k, -1] = 0.0
        curve.solve(vectors[k])


def _slant(local: Linearisation, own: Floats, across: Floats) -> float:
    """The other branch leaves along across + slant * own: the second root of the branching equation (Keller 1977)."""
    left = local.null_vectors(local.face.blocks[0])[1]
    mixed, pure = left @ local.form(own, across), left @ local.form(across, across)
    return -pure / (2 * mixed) if abs(pure) < _STEEPEST_SLANT * abs(mixed) else 0.0
