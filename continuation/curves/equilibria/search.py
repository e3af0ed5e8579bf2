"""Where to look for equilibria: starts spread over the range and over orders of magnitude."""

from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.equilibria.equilibrium import Equilibria
from continuation.curves.equilibria.path import first_row
from continuation.curves.equilibria.roots import NOTHING, SAME_ROOT, Starts, solve_starts
from continuation.curves.faces.problem import Face, Problem
from continuation.model.evaluation.field import sample_rates
from continuation.model.structure.patterns import linear_among
from continuation.numerics.loop.contract import SINGULAR

SLICES = 12
_OTHER_SCALE = 1e3  # starts reach this far from the typical sizes; balanced sizes beyond it get starts of their own

# Where huge terms cancel, the small ones that decide are lost in rounding, and a point that is no equilibrium
# satisfies the equations. Such a point is both ill-conditioned and far beyond every guess at the states' sizes.
_FAR = 1e5
_ILL_CONDITIONED = 1e-6  # the smallest pivot, in equations scaled by their terms; squares cancel from 1e-8 on
_SWAMPING = 1e14  # terms that are this much larger leave no digit of the others


def find_equilibria(
    problem: Problem, face: Face, curve: Equilibria, values: Floats, roam: bool
) -> tuple[Floats, Floats]:
    """Equilibria at given values of the parameter; and, if `roam`, others wherever Newton's method leads.

    The second kind finds closed branches that lie between the slices.
    """
    states, limits = len(face.active), problem.limits_on(face)
    if not states:
        return values[:, None], np.zeros((0, 1))
    count = max(3 * len(values), min(120, 4000 // states))
    if linear := is_linear(problem, face):
        count = max(2 * len(values), SLICES)
    fixed, roamed = _from_starts(problem, face, curve, values, (count, count // 2 * roam))
    known = 0
    for _ in range(0 if linear else 2):
        if len(between := _between(fixed, known)):
            known, points = len(fixed), np.concatenate([fixed, between])
            more = Starts.alike(points, states, bool(curve.scales.keeps_sign.all()), limits)
            more.solved[:known] = True
            solve_starts(curve, more)
            fixed = points[more.solved]
    fixed, roamed = without_spurious(problem, curve, fixed), without_spurious(problem, curve, roamed)
    # At the very end of its range a rate may be zero, which can make every state an equilibrium.
    levels, parameter = values.tolist(), roamed[:, -1]
    return fixed, roamed[(parameter > min(levels)) & (parameter < max(levels))]


def is_linear(problem: Problem, face: Face) -> bool:
    """If so, it has one isolated equilibrium at most, for each value of the parameter."""
    return problem.setting.system.derived(linear_among, face.present.tobytes())


def roots_near(problem: Problem, face: Face, curve: Equilibria, points: Floats) -> Floats:
    """The equilibria that Newton's method finds from some points, with the parameter held."""
    logarithmic = np.arange(2 * len(points)) % 2 == 1
    starts = Starts.alike(points.repeat(2, axis=0), len(face.active), logarithmic, problem.limits_on(face))
    solve_starts(curve, starts)
    return without_spurious(problem, curve, starts.points[starts.solved])


def without_spurious(problem: Problem, curve: Equilibria, points: Floats) -> Floats:
    """Of some roots, in the curve's coordinates, those that are not made by rounding error."""
    far = np.abs(points[:, :-1]) > _FAR * problem.setting.largest_sizes[curve.layout.active]
    if not np.count_nonzero(far):
        return points
    suspects = set(far.nonzero()[0].tolist())
    return np.delete(points, [row for row in suspects if not _is_well_conditioned(curve, points[row])], axis=0)


def _is_well_conditioned(curve: Equilibria, point: Floats) -> bool:
    """Each state is weighed by its own value, so that no guess at the sizes has a say."""
    own = curve._replace(scales=curve.scales._replace(keeps_sign=point[:-1] != 0))
    return bool(abs(first_row(own, point)[1].tests[0, SINGULAR]) > _ILL_CONDITIONED)


def is_swamped(problem: Problem, point: Floats) -> bool:
    """Whether some rate's terms have grown so huge, as exp(T) can, that those of a typical size are lost in them.

    The point has all states, then the parameter. If it is a singular root, it is one of rounding error.
    """
    typical = np.append(np.copysign(problem.setting.sizes, point[:-1]), point[-1])
    here, usual = sample_rates(problem.field, np.array([point, typical]))[1]
    return bool((here > _SWAMPING * usual).any())


def _from_starts(
    problem: Problem, face: Face, curve: Equilibria, values: Floats, counts: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Around the typical sizes; and around the balanced ones, which no choice of units or initial values moves."""
    limits, balanced = problem.limits_on(face), problem.setting.balanced_sizes[face.active]
    curves, ratios = [curve], (balanced / curve.scales.sizes).tolist()
    if max(ratios) > _OTHER_SCALE or min(ratios) < 1 / _OTHER_SCALE:
        curves.append(curve._replace(scales=curve.scales._replace(sizes=balanced)))
    found = []
    for scaled in curves:
        starts = _starts(problem, scaled, limits, values, counts)
        solve_starts(scaled, starts)
        points, solved, count = starts.points, starts.solved, counts[0]
        found.append((points[:count][solved[:count]], points[count:][solved[count:]]))
    fixed, roamed = found[0]
    for more_fixed, more_roamed in found[1:]:
        fixed, roamed = np.concatenate([fixed, _not_among(more_fixed, fixed)]), np.concatenate([roamed, more_roamed])
    return fixed, roamed


def _not_among(points: Floats, known: Floats) -> Floats:
    alike = np.abs(points[:, None] - known) <= SAME_ROOT * np.abs(known)
    return points[~np.any(np.all(alike, axis=2), axis=1)]


@lru_cache(64)
def slices(low: float, high: float, inside: int = SLICES - 2) -> Floats:
    """Parameter values to search at. Two lie just inside the ends, for branches that barely enter."""
    margin = [1e-7 * min(abs(end) or (high - low) / 100, high - low) for end in (low, high)]
    return np.concatenate([spread(low, high, inside), [low + margin[0], high - margin[1]]])


@lru_cache(64)
def spread(low: float, high: float, count: int) -> Floats:
    """Values that avoid round numbers. A wide range has every other one on a logarithmic scale."""
    fractions = (np.arange(count) + 0.4142135623730951) / count
    values = low + (high - low) * fractions
    near, far = sorted((abs(low), abs(high)))
    if low * high >= 0 and far > 10 * near:
        near = near or 1e-6 * far
        values[::2] = np.copysign(near * (far / near) ** fractions[::2], low + high)
    return values


class _Design(NamedTuple):
    """What is the same for all faces of one shape. A row is a start: those on slices, then those that roam."""

    factors: Floats  # on the states' typical sizes
    fractions: Floats  # of the way between a state's bounds, should the factor lead outside them
    trusting: Flags  # a column: the starts that take the initial values
    level: Integers  # which of the parameter values each has
    held: Integers
    logarithmic: Flags
    patient: Flags


def _starts(problem: Problem, curve: Equilibria, limits: Floats, values: Floats, counts: tuple[int, int]) -> Starts:
    active, (low, high) = curve.layout.active, limits[:, :-1]
    signs = tuple(problem.signs[active].tolist())
    kinds = tuple(problem.uninfected[active].tolist()), signs, all(curve.scales.keeps_sign.tolist())
    design = _design(counts, len(values), *kinds)
    given = problem.setting.initial[active]
    states = np.where(design.trusting & (given != 0), given, curve.scales.sizes * design.factors)
    outside = (states <= low) | (states >= high)
    if np.count_nonzero(outside):
        with np.errstate(invalid="ignore"):
            within = np.where(np.isinf(high), low + np.abs(states), high - np.abs(states))
            within = np.where(np.isfinite(high - low), low + (high - low) * design.fractions, within)
            states = np.where(outside, within, states)
    levels = np.concatenate([values, spread(problem.low, problem.high, counts[1])])[design.level]
    points, solved = np.concatenate([states, levels], axis=1), np.zeros(len(states), dtype=bool)
    return Starts(points, design.held, design.logarithmic, design.patient, solved, limits)


@lru_cache(256)
def _design(
    counts: tuple[int, int], levels: int, uninfected: tuple[bool, ...], signs: tuple[float, ...], keeps_sign: bool
) -> _Design:
    """`signs` are those that the states must have, or zero. The random numbers are the same on every run."""
    states, parts = len(signs), []
    for seed, count in enumerate(counts, 1):
        random, number = np.random.default_rng(seed), np.arange(count)
        # Decades off the typical size: of all states, of the infected ones, and of each.
        overall = random.normal(size=(count, 1)) * random.choice([0, 0.5, 1, 6], (count, 1))
        infected = random.uniform(-1, 0, (count, 1)) * random.choice([1, 3, 10], (count, 1))
        own = random.normal(-0.3, 1, (count, states)) * random.choice([0.3, 0.7, 1.5, 3], (count, 1))
        free = np.where(random.random((count, states)) < random.choice([0, 0.5, 0.5], (count, 1)), -1.0, 1.0)
        trusting, roams = number % 11 == 0, seed == 2
        parts.append(
            _Design(
                factors=10.0 ** (overall + own + infected * ~np.array(uninfected)) * np.where(signs, signs, free),
                fractions=(np.abs(own) * 7.3) % 1,
                trusting=trusting[:, None],
                level=(number + levels if roams else number % levels)[:, None],
                held=np.full(count, NOTHING if roams else states),
                logarithmic=(number % 7 < (5 if keeps_sign else 3)) & (keeps_sign | ~trusting),
                patient=number % 13 == 1,
            )
        )
    return _Design._make(map(np.concatenate, zip(*parts, strict=True)))


def _between(points: Floats, known: int) -> Floats:
    """Starts between, and beyond, equilibria that coexist: a saddle's basin is often narrow.

    Pairs among the first `known` have had their turn.
    """
    by_level: dict[float, list[int]] = {}
    for row, value in enumerate(points[:, -1].tolist()):
        by_level.setdefault(value, []).append(row)
    pairs = [pair for rows in by_level.values() for pair in combinations(rows[:8], 2) if pair[1] >= known]
    if not pairs:
        return points[:0]
    a, b = points[np.array(pairs).T, None]
    same_sign = a * b > 0
    ratio = np.divide(b, a, out=np.ones_like(a), where=same_sign)
    with np.errstate(over="ignore"):
        return np.where(same_sign, a * ratio**_SHARES, a + _SHARES * (b - a)).reshape(-1, points.shape[1])


_SHARES = np.array([[-0.5], [0.3], [0.7], [1.5]])
