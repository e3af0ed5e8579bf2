"""Equilibria from poor starting points.

Positive states are solved for in logarithms, from the equations log(gains / losses) = 0. Mass-action
terms make these nearly linear, so Newton's method converges from many orders of magnitude away, and the
equilibria of smaller faces are infinitely far off. States that change sign get a damped plain Newton.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.equilibria.equilibrium import Equilibria, floor, law_row, place
from continuation.model.evaluation.field import COLUMN, GROSS, GROSS_SLOPE, RATE, ROW, evaluate, output, release_sides
from continuation.numerics.jit import bundle, compiled, kernel
from continuation.numerics.linear import lu
from continuation.numerics.loop.contract import Scratch, copy, make_scratch
from continuation.numerics.loop.corrector import converged, hold, largest

NOTHING = -1  # no coordinate is held: each step is the shortest one towards the curve
SAME_ROOT = 1e-7  # the relative distance within which two roots are one
_ITERATIONS = 40
_CLOSING_IN = 0.1  # a relative step below this, which cuts the distance to a root by as much, is converging on it
# Most starts that fail do so by chasing a root at zero or infinity, with steps that never shorten. One is given
# up after so many such steps running, this far from the typical size.
_FLIGHT, _FAR = 3, 1e3


@bundle
class Starts(NamedTuple):
    """A row for each start. Its point is moved to where Newton's method leads."""

    points: Floats
    held: Integers  # the coordinate that stays as it is
    logarithmic: Flags
    patient: Flags  # it goes on even when it seems to be running off to zero or infinity
    solved: Flags  # whether it reached an equilibrium; one that is set beforehand is left alone
    limits: Floats  # two rows; or none, to accept equilibria that are out of bounds or already found

    @classmethod
    def alike(cls, points: Floats, held: int, logarithmic: Flags | bool, limits: Floats) -> "Starts":
        flags = np.zeros((3, len(points)), dtype=bool)
        flags[0], flags[1] = logarithmic, True
        return cls(points, np.full(len(points), held), flags[0], flags[1], flags[2], limits)


@bundle
class _Room(NamedTuple):
    weights: Floats
    sizes: Floats  # of the starting point
    gross_jacobian: Floats


def solve_from(curve: Equilibria, starts: Floats, held: int, logarithmic: Flags | bool) -> tuple[Floats, Flags]:
    """Where Newton's method leads from each start with one coordinate held, and whether it converged."""
    given = Starts.alike(starts.copy(), held, logarithmic, np.zeros((0, 0)))
    solve_starts(curve, given)
    return given.points, given.solved


def solve_starts(curve: Equilibria, starts: Starts) -> None:
    unknowns = starts.points.shape[1]
    release_sides(curve.field)
    room = _Room(np.zeros(unknowns), np.zeros(unknowns), np.zeros(curve.field.jacobian.shape))
    _solve_all(curve, starts, room, make_scratch(unknowns))


@compiled
def _solve_all(curve: Equilibria, starts: Starts, room: _Room, scratch: Scratch) -> None:
    for start in range(len(starts.points)):
        if not starts.solved[start] and _solve(curve, starts, start, room, scratch):
            starts.solved[start] = not len(starts.limits) or _is_wanted(starts, start)


@kernel
def _is_wanted(starts: Starts, start: int) -> bool:
    point = starts.points[start]
    for k in range(len(point)):
        if not starts.limits[0, k] - 1e-12 * abs(point[k]) <= point[k] <= starts.limits[1, k] + 1e-12 * abs(point[k]):
            return False
    for other in range(start):
        k = len(point) - 1
        while starts.solved[other] and k >= 0 and abs(starts.points[other, k] - point[k]) <= SAME_ROOT * abs(point[k]):
            k -= 1
        if k < 0:
            return False
    return True


@kernel
def _solve(curve: Equilibria, starts: Starts, start: int, room: _Room, scratch: Scratch) -> bool:
    point, held, logarithmic = starts.points[start], starts.held[start], starts.logarithmic[start]
    last, change = len(point) - 1, scratch.change
    for k in range(last):
        room.sizes[k] = abs(point[k]) if point[k] else curve.scales.sizes[k]
    hold(scratch, last if held == NOTHING else held)
    reach, best, setbacks, stride, flight = 3.0, math.inf, 0, math.inf, 0
    patience = 3 if held == NOTHING else 1  # the way to a small closed branch zigzags
    for iteration in range(_ITERATIONS * patience):
        pivot = _linearise(curve, point, logarithmic, room, scratch)
        if math.isnan(pivot):
            setbacks += 1
            if iteration == 0 or setbacks > 8:
                return False
            for k in range(last + 1):  # outside the rates' domain: go back half way
                point[k] = (point[k] + scratch.point[k]) / 2
            continue
        change[last] = 0.0
        residual = largest(change)
        if residual < best:
            reach = min(1.5 * reach, 8.0)
        else:
            reach, setbacks = reach / 2, setbacks + 1
        best = residual
        curve.solve(change)
        if held == NOTHING:
            _shorten(curve, change, scratch.tangent)
        size = largest(change)
        done = converged(size, pivot) and residual < 1e-6
        if not math.isfinite(size) or (setbacks > 8 * patience and not done):
            return False
        flight = flight + 1 if size > max(0.9 * stride, 0.3) and _heads_out(curve, point, change, size) else 0
        if flight == _FLIGHT and not starts.patient[start]:
            return False
        stride = size
        copy(point, scratch.point)
        _move(curve, point, logarithmic, reach, room, change)
        if held != NOTHING:
            point[held] = scratch.point[held]
        if size < _CLOSING_IN and not done and held == last and _nears_a_known_root(starts, start, size):
            return False
        if done:
            _clear_noise(curve, point, room)
            return True
    return False


@kernel
def _nears_a_known_root(starts: Starts, start: int, step: float) -> bool:
    """Whether a step has ended far nearer to an earlier start's root than it was long."""
    point = starts.points[start]
    for other in range(start if len(starts.limits) else 0):
        if starts.solved[other] and starts.points[other, -1] == point[-1]:
            k = len(point) - 2
            while k >= 0 and abs(starts.points[other, k] - point[k]) <= _CLOSING_IN * step * abs(point[k]):
                k -= 1
            if k < 0:
                return True
    return False


@kernel
def _heads_out(curve: Equilibria, point: Floats, change: Floats, size: float) -> bool:
    """Whether a step leads a state that is far from its typical size further away, about as fast as any moves."""
    for k in range(len(point) - 1):
        ratio, growth = abs(point[k]) / curve.scales.sizes[k], -change[k] if point[k] > 0 else change[k]
        if (growth > 0.5 * size and ratio > _FAR) or (growth < -0.5 * size and ratio < 1 / _FAR):
            return True
    return False


@kernel
def _clear_noise(curve: Equilibria, point: Floats, room: _Room) -> None:
    """Set to zero what differs from it only by Newton's last step, or by rounding error in every equation."""
    active = curve.layout.active
    for k in range(len(active)):
        felt = floor(curve.field, active, active[k], 0.0, 1e100)
        unresolved = abs(point[k]) < 1e-9 * room.weights[k] and not curve.scales.keeps_sign[k]
        if unresolved or abs(point[k]) < 1e-13 * felt < 1e86:
            point[k] = 0.0


@kernel
def _linearise(curve: Equilibria, point: Floats, logarithmic: bool, room: _Room, scratch: Scratch) -> float:
    """Choose weights and factor the Jacobian. Returns what `Equilibria.factor` does."""
    field, active, scales = curve.field, curve.layout.active, curve.scales
    place(field, active, point)
    if not evaluate(field, field.stages.gross_jacobian if logarithmic else field.stages.jacobian):
        return math.nan
    for k in range(len(active)):
        room.weights[k] = abs(point[k])
        if not (logarithmic or scales.keeps_sign[k]):
            room.weights[k] += floor(field, active, active[k], 1e-6 * room.sizes[k], room.sizes[k])
        if not 1e-150 < room.weights[k] < 1e150:
            return math.nan
    width, sign = scales.high - scales.low, scales.low * scales.high
    near_zero = 0.0 if sign > 0 else 1e-3 if sign == 0 else 1.0
    room.weights[-1] = min(width / 4, abs(point[-1]) + near_zero * width)
    if logarithmic:
        return _factor_logarithms(curve, room, scratch)
    return curve.factor(point, room.weights, scratch.border, scratch.change)


@kernel
def _factor_logarithms(curve: Equilibria, room: _Room, scratch: Scratch) -> float:
    """Like `Equilibria.factor`, for log(gains / losses). Gains and losses add up to the gross rate."""
    field, active, columns = curve.field, curve.layout.active, curve.matrix.columns
    last = len(active)
    entries = field.entries
    for entry in range(len(entries)):
        room.gross_jacobian[entries[entry, ROW], entries[entry, COLUMN]] = field.registers[entries[entry, GROSS_SLOPE]]
    for i in range(last):
        law = curve.layout.law[i]
        if law >= 0:
            net, gross = law_row(field, curve.laws, active, law, columns[:, i])
        else:
            net, gross = output(field, active[i], RATE), output(field, active[i], GROSS)
        gains, losses = max(gross + net, 1e-13 * gross), max(gross - net, 1e-13 * gross)
        scratch.change[i], per_gain, per_loss = math.log(gains / losses), 1 / gains, 1 / losses
        for j in range(last + 1):
            column = active[j] if j < last else len(field.outputs)
            if law < 0:
                slope, gross_slope = field.jacobian[active[i], column], room.gross_jacobian[active[i], column]
            else:
                slope = columns[j, i]
                gross_slope = math.copysign(slope, field.registers[column]) if j < last else -slope
            columns[j, i] = ((gross_slope + slope) * per_gain - (gross_slope - slope) * per_loss) * room.weights[j]
    return lu.factor_bordered(curve.matrix, scratch.border)


@kernel
def _shorten(curve: Equilibria, change: Floats, tangent: Floats) -> None:
    """Take out of a Newton step its part along the curve."""
    for k in range(len(tangent)):
        tangent[k] = 0.0
    tangent[-1] = 1.0
    curve.solve(tangent)
    along = whole = 0.0
    for k in range(len(tangent)):
        along += tangent[k] * change[k]
        whole += tangent[k] * tangent[k]
    for k in range(len(tangent)):
        change[k] -= along / whole * tangent[k]


@kernel
def _move(curve: Equilibria, point: Floats, logarithmic: bool, reach: float, room: _Room, change: Floats) -> None:
    last, scales = len(point) - 1, curve.scales
    length = 3 * abs(change[last])
    for k in range(last):
        crosses = not (logarithmic or scales.keeps_sign[k])
        length = max(length, abs(change[k]) * (room.weights[k] / (abs(point[k]) + room.sizes[k]) if crosses else 1.0))
    damping = min(1.0, reach / length)
    for k in range(last):
        step = -damping * change[k]
        if logarithmic:
            point[k] *= math.exp(step if point[k] > 0 else -step)
        elif scales.keeps_sign[k]:
            point[k] *= max(1 + (step if point[k] > 0 else -step), 0.05)
        else:
            point[k] += step * room.weights[k]
    moved = point[last] - damping * change[last] * room.weights[last]
    edge = min(max(moved, scales.low), scales.high)
    point[last] = moved if moved == edge else edge + 0.3 * (point[last] - edge)
