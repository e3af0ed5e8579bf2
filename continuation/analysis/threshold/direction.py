"""The bifurcation at R0 = 1. On the centre manifold, u' = a u^2 + b u (p - p*).

a and b are equations 23 and 24 of van den Driessche and Watmough (2002). Here b follows the disease-free
state as it moves with the parameter p, and it is negative where R0 falls as p rises. u is the
infected total: the right null vector's infected entries add up to one.
"""

from typing import NamedTuple

import numpy as np

from continuation.analysis.threshold.disease_free import has_own_r0
from continuation.analysis.threshold.next_generation import reproduction_numbers
from continuation.common.arrays import Floats
from continuation.curves.equilibria.coordinates import embed
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Problem
from continuation.curves.points.invasion import Invasion, departure, has_branch, reach, senses

RESOLVED = 1e-10  # a relative change in the parameter that is clearly more than rounding error
_NEAR_ONE = 1e-3  # an R0 that is further from one at an invasion has a cause other than rounding
_ENDLESS = 1e15  # an entry of the null vector that is so many times the leader's is infinite

# How much a matters at the largest sensible prevalence, against the turnover of the infected.
_NO_STRENGTH, _INFINITE_STRENGTH = 1e-12, 1e20

# Where a gives no direction, endemic states are found at growing shares of the null vector's reach.
_LARGE_AMPLITUDES = (0.2, 0.4, 0.6, 0.8)
_AMPLITUDES_IF_ZERO = (*np.logspace(-6, -1, 16), *_LARGE_AMPLITUDES)
_AMPLITUDES_IF_INFINITE = (*np.logspace(-30, -1, 16), *_LARGE_AMPLITUDES)


class Threshold(NamedTuple):
    a: float | None  # None where the second derivative is infinite, as that of I^1.5 is
    b: float
    direction: str | None  # forward, backward or vertical; None if no endemic branch leaves
    invasion: Invasion


def threshold_at(problem: Problem, path: EquilibriumPath, row: int, invasions: list[Invasion]) -> Threshold | None:
    """The threshold, if these invasions are of a disease-free state at R0 = 1."""
    infections = [found for found in invasions if not problem.uninfected[found.leader] and senses(problem, found)]
    if not (infections and has_own_r0(problem, path)[row]):
        return None
    # Another strain may be spreading already, or the model may break an assumption that R0 rests on.
    if path.unstable[row] or not abs(reproduction_numbers(problem.setting, path.points[row][None])[0] - 1) < _NEAR_ONE:
        return None
    # Where strains reach R0 = 1 together, one backward branch is enough to make the threshold backward.
    tangent = embed(path.equilibria.layout, path.track.tangents[row])
    return max((_threshold(problem, found, tangent) for found in infections), key=lambda t: t.direction == "backward")


def _threshold(problem: Problem, found: Invasion, tangent: Floats) -> Threshold:
    """`tangent` is that of the disease-free branch: all states, then the parameter."""
    cases = found.right[~problem.uninfected].sum()
    found = found._replace(right=found.right / cases, left=found.left * cases)
    local, left, right = found.local, found.left, found.right
    involved = left != 0
    a = float(left[involved] @ local.form(right, right)[involved]) / 2
    b = float(left[involved] @ local.form(right, tangent / tangent[-1])[involved])

    relative = np.abs(right / problem.sizes)
    if not has_branch(problem, found) or relative.max() > _ENDLESS * relative[found.leader]:
        # A state that nobody leaves fills up for ever, so the null vector is infinite there and no branch starts.
        return Threshold(None, b, None, found._replace(right=np.where(problem.uninfected, np.nan, right)))
    turnover = np.abs(left * right) @ local.turnover or abs(b * local.point[-1]) or 1.0
    strength = abs(a) * reach(problem, found) / turnover
    if strength <= _NO_STRENGTH:
        return Threshold(0.0, b, _direction_of_branch(problem, found, b, _AMPLITUDES_IF_ZERO), found)
    if strength < _INFINITE_STRENGTH:
        return Threshold(a, b, "backward" if a > 0 else "forward", found)
    return Threshold(None, b, _direction_of_branch(problem, found, b, _AMPLITUDES_IF_INFINITE), found)


def _direction_of_branch(problem: Problem, found: Invasion, b: float, amplitudes: tuple[float, ...]) -> str | None:
    """The side of the threshold on which the first endemic state clearly lies."""
    critical, direction = found.local.point[-1], None
    scale = abs(critical) or problem.high - problem.low
    for amplitude in amplitudes:
        point = departure(problem, found, amplitude)
        if point is not None:
            if abs(point[-1] - critical) > RESOLVED * scale:
                return "forward" if (point[-1] - critical) * b > 0 else "backward"
            direction = "vertical"
    return direction
