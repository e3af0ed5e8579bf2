"""The ends that a curve of equilibria only approaches: where some states vanish, or run off to infinity."""

import math
from typing import NamedTuple

from continuation.curves.equilibria.coordinates import Layout, Scales
from continuation.numerics.jit import compiled, kernel
from continuation.numerics.loop.contract import Frame, Stop, Track, copy_row
from continuation.numerics.loop.tracks import HalfCurve

MOVING = 0.05  # a state whose relative speed is above this takes a real part in the curve's motion
AT_ZERO = 1e-11  # a parameter that ends within this share of its range from zero is zero

# A state that still grows at so many times its typical size is on its way to infinity.
FAR_AT_ZERO = 3.0  # if the parameter has reached zero, where a rate such as 1/p has its pole
FAR_IF_SETTLED = 1e9  # if the parameter has come to rest
FAR = 1e40


class EndCriteria(NamedTuple):
    still: float  # a relative speed that counts as none
    tiny: float  # the share of its typical size below which a falling state may be vanishing
    far: float  # the multiple of it above which a rising one diverges


@kernel
def trend_of_states(layout: Layout, scales: Scales, track: Track, row: int, criteria: EndCriteria) -> int:
    """The value of DIVERGING; of VANISHING, if some states head for zero and the others stand still; or of NO."""
    _flag_falling_families(layout, scales, track, row, criteria.tiny)
    vanishing = others_move = False
    for k in range(len(layout.active)):
        speed = _speed(track, row, k)
        if speed > MOVING and abs(track.points[row, k]) > criteria.far * scales.sizes[k]:
            return Stop.DIVERGING.value
        if layout.falling[layout.family[k]]:
            vanishing = True
        elif abs(speed) > criteria.still:
            others_move = True
    return Stop.VANISHING.value if vanishing and not others_move else Stop.NO.value


@kernel
def _speed(track: Track, row: int, k: int) -> float:
    """How fast a state moves away from zero, in weights."""
    return track.tangents[row, k] / math.copysign(track.weights[row, k], track.points[row, k])


@kernel
def _flag_falling_families(layout: Layout, scales: Scales, track: Track, row: int, tiny: float) -> None:
    """Mark in the layout each family that has a tiny member that falls."""
    for family in range(len(layout.falling)):
        layout.falling[family] = False
    for k in range(len(layout.active)):
        if scales.keeps_sign[k] and _speed(track, row, k) < -MOVING and track.weights[row, k] < tiny * scales.sizes[k]:
            layout.falling[layout.family[k]] = True


def with_vanished_end(layout: Layout, scales: Scales, half: HalfCurve, frame: Frame) -> HalfCurve:
    """The same with a last row at which the falling states are zero. The rest have settled, so a line leads there."""
    _write_end(layout, scales, half.room, half.length, frame)
    return HalfCurve(half.room, half.length + 1, Stop.VANISHING)


@compiled
def _write_end(layout: Layout, scales: Scales, track: Track, row: int, frame: Frame) -> None:
    copy_row(track, row - 1, track, row)
    for test in range(track.crossed.shape[1]):
        track.crossed[row, test] = False
    states = len(layout.active)
    point, tangent = track.points[row], track.tangents[row]
    _flag_falling_families(layout, scales, track, row, math.inf)
    fastest = 0
    for k in range(states):
        if _speed(track, row, k) < _speed(track, row, fastest):
            fastest = k
    length = -point[fastest] / tangent[fastest]
    for k in range(len(point)):
        point[k] += length * tangent[k]
        if k < states:
            is_zero = layout.falling[layout.family[k]]
        else:
            is_zero = abs(point[k]) <= AT_ZERO * (frame.high[k] - frame.low[k]) < math.inf
        point[k] = min(max(0.0 if is_zero else point[k], frame.low[k]), frame.high[k])
