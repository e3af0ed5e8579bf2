"""Newton's method onto a curve, and the survey of a point that lies on it."""

import math

from continuation.common.arrays import EPSILON, Floats
from continuation.numerics.jit import compiled, kernel
from continuation.numerics.loop.contract import ROUNDING, SINGULAR, Curve, Scratch, Track

# Newton's method squares the error, so a last change of this size leaves only rounding error.
CONVERGED = 3e-8
MAX_ITERATIONS = 9


@kernel
def aim(scratch: Scratch, direction: Floats, weights: Floats) -> None:
    """Make corrections perpendicular to a direction."""
    for k in range(len(direction)):
        scratch.border[k] = direction[k] / weights[k]


@kernel
def hold(scratch: Scratch, coordinate: int) -> None:
    """Make corrections leave one coordinate alone."""
    for k in range(len(scratch.border)):
        scratch.border[k] = 1.0 if k == coordinate else 0.0


@kernel
def largest(vector: Floats) -> float:
    """The largest component's size; NaN if any is."""
    size = 0.0
    for value in vector:
        if math.isnan(value):
            return math.nan
        size = max(size, abs(value))
    return size


@kernel
def converged(change: float, pivot: float) -> bool:
    """Whether a Newton step was small enough, or no more than rounding error magnified by a small pivot."""
    return change < max(CONVERGED, min(ROUNDING / abs(pivot), 1e-3))


@kernel
def correct(curve: Curve, point: Floats, weights: Floats, scratch: Scratch) -> bool:
    """Move a point onto the curve, in the plane set by `aim` or `hold`."""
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
        allowed = 0.6 * size  # anything slower may be sliding towards another curve
    return False


@kernel
def survey(curve: Curve, track: Track, row: int, scratch: Scratch, find_tangent: bool) -> bool:
    """Complete a row from its point and a rough tangent, whose sense is kept."""
    point, tangent, weights = track.points[row], track.tangents[row], track.weights[row]
    if not curve.evaluate(point, True):
        return False
    curve.weigh(point, weights)
    aim(scratch, tangent, weights)
    length = largest(scratch.border)
    for k in range(len(point)):
        scratch.border[k] /= length
    regularity = curve.factor(point, weights, scratch.border, scratch.change)
    weighted = scratch.border
    if find_tangent:
        weighted = scratch.tangent
        for k in range(len(point)):
            weighted[k] = 0.0
        weighted[-1] = 1.0
        curve.solve(weighted)
    length = largest(weighted)
    if math.isnan(regularity) or not math.isfinite(length):
        return False
    for k in range(len(point)):
        tangent[k] = weighted[k] * weights[k] / length
    track.tests[row, SINGULAR], track.noise[row, SINGULAR] = regularity, 50 * EPSILON
    return curve.observe(track, row)


@compiled
def inspect(curve: Curve, track: Track, scratch: Scratch) -> float:
    """Survey row 0, of which only the point is known. Returns the equations' largest relative residual, or NaN."""
    tangent, surveyed = track.tangents[0], False
    for attempt in range(3):  # for the weights, for a tangent from any oblique one, and for all the rest
        for k in range(len(tangent) if attempt < 2 else 0):
            tangent[k] = track.weights[0, k] * math.cos((len(tangent) - k) * 2.4 - 2.0) if attempt else 1.0
        surveyed = survey(curve, track, 0, scratch, attempt > 0)
    return largest(scratch.change[:-1]) if surveyed else math.nan


@compiled
def project(curve: Curve, point: Floats, held: int, weights: Floats, scratch: Scratch) -> bool:
    """Move a nearby point onto the curve, with one coordinate held."""
    return settle(curve, point, held, weights, scratch)


@kernel
def settle(curve: Curve, point: Floats, held: int, weights: Floats, scratch: Scratch) -> bool:
    if not curve.evaluate(point, True):
        return False
    curve.weigh(point, weights)
    hold(scratch, held)
    return correct(curve, point, weights, scratch)
