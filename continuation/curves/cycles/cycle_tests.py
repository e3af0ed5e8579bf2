"""The test functions along a branch of cycles, and what is recorded of each cycle."""

import math

from continuation.common.arrays import Floats
from continuation.curves.cycles.measures import CycleOptions, OrbitMeasures
from continuation.curves.cycles.products import clipped
from continuation.curves.cycles.transform import StateTransform, move_to
from continuation.numerics.jit import compiled, kernel
from continuation.numerics.loop.contract import Track, make_track

# The tests: the loop's own; two that change sign where a multiplier passes 1 and -1; the logarithm of the modulus of
# each multiplier but the trivial one, first those of the coordinates and then those of the absent states; the parameter
# less each chosen value; and the room to the bounds. Without the two signs, a multiplier that goes from above 1 to
# below -1 in one step would not be seen.
PAST_ONE, PAST_MINUS_ONE, MULTIPLIERS = 1, 2, 3
# The record: the trivial multiplier; an estimate of the multipliers' error; the most pieces that any interval needs;
# the amplitude; the least speed; and then each multiplier's log modulus, and each argument.
TRIVIAL, DRIFT, COARSENESS, AMPLITUDE, SLOWEST, SPECTRUM = range(6)

TRUSTED_DRIFT = 1e-4  # with any more, a point gets no label
REAL = 1e-5  # a multiplier within this angle of the real axis is real
_MAX_TEST = 20.0  # so that huge and tiny multipliers do not hold the steps back
_NOISE_PER_DRIFT, _MIN_NOISE = 3, 1e-10  # of a multiplier's test


def cycle_track(rows: int, unknowns: int, multipliers: int, options: CycleOptions) -> Track:
    return make_track(rows, unknowns, MULTIPLIERS + multipliers + len(options.chosen) + 1, SPECTRUM + 2 * multipliers)


@kernel
def write_tests(
    options: CycleOptions, transform: StateTransform, measures: OrbitMeasures, track: Track, row: int
) -> None:
    """Complete a row whose record has the multipliers and their drift."""
    point, tests, noise, record = track.points[row], track.tests[row], track.noise[row], track.records[row]
    record[AMPLITUDE], record[COARSENESS] = measures.amplitude[0], 0.0
    for pieces in measures.refinement:
        record[COARSENESS] = max(record[COARSENESS], pieces)
    count = (len(record) - SPECTRUM) // 2
    logs, angles = record[SPECTRUM : SPECTRUM + count], record[SPECTRUM + count :]
    tests[PAST_ONE], tests[PAST_MINUS_ONE] = _past(logs, angles, 0.0), _past(logs, angles, math.pi)
    for k in range(count):
        tests[MULTIPLIERS + k] = clipped(logs[k], _MAX_TEST)
    for test in range(PAST_ONE, MULTIPLIERS + count):
        noise[test] = _NOISE_PER_DRIFT * record[DRIFT] + _MIN_NOISE
    for k, value in enumerate(options.chosen):
        tests[MULTIPLIERS + count + k], noise[MULTIPLIERS + count + k] = point[-1] - value, 0.0
    tests[-1], noise[-1] = _room_to_bounds(options.bounds, transform, point), 0.0


@compiled
def complete_tests(options: CycleOptions, transform: StateTransform, measures: OrbitMeasures, track: Track) -> None:
    """`write_tests` in the first row, for callers in Python."""
    write_tests(options, transform, measures, track, 0)


@kernel
def _past(logs: Floats, angles: Floats, angle: float) -> float:
    """How near a multiplier is to 1 or -1, which is given by its angle; negative if an odd number lie beyond that."""
    nearest, sign = 1.0, 1.0
    for k in range(len(logs)):
        turn = abs(angles[k]) - angle
        nearest = min(nearest, math.hypot(logs[k], turn))
        if abs(turn) < REAL and logs[k] > 0:
            sign = -sign
    return sign * nearest


@kernel
def _room_to_bounds(bounds: Floats, transform: StateTransform, point: Floats) -> float:
    """The least distance of any node from a bound, in typical sizes, and at most one."""
    least = 1.0
    if not bounds.shape[1]:
        return least
    for start in range(0, len(point) - 2, len(transform.free)):
        move_to(transform, point[start:])
        for state in range(bounds.shape[1]):
            value, size = transform.field.registers[state], bounds[2, state]
            least = min(least, (value - bounds[0, state]) / size, (bounds[1, state] - value) / size)
    return least
