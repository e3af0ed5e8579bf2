"""The zeros of a curve's tests: seeing them in a step, locating them, and keeping them apart."""

import math

from continuation.numerics.jit import kernel
from continuation.numerics.loop.arc import interpolate, onto_arc
from continuation.numerics.loop.contract import SINGULAR, Curve, Frame, Scratch, Track, copy_row, distance, trusted
from continuation.numerics.loop.corrector import complete_row, largest

# Lengths along the curve, in weights.
ACCURACY = 1e-14
INSEPARABLE = 1e-9  # zeros this close are one point

_SINGULAR_DIP = 0.02  # a pivot that falls to this share of its neighbours' has touched zero
# Another test vanishes at the same point if it is below this share of its change in the step.
_TOGETHER, _TOGETHER_AT_A_CROSSING = 1e-7, 1e-3

# The shares of a step that are tried in its place.
_TOWARDS_A_CROSSING = 0.5
_SHORT_OF_A_CROSSING = 0.8  # of the way to it
_AFTER_FAILURE = 0.4
_NEARLY_ALL = 0.99

_MOST_ITERATIONS = 80
_SECANT_ITERATIONS = 25  # after which the bracket is halved
_WELL_BELOW_NOISE = 1e-3  # a test this far below its noise is zero
_LEAST_SHRINKING = 1e-3  # Anderson and Björck's factor is replaced by a half below this


@kernel
def first_crossing(track: Track, row: int) -> int:
    """The first test with a zero in the step after a row, or -1.

    One that changed sign earlier, while it was too small to be trusted, is left to `carry_signs`.
    """
    for test in range(track.tests.shape[1]):
        unchanged = track.signs[row, test] * track.tests[row, test] > 0
        if unchanged and _changes(track, row, row + 1, test) and trusted(track, row + 1, test):
            return test
    return -1


@kernel
def _changes(track: Track, row: int, end: int, test: int) -> bool:
    return track.signs[row, test] * track.tests[end, test] < 0


@kernel
def carry_signs(track: Track, row: int) -> None:
    """Fill in a row's signs. A change that no located zero explains is marked at the row where it began."""
    for test in range(track.tests.shape[1]):
        sign = track.signs[row - 1, test] if row else 0
        track.signs[row, test], track.crossed[row, test] = sign, False
        if trusted(track, row, test) and sign * track.tests[row, test] <= 0:
            began = row
            while began and (sign == 0 or sign * track.tests[began - 1, test] <= 0):
                began -= 1
            track.crossed[began, test] = sign != 0
            for since in range(began, row + 1):
                track.signs[since, test] = 1 if track.tests[row, test] > 0 else -1


@kernel
def resolve(curve: Curve, frame: Frame, track: Track, row: int, test: int, scratch: Scratch) -> float:
    """Insert the zero of a test between a row and the next, which moves down by one.

    Returns 1, or else the fraction of the step to try instead, so that each step has one event.
    """
    event, end = row + 1, row + 2
    copy_row(track, event, track, end)
    length = distance(track.points[row], track.points[end], track.weights[row])
    singular, fraction = test == SINGULAR, math.nan
    if not singular:
        fraction = _locate(curve, track, row, test, singular, scratch)
        # Where an even number of curves cross this one, the determinant touches zero without changing sign.
        regular = min(abs(track.tests[row, SINGULAR]), abs(track.tests[end, SINGULAR]))
        singular = math.isnan(fraction) or abs(track.tests[event, SINGULAR]) < _SINGULAR_DIP * regular
    if singular:
        if length > frame.crossing_step:  # the corrector is singular here, so the interpolant must do without it
            return _TOWARDS_A_CROSSING
        fraction = _locate(curve, track, row, test, singular, scratch)
    if math.isnan(fraction):
        return _AFTER_FAILURE
    if singular and length > INSEPARABLE and not largest(scratch.change[:-1]) <= frame.crossing_residual:
        return _AFTER_FAILURE  # no curves cross here: the step jumped a narrow gap between two

    together = _TOGETHER_AT_A_CROSSING if singular else _TOGETHER
    for other in range(track.tests.shape[1]):
        crosses = _changes(track, row, end, other)
        if crosses and other != test and length > INSEPARABLE:
            before, here, after = track.tests[row, other], track.tests[event, other], track.tests[end, other]
            if abs(here) > max(track.noise[event, other], together * abs(after - before)):
                shorter = _SHORT_OF_A_CROSSING * fraction if singular else _between(fraction, before, here, after)
                if shorter * length > INSEPARABLE:
                    return min(shorter, _NEARLY_ALL)
        track.crossed[event, other] = crosses
        track.signs[event, other] = -track.signs[row, other] if crosses else track.signs[row, other]
    carry_signs(track, end)
    return 1.0


@kernel
def _between(fraction: float, before: float, here: float, after: float) -> float:
    """Halfway from one zero to that of another test, whose values along the step are given."""
    if before * here <= 0:
        return fraction * (1 + before / (before - here)) / 2
    return fraction + (1 - fraction) * here / (here - after) / 2


@kernel
def _locate(curve: Curve, track: Track, row: int, test: int, singular: bool, scratch: Scratch) -> float:
    """Solve the curve's equations together with test = 0, by the method of Anderson and Björck (1973).

    The zero goes in the row after `row`. Returns how far along the step it lies, or NaN.
    """
    event, end = row + 1, row + 2
    point, tangent = track.points[event], track.tangents[event]
    length = distance(track.points[row], track.points[end], track.weights[row])
    old, at_old = 0.0, track.tests[row, test]
    new, at_new = 1.0, track.tests[end, test]
    small = abs(at_new - at_old) * ACCURACY / length
    for iteration in range(_MOST_ITERATIONS):
        secant = new - at_new * (new - old) / (at_new - at_old)
        fraction = secant if iteration < _SECANT_ITERATIONS else (old + new) / 2
        interpolate(track, row, end, fraction, point, tangent)
        if not (singular or onto_arc(curve, track, row, end, point, scratch)):
            return math.nan
        if not complete_row(curve, track, event, scratch, not singular):
            return math.nan
        value = track.tests[event, test]
        if abs(value) <= max(small, _WELL_BELOW_NOISE * track.noise[event, test]):
            break
        if value * at_new < 0:
            old, at_old = new, at_new
        else:
            shrink = 1 - value / at_new
            at_old *= shrink if shrink > _LEAST_SHRINKING else 0.5  # a test may be flat up to its zero
        new, at_new = fraction, value
        if abs(new - old) * length < ACCURACY:
            break
    return fraction
