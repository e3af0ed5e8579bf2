"""Newton's method onto a curve, and the tangent, weights and tests of a point that lies on it."""

import math

from continuation.common.arrays import EPSILON, Floats
from continuation.numerics.jit import compiled, kernel
from continuation.numerics.jit.lanes import Number, larger
from continuation.numerics.linear.vectors import GOLDEN_ANGLE
from continuation.numerics.loop.contract import ROUNDING, SINGULAR, Curve, Scratch, Track

CONVERGED = 3e-8  # Newton's method squares the error, so a last change of this size leaves only rounding error
MAX_ITERATIONS = 9
MOST_ROUNDING_ERROR = 1e-3  # in weights; a larger change never counts as rounding error, however small the pivot
_LEAST_CONTRACTION = 0.6  # an iteration that shrinks more slowly may be sliding towards another curve
_PIVOT_NOISE = 50 * EPSILON


@kernel
def aim(scratch: Scratch, direction: Floats, weights: Floats) -> None:
    """Make corrections perpendicular to a direction."""
    for k in range(len(direction)):
        scratch.border[k] = direction[k] / weights[k]


@kernel
def aim_normalised(scratch: Scratch, direction: Floats, weights: Floats) -> None:
    """The same, for a direction of any length."""
    aim(scratch, direction, weights)
    length = largest(scratch.border)
    for k in range(len(direction)):
        scratch.border[k] /= length


@kernel
def hold(scratch: Scratch, coordinate: int) -> None:
    """Make corrections leave one coordinate alone."""
    for k in range(len(scratch.border)):
        scratch.border[k] = 1.0 if k == coordinate else 0.0


@kernel
def largest(vector: Floats) -> Number:
    """The largest component's size; NaN if any is not finite."""
    size = poison = 0.0
    for k in range(len(vector)):
        size, poison = larger(size, abs(vector[k])), poison + 0.0 * vector[k]
    return size + poison


@kernel
def converged(change: float, pivot: float) -> bool:
    """Whether a Newton step was small enough, or no more than rounding error magnified by a small pivot."""
    return change < max(CONVERGED, min(ROUNDING / abs(pivot), MOST_ROUNDING_ERROR))


@kernel
def correct(curve: Curve, point: Floats, weights: Floats, scratch: Scratch) -> bool:
    """Move a point onto the curve, in the plane set by `aim` or `hold`. Says whether that worked."""
    change, allowed = scratch.change, 1.0
    for _ in range(MAX_ITERATIONS):
        if not curve.evaluate(point, False):
            return False
        pivot = curve.factor(point, weights, scratch.border, change)
        change[-1] = 0.0
        exact = largest(change) <= EPSILON
        curve.solve(change)
        size = largest(change)
        if exact and not size < CONVERGED:
            return True  # a nearly singular matrix would only magnify the rounding error
        done = converged(size, pivot)
        if math.isnan(pivot) or not (done or size < allowed):
            return False
        for k in range(len(point)):
            point[k] -= change[k] * weights[k]
        if done:
            return True
        allowed = _LEAST_CONTRACTION * size
    return False


@kernel
def correct_holding(curve: Curve, point: Floats, held: int, weights: Floats, scratch: Scratch) -> bool:
    """Move a nearby point onto the curve, with one coordinate held. This fills in the weights."""
    if not curve.evaluate(point, True):
        return False
    curve.weigh(point, weights)
    hold(scratch, held)
    return correct(curve, point, weights, scratch)


@compiled
def project(curve: Curve, point: Floats, held: int, weights: Floats, scratch: Scratch) -> bool:
    """`correct_holding`, for a call from Python."""
    return correct_holding(curve, point, held, weights, scratch)


@kernel
def complete_row(curve: Curve, track: Track, row: int, scratch: Scratch, find_tangent: bool) -> bool:
    """Fill in a row's weights, tangent and tests, from its point and a rough tangent whose sense is kept."""
    point, tangent, weights = track.points[row], track.tangents[row], track.weights[row]
    if not curve.evaluate(point, True):
        return False
    curve.weigh(point, weights)
    aim_normalised(scratch, tangent, weights)
    pivot = curve.factor(point, weights, scratch.border, scratch.change)
    weighted = scratch.border
    if find_tangent:
        weighted = scratch.tangent
        for k in range(len(point)):
            weighted[k] = 0.0
        weighted[-1] = 1.0
        curve.solve(weighted)
    length = largest(weighted)
    if math.isnan(pivot) or not math.isfinite(length):
        return False
    for k in range(len(point)):
        tangent[k] = weighted[k] * weights[k] / length
    track.tests[row, SINGULAR], track.noise[row, SINGULAR] = pivot, _PIVOT_NOISE
    return curve.observe(track, row)


@compiled
def complete_first_row(curve: Curve, track: Track, scratch: Scratch) -> float:
    """Of row 0, only the point is known. Returns the equations' largest relative residual there, or NaN."""
    tangent, completed = track.tangents[0], False
    # The first pass gives the weights, the second a tangent from any oblique one, and the third all the rest.
    for attempt in range(3):
        for k in range(len(tangent)):
            if attempt == 0:
                tangent[k] = 1.0
            elif attempt == 1:
                tangent[k] = track.weights[0, k] * math.cos((len(tangent) - k) * GOLDEN_ANGLE - 2.0)
        completed = complete_row(curve, track, 0, scratch, attempt > 0)
    return largest(scratch.change[:-1]) if completed else math.nan
