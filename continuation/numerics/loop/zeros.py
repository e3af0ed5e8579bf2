"""The zeros of a curve's tests: seeing them in a step, locating them, and keeping them apart."""

import math

from continuation.numerics.jit import kernel
from continuation.numerics.loop.arc import interpolate, onto_arc
from continuation.numerics.loop.contract import SINGULAR, Curve, Scratch, Track, copy_row, distance, trusted
from continuation.numerics.loop.corrector import largest, survey

# Lengths along the curve, in weights.
ACCURACY = 1e-14
INSEPARABLE = 1e-9  # zeros this close are one point
# The corrector is singular where curves cross. Over a step this short the interpolant needs no correction.
EXACT_INTERPOLATION = 1e-3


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
            new_sign, back = 1 if track.tests[row, test] > 0 else -1, row
            while back and (sign == 0 or sign * track.tests[back - 1, test] <= 0):
                back -= 1
            track.crossed[back, test] = sign != 0
            for since in range(back, row + 1):
                track.signs[since, test] = new_sign


@kernel
def resolve(curve: Curve, track: Track, row: int, test: int, scratch: Scratch) -> float:
    """Insert the zero of a test between a row and the next, which moves down by one.

    Returns 1, or else the fraction of the step to try instead, so that each step has one event.
    """
    event, end = row + 1, row + 2
    copy_row(track, event, end)
    length = distance(track.points[row], track.points[end], track.weights[row])
    singular, fraction = test == SINGULAR, math.nan
    if not singular:
        fraction = _locate(curve, track, row, test, singular, scratch)
        # Where an even number of curves cross this one, the determinant touches zero without changing sign.
        regular = min(abs(track.tests[row, SINGULAR]), abs(track.tests[end, SINGULAR]))
        singular = math.isnan(fraction) or abs(track.tests[event, SINGULAR]) < 0.02 * regular
    if singular:
        if length > EXACT_INTERPOLATION:
            return 0.5
        fraction = _locate(curve, track, row, test, singular, scratch)
    if math.isnan(fraction):
        return 0.4
    if singular and length > INSEPARABLE and largest(scratch.change[:-1]) > 1e-13:
        return 0.4  # no curves cross here: the step jumped a narrow gap between two
    for other in range(track.tests.shape[1]):
        crosses = _changes(track, row, end, other)
        if crosses and other != test and length > INSEPARABLE:
            before, here, after = track.tests[row, other], track.tests[event, other], track.tests[end, other]
            if abs(here) > max(track.noise[event, other], (1e-3 if singular else 1e-7) * abs(after - before)):
                shorter = 0.8 * fraction if singular else _between(fraction, before, here, after)
                if shorter * length > INSEPARABLE:
                    return min(shorter, 0.99)
        track.crossed[event, other], track.signs[event, other] = crosses, track.signs[row, other]
    for other in range(track.tests.shape[1]):
        if track.crossed[event, other]:
            track.signs[event, other] = -track.signs[row, other]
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
    """Solve the curve's equations together with test = 0, by the method of Anderson and Björck (1973)."""
    event, end = row + 1, row + 2
    point, tangent = track.points[event], track.tangents[event]
    length = distance(track.points[row], track.points[end], track.weights[row])
    old, new, at_old, at_new = 0.0, 1.0, track.tests[row, test], track.tests[end, test]
    small = abs(at_new - at_old) * ACCURACY / length
    for iteration in range(80):
        fraction = new - at_new * (new - old) / (at_new - at_old) if iteration < 25 else (old + new) / 2
        interpolate(track, row, end, fraction, point, tangent)
        if not (singular or onto_arc(curve, track, row, end, point, scratch)):
            return math.nan
        if not survey(curve, track, event, scratch, not singular):
            return math.nan
        value = track.tests[event, test]
        if abs(value) <= max(small, 1e-3 * track.noise[event, test]):
            break
        if value * at_new < 0:
            old, at_old = new, at_new
        else:
            shrink = 1 - value / at_new
            at_old *= shrink if shrink > 1e-3 else 0.5  # a test may be flat up to its zero
        new, at_new = fraction, value
        if abs(new - old) * length < ACCURACY:
            break
    return fraction
