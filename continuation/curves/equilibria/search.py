"""The search of one face for equilibria, without those that are made by rounding error."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.equilibrium import Equilibria, make_equilibria, with_scales
from continuation.curves.equilibria.path import first_row
from continuation.curves.equilibria.roots import SAME_ROOT, Starts, solve_starts
from continuation.curves.equilibria.starts import SLICES, StartCounts, make_starts
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import sample_rates
from continuation.model.structure.patterns import linear_among
from continuation.numerics.loop.contract import SINGULAR

_MOST_STARTS = 120
_STARTS_TIMES_STATES = 4000  # a face of many states gets fewer starts
_STARTS_IF_LINEAR = 2  # for each slice; one would do, if it were sure to converge
_OTHER_SCALE = 1e3  # starts reach this far from the typical sizes; balanced sizes beyond it get starts of their own

# Further starts lie on the line through two equilibria that coexist, at these shares of the way from one to the other.
_SHARES = np.array([[-0.5], [0.3], [0.7], [1.5]])
_ROUNDS_BETWEEN = 2
_MOST_PAIRED = 8  # equilibria on one slice

# Where huge terms cancel, the small ones that decide are lost in rounding, and a point that is no equilibrium
# satisfies the equations. Such a point is both ill-conditioned and far beyond every guess at the states' sizes.
_FAR = 1e5
_ILL_CONDITIONED = 1e-6  # the smallest pivot, in equations scaled by their terms; squares cancel from 1e-8 on
_SWAMPING = 1e14  # terms that are this much larger leave no digit of the others


class FoundEquilibria(NamedTuple):
    """Rows of the present states, and then the parameter."""

    on_slices: Floats
    elsewhere: Floats


def find_equilibria(problem: Problem, face: Face, values: Floats, elsewhere: bool) -> FoundEquilibria:
    """At given values of the parameter; and, if `elsewhere`, at any others to which Newton's method leads."""
    states = len(face.active)
    if not states:
        return FoundEquilibria(values[:, None], np.zeros((0, 1)))
    curve, linear = make_equilibria(problem, face), is_linear(problem, face)
    if linear:
        count = max(min(_STARTS_IF_LINEAR, problem.effort.starts_per_slice) * len(values), SLICES)
    else:
        affordable = min(_MOST_STARTS, _STARTS_TIMES_STATES // states)
        count = max(problem.effort.starts_per_slice * len(values), affordable, SLICES)
    on_slices, others = _from_starts(problem, face, curve, values, StartCounts(count, count // 2 if elsewhere else 0))
    if not linear:
        on_slices = _with_those_between(curve, on_slices, problem.limits_on(face))

    # At the very end of its range a rate may be zero, which can make every state an equilibrium.
    levels = values.tolist()
    others = others[(others[:, -1] > min(levels)) & (others[:, -1] < max(levels))]
    return FoundEquilibria(without_spurious(problem, curve, on_slices), without_spurious(problem, curve, others))


def is_linear(problem: Problem, face: Face) -> bool:
    """If so, it has one isolated equilibrium at most, for each value of the parameter."""
    return problem.setting.system.derived(linear_among, face.present.tobytes())


def roots_near(problem: Problem, face: Face, curve: Equilibria, points: Floats) -> Floats:
    """The equilibria that Newton's method finds from some points, plainly or in logarithms, with the parameter held."""
    logarithmic = np.arange(2 * len(points)) % 2 == 1
    starts = Starts.alike(points.repeat(2, axis=0), len(face.active), logarithmic, problem.limits_on(face))
    solve_starts(curve, starts)
    return without_spurious(problem, curve, starts.points[starts.solved])


def without_spurious(problem: Problem, curve: Equilibria, points: Floats) -> Floats:
    """Of some roots, in the curve's coordinates, those that are not made by rounding error."""
    far = np.abs(points[:, :-1]) > _FAR * problem.largest_sizes[curve.layout.active]
    if not np.count_nonzero(far):
        return points
    suspects = set(far.nonzero()[0].tolist())
    return np.delete(points, [row for row in suspects if not _is_well_conditioned(curve, points[row])], axis=0)


def _is_well_conditioned(curve: Equilibria, point: Floats) -> bool:
    """Each state is weighed by its own value, so that no guess at the sizes has a say."""
    start = first_row(with_scales(curve, keeps_sign=point[:-1] != 0), point)
    return bool(abs(start.track.tests[0, SINGULAR]) > _ILL_CONDITIONED)


def is_swamped(problem: Problem, point: Floats) -> bool:
    """Whether some rate's terms have grown so huge, as exp(T) can, that those of a typical size are lost in them.

    The point has all states, then the parameter. If it is a singular root, it is one of rounding error.
    """
    typical = np.append(np.copysign(problem.setting.sizes, point[:-1]), point[-1])
    here, usual = sample_rates(problem.field, np.array([point, typical]))[1]
    return bool((here > _SWAMPING * usual).any())


def _from_starts(
    problem: Problem, face: Face, curve: Equilibria, values: Floats, counts: StartCounts
) -> FoundEquilibria:
    """Around the typical sizes, and around the balanced ones if those are far off."""

    def roots(scaled: Equilibria) -> FoundEquilibria:
        starts = make_starts(problem, scaled, problem.limits_on(face), values, counts)
        solve_starts(scaled, starts)
        points, solved, count = starts.points, starts.solved, counts.on_slices
        return FoundEquilibria(points[:count][solved[:count]], points[count:][solved[count:]])

    found, balanced = roots(curve), problem.guessed_sizes[1][face.active]
    ratios = (balanced / curve.scales.sizes).tolist()
    if max(ratios) <= _OTHER_SCALE and min(ratios) >= 1 / _OTHER_SCALE:
        return found
    more = roots(with_scales(curve, sizes=balanced))
    alike = np.abs(more.on_slices[:, None] - found.on_slices) <= SAME_ROOT * np.abs(found.on_slices)
    new = more.on_slices[~np.any(np.all(alike, axis=2), axis=1)]
    return FoundEquilibria(np.concatenate([found.on_slices, new]), np.concatenate([found.elsewhere, more.elsewhere]))


def _with_those_between(curve: Equilibria, roots: Floats, limits: Floats) -> Floats:
    """Try starts between, and beyond, equilibria that coexist: a saddle's basin is often narrow."""
    paired, logarithmic = 0, bool(curve.scales.keeps_sign.all())
    for _ in range(_ROUNDS_BETWEEN):
        between = _starts_between(roots, paired)
        if not len(between):
            break
        paired = len(roots)
        starts = Starts.alike(np.concatenate([roots, between]), len(curve.layout.active), logarithmic, limits)
        starts.solved[:paired] = True
        solve_starts(curve, starts)
        roots = starts.points[starts.solved]
    return roots


def _starts_between(roots: Floats, paired: int) -> Floats:
    """Geometric means, or plain ones where signs differ. The pairs among the first `paired` have had their turn."""
    by_level: dict[float, list[int]] = {}
    for row, value in enumerate(roots[:, -1].tolist()):
        by_level.setdefault(value, []).append(row)
    pairs = [pair for rows in by_level.values() for pair in combinations(rows[:_MOST_PAIRED], 2) if pair[1] >= paired]
    if not pairs:
        return roots[:0]
    a, b = roots[np.array(pairs).T, None]
    same_sign = a * b > 0
    ratio = np.divide(b, a, out=np.ones_like(a), where=same_sign)
    with np.errstate(over="ignore"):
        return np.where(same_sign, a * ratio**_SHARES, a + _SHARES * (b - a)).reshape(-1, roots.shape[1])
