"""The matrices F and V at disease-free states, and R0 as the spectral radius of F V^-1."""

import numpy as np

from continuation.analysis.threshold.infections import linearised
from continuation.common.arrays import Floats, Integers
from continuation.model.evaluation.field import coordinates, kinks_of
from continuation.model.expressions.graph import ALMOST_ZERO, LIMIT_OF_INFINITY, LIMIT_OF_ZERO
from continuation.model.expressions.program import Program, tabulate
from continuation.model.language.system import System
from continuation.model.setting import Setting
from continuation.model.size import is_large

_ROUNDING = 1e-9  # of an entry of F V^-1, as a share of the largest
_ENTRIES_AT_ONCE = 1_000_000  # of the matrices at many points, which bounds the memory that they take


def _assemble(system: System, varied: tuple[str, ...]) -> tuple[Program, Integers, Integers]:
    rows, count = system.derived(linearised), len(system.infected)
    entries = {i * count + j: node for i, row in enumerate(rows) for j, node in row.items()}
    program = Program(system.graph, coordinates(system, varied), [list(entries.values())])
    return program, program.registers_of(list(entries.values())), np.array(list(entries), dtype=np.int64)


def matrices(setting: Setting, points: Floats) -> tuple[Floats, Floats]:
    """F and V at each disease-free point (all states, then the parameter)."""
    system, varied, count = setting.system, tuple(setting.ranges), len(setting.system.infected)
    program, outputs, places = system.derived(_assemble, varied)
    points = points.copy()
    if system.derived(kinks_of, varied):  # the derivatives are one-sided
        points[:, system.infected] = ALMOST_ZERO
    values = np.empty((len(points), len(outputs)))
    tabulate(program.code, program.load(setting.values), points, system.size, outputs, values)
    both = np.zeros((len(points), 2 * count * count))
    both[:, places] = np.where(np.abs(values) < LIMIT_OF_ZERO, 0.0, values)
    gains, losses = both.reshape(len(points), 2, count, count).swapaxes(0, 1)
    return gains, losses


def next_generation(gains: Floats, losses: Floats) -> Floats:
    """F V^-1, for one pair of matrices or a stack. It is NaN where V is singular."""
    with np.errstate(all="ignore"):
        if losses.shape[-1] == 1:
            return np.where(losses != 0, gains / losses, np.nan)
        try:
            return np.linalg.solve(losses.swapaxes(-1, -2), gains.swapaxes(-1, -2)).swapaxes(-1, -2)
        except np.linalg.LinAlgError:
            if losses.ndim == 2:
                return np.full_like(gains, np.nan)
            return np.array([next_generation(*pair) for pair in zip(gains, losses, strict=True)])


def spectral_radius(stack: Floats) -> Floats:
    """Of each next-generation matrix; NaN for one that is infinite or has a negative entry."""
    radius = np.full(len(stack), np.nan)
    finite = np.abs(stack).max(axis=(1, 2)) < LIMIT_OF_INFINITY
    finite &= stack.min(axis=(1, 2)) >= -_ROUNDING * stack.max(axis=(1, 2))  # negative cases have no meaning
    # Only the states that new infections enter matter, and most models have one.
    entered = np.flatnonzero(stack[finite].any(axis=(0, 2)))
    small = stack[np.ix_(finite, entered, entered)]
    radius[finite] = _perron_root(small)
    return radius


def _perron_root(stack: Floats) -> Floats:
    """The largest eigenvalue of each non-negative matrix. Orders one and two have formulas, which are quicker."""
    if stack.shape[1] == 1:
        return np.abs(stack[:, 0, 0])
    if stack.shape[1] == 2:
        a, b, c, d = np.abs(stack).reshape(-1, 4).T
        return (a + d) / 2 + np.hypot((a - d) / 2, np.sqrt(b) * np.sqrt(c))
    return np.abs(np.linalg.eigvals(stack)).max(axis=1, initial=0.0)


def reproduction_numbers(setting: Setting, points: Floats) -> Floats:
    """R0 at each disease-free point; NaN where it has no finite value."""
    if setting.system.derived(is_large):
        from continuation.analysis.threshold.sparse_r0 import sparse_reproduction_numbers  # it loads SciPy

        return sparse_reproduction_numbers(setting, points)
    if len(setting.system.infected) == 1:
        ratio = next_generation(*matrices(setting, points))[:, 0, 0]
        return np.where((ratio >= 0) & (ratio < LIMIT_OF_INFINITY), ratio + 0.0, np.nan)
    chunk = max(1, _ENTRIES_AT_ONCE // len(setting.system.infected) ** 2)
    radii = [
        spectral_radius(next_generation(*matrices(setting, points[start : start + chunk])))
        for start in range(0, len(points), chunk)
    ]
    return np.concatenate(radii) if radii else np.zeros(0)
