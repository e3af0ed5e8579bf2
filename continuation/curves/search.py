"""Where to look for equilibria: starts spread over the range and over orders of magnitude."""

from functools import cache
from itertools import combinations

import numpy as np

from continuation.arrays import Flags, Floats
from continuation.curves.equilibrium import Equilibria, embed
from continuation.curves.faces import Atlas
from continuation.curves.roots import NOTHING, solve_from

SLICES = 12


def find_equilibria(atlas: Atlas, curve: Equilibria, values: Floats, roam: bool) -> tuple[Floats, Floats]:
    """Equilibria at given values of the parameter; and, if `roam`, others wherever Newton's method leads.

    The second kind finds closed branches that lie between the slices.
    """
    states = len(curve.layout.active)
    if not states:
        return values[:, None], np.zeros((0, 1))
    count = max(3 * len(values), min(120, 4000 // states))
    starts, logarithmic = _starts(atlas, curve, count, seed=1)
    starts[:, -1] = np.resize(values, count)
    fixed = _distinct(_solved(atlas, curve, starts, states, logarithmic))
    for _ in range(2):
        between = _between(fixed)
        more = _solved(atlas, curve, between, states, bool(curve.scales.keeps_sign.all()))
        known, fixed = len(fixed), _distinct(np.vstack([fixed, more]))
        if len(fixed) == known:
            break
    if not roam:
        return fixed, fixed[:0]
    starts, logarithmic = _starts(atlas, curve, count // 2, seed=2)
    starts[:, -1] = spread(atlas.low, atlas.high, count // 2)
    roamed = _solved(atlas, curve, starts, NOTHING, logarithmic)
    # At the very end of its range a rate may be zero, which can make every state an equilibrium.
    return fixed, roamed[(roamed[:, -1] > values.min()) & (roamed[:, -1] < values.max())]


def slices(low: float, high: float, inside: int = SLICES - 2) -> Floats:
    """Parameter values to search at. Two lie just inside the ends, for branches that barely enter."""
    margin = [1e-7 * min(abs(end) or (high - low) / 100, high - low) for end in (low, high)]
    return np.concatenate([spread(low, high, inside), [low + margin[0], high - margin[1]]])


def spread(low: float, high: float, count: int) -> Floats:
    """Values that avoid round numbers. A wide range has every other one on a logarithmic scale."""
    fractions = (np.arange(count) + 0.4142135623730951) / count
    values = low + (high - low) * fractions
    near, far = sorted((abs(low), abs(high)))
    if low * high >= 0 and far > 10 * near:
        near = near or 1e-6 * far
        values[::2] = np.copysign(near * (far / near) ** fractions[::2], low + high)
    return values


def _starts(atlas: Atlas, curve: Equilibria, count: int, seed: int) -> tuple[Floats, Flags]:
    active = curve.layout.active
    overall, infected, own, signs = _random_starts(count, len(active), seed)
    low, high = atlas.setting.bounds[:, active]
    logarithmic = np.arange(count) % 7 < (5 if curve.scales.keeps_sign.all() else 3)
    exponents = overall + own + infected * ~atlas.uninfected[active]
    states = curve.scales.sizes * 10.0**exponents * np.where(atlas.signed[active], signs, np.where(high > 0, 1, -1))
    given = atlas.setting.initial[active]
    trusting = np.arange(count) % 11 == 0
    states[trusting] = np.where(given != 0, given, states[trusting])
    logarithmic[trusting] &= curve.scales.keeps_sign.all()
    outside = (states <= low) | (states >= high)
    if outside.any():
        with np.errstate(invalid="ignore"):
            fraction = (np.abs(own) * 7.3) % 1
            within = np.where(np.isinf(high), low + np.abs(states), high - np.abs(states))
            states = np.where(outside, np.where(np.isfinite(high - low), low + (high - low) * fraction, within), states)
    return np.column_stack([states, np.zeros(count)]), logarithmic


@cache
def _random_starts(count: int, states: int, seed: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Decades off the typical size: of all states, of the infected ones, and of each; and signs."""
    random = np.random.default_rng(seed)
    overall = random.normal(size=(count, 1)) * random.choice([0, 0.5, 1, 6], (count, 1))
    infected = random.uniform(-1, 0, (count, 1)) * random.choice([1, 3, 10], (count, 1))
    own = random.normal(-0.3, 1, (count, states)) * random.choice([0.3, 0.7, 1.5, 3], (count, 1))
    signs = np.where(random.random((count, states)) < random.choice([0, 0.5, 0.5], (count, 1)), -1.0, 1.0)
    return overall, infected, own, signs


def _solved(atlas: Atlas, curve: Equilibria, starts: Floats, held: int, logarithmic: Flags | bool) -> Floats:
    points, found = solve_from(curve, starts, held, logarithmic)
    return points[found][atlas.allows(embed(curve, points[found]))]


def _distinct(points: Floats) -> Floats:
    gaps = np.abs(points[:, None] - points[None]) <= 1e-7 * np.abs(points[:, None])
    return points[~np.tril(gaps.all(axis=2), -1).any(axis=1)]


def _between(points: Floats) -> Floats:
    """Starts between, and beyond, equilibria that coexist: a saddle's basin is often narrow."""
    starts = []
    for value in np.unique(points[:, -1]):
        for a, b in combinations(points[points[:, -1] == value][:8], 2):
            same_sign = a * b > 0
            ratio = np.divide(b, a, out=np.ones_like(a), where=same_sign)
            with np.errstate(over="ignore"):
                starts += [np.where(same_sign, a * ratio**t, a + t * (b - a)) for t in (-0.5, 0.3, 0.7, 1.5)]
    return np.reshape(starts, (-1, points.shape[1]))
