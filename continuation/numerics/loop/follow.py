"""The predictor-corrector loop, and its step control. Lengths are measured in the curve's weights."""

import math

from continuation.numerics.jit import compiled, kernel
from continuation.numerics.loop.arc import SAME_POINT, interpolate, passes, progress
from continuation.numerics.loop.contract import (
    SINGULAR,
    Curve,
    Frame,
    Scratch,
    Stop,
    Track,
    copy,
    distance,
    rounding_error,
    trusted,
)
from continuation.numerics.loop.corrector import aim, aim_normalised, complete_row, correct, hold
from continuation.numerics.loop.zeros import carry_signs, first_crossing, resolve

SHORTEST_STEP = 1e-11
LONGEST_STEP = 0.3
LONGEST_STRAIGHT_STEP = 0.8  # below one, so that no coordinate moves by its whole weight
BEND = 0.15  # the change in the tangent that a step aims for
STRAIGHT = 0.01  # a change in the tangent that is less than this allows the longer steps
DEVIATION = 0.004  # the distance from the predicted point that a step aims for
MIN_FACTOR = 0.5  # a step that should have been shorter than this share of itself is rejected
MAX_FACTOR = 4.0  # by which one step may exceed the last
AFTER_REJECTION = 0.3  # the factor on a step that failed or bent too much
AFTER_LEAVING = 0.4  # the factor on a step whose event lies outside the limits
VERDICTS_TO_STOP = 3  # in a row, so that a passing turn of the curve is not taken for its end

# A step goes nine tenths of the way to where a test is heading for zero, and from near by half as far again as that.
SHORT_OF_ZERO, PAST_ZERO = 0.9, 1.5
NEAR_ZERO = 0.02
CLOSEST_PAIR = 1e-4  # two zeros of one test may cancel if they are closer than this
CLEAR_OF_ROUNDING = 100  # a step towards a zero is at least so many times a point's rounding error

SLACK = 1e-9  # how far outside its limits a point may lie
AT_A_LIMIT = 1e-6  # a curve that stalls this near a limit has reached it, and one that passes it by less grazes it
_LOOK_AHEAD = 0.01  # the step with which a stalled curve looks for such a limit
_FURTHEST_AHEAD = 3.0  # in lengths of the last arc; further on, its cubic is no better than the tangent
_LEAST_BEND = 1e-12  # so that a straight line divides by no zero


@compiled
def follow(curve: Curve, frame: Frame, track: Track, scratch: Scratch) -> tuple[int, int]:
    """Follow a curve by pseudo-arclength continuation from the point in row 0, in the sense of the rough tangent there.

    Returns the number of rows written, and the value of the reason for stopping.
    """
    if frame.rough and not _correct_start(curve, track, scratch):
        return 0, Stop.STALLED.value
    if not complete_row(curve, track, 0, scratch, True):
        return 0, Stop.STALLED.value
    carry_signs(track, 0)
    for test in range(frame.first_terminal, track.tests.shape[1]):
        track.signs[0, test] = 1

    row = verdicts = 0
    leapt_from = 0  # a leap is tried once from any row but the first
    step = frame.first_step * min(frame.step_scale, 1.0)
    while row + 2 < len(track.points):
        step = min(step, max(_step_allowed_by_tests(track, row), frame.least_approach))
        if frame.crossing_leap and row > leapt_from:
            ahead = _steps_to_zero(track, row, SINGULAR) * _last_step(track, row)
            if ahead < frame.crossing_leap:
                step, leapt_from = 2 * ahead, row
        room, limited = _room(frame, track, row, step)
        if room < SLACK or step < SHORTEST_STEP:
            at_edge = _room(frame, track, row, _LOOK_AHEAD)[0] < AT_A_LIMIT
            return row + 1, Stop.EDGE.value if at_edge else Stop.STALLED.value
        step = min(step, room)

        bend = _advance(curve, frame, track, row, (step, limited), scratch)
        growth = frame.step_scale * min(BEND / bend, math.sqrt(2 * DEVIATION / (bend * step)))
        if not growth > MIN_FACTOR:
            step *= AFTER_REJECTION
            continue

        stop = Stop.EDGE.value if limited >= 0 else Stop.NO.value
        has_left_home = row > 1 and distance(track.points[row], frame.home, track.weights[row]) > SAME_POINT * step
        if has_left_home and passes(curve, track, row, frame.home, scratch):
            copy(frame.home, track.points[row + 1])
            stop = Stop.CLOSED.value if complete_row(curve, track, row + 1, scratch, True) else Stop.STALLED.value

        test = first_crossing(track, row)
        if test < 0:
            carry_signs(track, row + 1)
        else:
            fraction = resolve(curve, frame, track, row, test, scratch)
            if fraction < 1 or not _inside(frame, track, row + 1):
                step *= fraction if fraction < 1 else AFTER_LEAVING
                continue
            row += 1
        terminated = _terminated(frame, track, row)
        if terminated:
            return terminated, Stop.TERMINAL.value
        row += 1

        verdict = curve.verdict(track, row)
        verdicts = verdicts + 1 if verdict else 0
        if stop or verdicts == VERDICTS_TO_STOP:
            return row + 1, stop if stop else verdict
        longest = LONGEST_STRAIGHT_STEP if bend < STRAIGHT else LONGEST_STEP
        step = min(step * min(growth, MAX_FACTOR), longest * frame.step_scale)
    return row + 1, Stop.FULL.value


@kernel
def _correct_start(curve: Curve, track: Track, scratch: Scratch) -> bool:
    if not curve.evaluate(track.points[0], True):
        return False
    curve.weigh(track.points[0], track.weights[0])
    aim_normalised(scratch, track.tangents[0], track.weights[0])
    return correct(curve, track.points[0], track.weights[0], scratch)


@kernel
def _advance(curve: Curve, frame: Frame, track: Track, row: int, move: tuple[float, int], scratch: Scratch) -> float:
    """Predict, correct and complete the next row. Returns how much the curve bent; infinity on failure.

    The move is a length, and the coordinate that lands on its limit there, or -1.
    """
    step, limited = move
    start, tangent, weights = track.points[row], track.tangents[row], track.weights[row]
    point, new_tangent = track.points[row + 1], track.tangents[row + 1]
    for k in range(len(point)):
        point[k] = start[k] + step * tangent[k]
    aim(scratch, tangent, weights)
    if limited >= 0:
        hold(scratch, limited)
        point[limited] = frame.high[limited] if tangent[limited] > 0 else frame.low[limited]
    predicted = scratch.point
    copy(point, predicted)
    if row and limited < 0:
        _extrapolate(track, row, step, scratch)
    if not correct(curve, point, weights, scratch):
        return math.inf
    if limited >= 0:
        point[limited] = predicted[limited]

    # The bend is measured twice: by the predictor's error, and by the turn of the tangent.
    bend = 2 * max(distance(point, predicted, weights) - 3 * rounding_error(track, row), 0.0) / step
    copy(tangent, new_tangent)
    if not (bend < 1 and complete_row(curve, track, row + 1, scratch, True) and _inside(frame, track, row + 1)):
        return math.inf
    along = whole = 0.0
    for k in range(len(point)):
        along += new_tangent[k] * tangent[k] / weights[k] ** 2
        whole += (tangent[k] / weights[k]) ** 2
    for k in range(len(point)):
        bend = max(bend, abs(new_tangent[k] * whole / along - tangent[k]) / weights[k])
    return max(bend, _LEAST_BEND)


@kernel
def _extrapolate(track: Track, row: int, step: float, scratch: Scratch) -> None:
    """Move the next row's point from the tangent onto the last arc's cubic, which mostly saves a Newton iteration.

    It stays in the corrector's plane, so it leads to the same point. A cubic that says more than a bend can is ignored.
    """
    point, tangent, weights, guess = track.points[row + 1], track.tangents[row], track.weights[row], scratch.change
    ahead = step * progress(track, row - 1, row, tangent)  # in lengths of the last arc
    if not 0 < ahead < _FURTHEST_AHEAD:
        return
    interpolate(track, row - 1, row, 1 + ahead, guess, scratch.tangent)
    if not distance(guess, point, weights) < BEND * step:
        return
    along = whole = 0.0
    for k in range(len(point)):
        along += scratch.border[k] * (guess[k] - point[k]) / weights[k]
        whole += scratch.border[k] ** 2
    for k in range(len(point)):
        point[k] = guess[k] - along / whole * tangent[k]


@kernel
def _step_allowed_by_tests(track: Track, row: int) -> float:
    """Stop short of where a test is heading for zero, and then go only just past.

    Going half as far again as the secant's zero never clears both zeros of a parabola.
    """
    nearest = math.inf
    for test in range(1, track.tests.shape[1]):
        nearest = min(nearest, _steps_to_zero(track, row, test))
    if nearest < math.inf:
        nearest *= _last_step(track, row)
    if nearest > NEAR_ZERO:
        return SHORT_OF_ZERO * nearest
    return max(PAST_ZERO * nearest, CLOSEST_PAIR, CLEAR_OF_ROUNDING * rounding_error(track, row))


@kernel
def _steps_to_zero(track: Track, row: int, test: int) -> float:
    """How many more steps like the last would take a test to zero; infinity if it is not heading there."""
    if row == 0:
        return math.inf
    before, now = track.tests[row - 1, test], track.tests[row, test]
    fall = abs(before) - abs(now)
    is_heading = before * now > 0 and fall > track.noise[row, test] and trusted(track, row, test)
    return abs(now) / fall if is_heading else math.inf


@kernel
def _last_step(track: Track, row: int) -> float:
    return distance(track.points[row - 1], track.points[row], track.weights[row])


@kernel
def _room(frame: Frame, track: Track, row: int, step: float) -> tuple[float, int]:
    """The distance to the first limit that a step would clearly pass, and its coordinate; or infinity, -1."""
    room, limited = math.inf, -1
    grazing = max(min(10 * step * step, AT_A_LIMIT), SLACK * step)  # a fold may just touch the limit
    for k in range(len(frame.low)):
        speed = track.tangents[row, k]
        gap = frame.high[k] - track.points[row, k] if speed > 0 else track.points[row, k] - frame.low[k]
        overshoot = abs(speed) * step - max(gap, 0.0)
        if overshoot > grazing * track.weights[row, k] and gap / abs(speed) < room:
            room, limited = gap / abs(speed), k
    return room, limited


@kernel
def _inside(frame: Frame, track: Track, row: int) -> bool:
    for k in range(len(frame.low)):
        slack = SLACK * track.weights[row, k]
        if not frame.low[k] - slack <= track.points[row, k] <= frame.high[k] + slack:
            return False
    return True


@kernel
def _terminated(frame: Frame, track: Track, row: int) -> int:
    """The number of rows to keep if a terminal test has vanished by the next row; else zero."""
    for test in range(frame.first_terminal, track.tests.shape[1]):
        if track.signs[row + 1, test] < 0:
            last = row + 1
            while not track.crossed[last, test]:
                last -= 1
            return last + 1
    return 0
