"""Equilibria from poor starting points, by Newton's method with a trust region.

Positive states are solved for in logarithms, from the equations log(gains / losses) = 0. Mass-action
terms make these nearly linear, so Newton's method converges from many orders of magnitude away, and the
equilibria of smaller faces are infinitely far off. States that change sign get a damped plain Newton.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.equilibria.coordinates import (
    NEVER_NOTICED,
    all_keep_their_signs,
    find_noticeable_changes,
    measure_states,
    place,
    weigh_states,
)
from continuation.curves.equilibria.equilibrium import Equilibria, factor_with_border, write_law_row
from continuation.curves.faces.problem import ON_A_BOUND
from continuation.model.evaluation.field import COLUMN, GROSS, GROSS_SLOPE, RATE, evaluate, output, release_sides, slope
from continuation.numerics.jit import bundle, compiled, kernel
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.linear.entries import add, clear
from continuation.numerics.loop.contract import Scratch, copy
from continuation.numerics.loop.corrector import converged, hold, largest

NOTHING = -1  # no coordinate is held: each step is the shortest one towards the curve
SAME_ROOT = 1e-7  # the relative distance within which two roots are one

_MOST_ITERATIONS = 40
_MOST_SETBACKS = 8  # steps that raise the residual, or leave the rates' domain
_PATIENCE_IF_FREE = 3  # the factor on both if nothing is held, since the way to a small closed branch zigzags
_SMALL_RESIDUAL = 1e-6  # relative; above it a short step only shows a steep slope, and no root
_CLOSING_IN = 0.1  # a relative step below this, which cuts the distance to a root by as much, is converging on it

# The trust region, in weights or in factors of e.
_FIRST_RADIUS, _LARGEST_RADIUS, _RADIUS_GROWTH = 3.0, 8.0, 1.5
_PARAMETER_CAUTION = 3  # a step in the parameter counts so many times
_LEAST_SHARE_LEFT = 0.05  # of a state that keeps its sign, after a plain step
_BACK_FROM_THE_EDGE = 0.3  # a parameter that would leave its range keeps this share of its distance from the end

# Most starts that fail do so by chasing a root at zero or infinity, with steps that never shorten. One is given
# up after so many such steps running, this far from the typical size.
_RUNAWAY_STEPS, _FAR = 3, 1e3
_LONG_STEP, _NO_SHORTER = 0.3, 0.9  # such a step is above the first, and above this share of the one before

_WEIGHT_LIMITS = (1e-150, 1e150)  # beyond these, the product of two states is out of the range of double precision
_WEIGHT_NEAR_ZERO = 1e-3  # of a parameter whose range starts at zero, as a share of the range
_LOST = 1e-13  # a gain, a loss or a state below this share of the terms beside it is rounding error
_UNRESOLVED = 1e-9  # a state that may be zero, and is below this share of its weight, is zero


@bundle
class Starts(NamedTuple):
    """A row for each start. Its point is moved to where Newton's method leads."""

    points: Floats
    held: Integers  # the coordinate that stays as it is
    logarithmic: Flags
    patient: Flags  # it goes on even when it seems to be running off to zero or infinity
    solved: Flags  # whether it reached an equilibrium
    limits: Floats  # two rows; or none, to accept equilibria that are out of bounds or already found

    @classmethod
    def alike(cls, points: Floats, held: int, logarithmic: Flags | bool, limits: Floats) -> "Starts":
        """Patient ones, which all hold the same coordinate."""
        flags = np.zeros((3, len(points)), dtype=bool)
        flags[0], flags[1] = logarithmic, True
        return cls(points, np.full(len(points), held), flags[0], flags[1], flags[2], limits)


@bundle
class _NewtonRoom(NamedTuple):
    weights: Floats
    start_sizes: Floats
    magnitudes: Floats  # of the latest point: see `measure_states`


def solve_from(curve: Equilibria, starts: Floats, held: int, logarithmic: Flags | bool) -> tuple[Floats, Flags]:
    """Where Newton's method leads from each start with one coordinate held, and whether it converged."""
    given = Starts.alike(starts.copy(), held, logarithmic, np.zeros((0, 0)))
    solve_starts(curve, given, range(len(starts)))
    return given.points, given.solved


def solve_starts(curve: Equilibria, starts: Starts, rows: range) -> None:
    """Solve from some of the rows. Those before them may hold roots that are known."""
    release_sides(curve.field)
    room = np.zeros((3, starts.points.shape[1]))
    _solve_all(curve, starts, (rows.start, rows.stop), _NewtonRoom(room[0], room[1], room[2]))
    raise_any_failure()


@compiled
def _solve_all(curve: Equilibria, starts: Starts, rows: tuple[int, int], room: _NewtonRoom) -> None:
    for start in range(rows[0], rows[1]):
        solved = _solve(curve, starts, start, room, curve.scratch)
        if solved and len(starts.limits):
            is_allowed = is_within_limits(starts.points[start], starts.limits)
            solved = is_allowed and not _is_near_a_root(curve, starts, start, SAME_ROOT, room)
        starts.solved[start] = solved


@kernel
def is_within_limits(point: Floats, limits: Floats) -> bool:
    """`limits` has two rows: the lowest point, and the highest."""
    for k in range(len(point)):
        slack = ON_A_BOUND * abs(point[k])
        if not limits[0, k] - slack <= point[k] <= limits[1, k] + slack:
            return False
    return True


@kernel
def _is_near_a_root(curve: Equilibria, starts: Starts, start: int, distance: float, room: _NewtonRoom) -> bool:
    """Whether a start is within a relative distance of an earlier one's root, at the same value of the parameter."""
    point, last = starts.points[start], starts.points.shape[1] - 1
    measure_states(curve.layout, point, room.magnitudes)
    for other in range(start):
        if starts.solved[other] and abs(starts.points[other, last] - point[last]) <= SAME_ROOT * abs(point[last]):
            k = 0
            while k < last and abs(starts.points[other, k] - point[k]) <= distance * room.magnitudes[k]:
                k += 1
            if k == last:
                return True
    return False


@kernel
def _solve(curve: Equilibria, starts: Starts, start: int, room: _NewtonRoom, scratch: Scratch) -> bool:
    """Move one start. Says whether it has reached a root."""
    point, held, logarithmic = starts.points[start], starts.held[start], starts.logarithmic[start]
    last, change, previous = len(point) - 1, scratch.change, scratch.point
    for k in range(last):
        room.start_sizes[k] = abs(point[k]) if point[k] else curve.scales.sizes[k]
    hold(scratch, last if held == NOTHING else held)
    patience = _PATIENCE_IF_FREE if held == NOTHING else 1
    radius, setbacks, runaway_steps = _FIRST_RADIUS, 0, 0
    last_residual = last_step = math.inf

    for iteration in range(_MOST_ITERATIONS * patience):
        pivot = _linearise(curve, point, logarithmic, room, scratch)
        if math.isnan(pivot):
            setbacks += 1
            if iteration == 0 or setbacks > _MOST_SETBACKS:
                return False
            for k in range(last + 1):  # outside the rates' domain: go back half way
                point[k] = (point[k] + previous[k]) / 2
            continue
        change[last] = 0.0
        residual = largest(change)
        if residual < last_residual:
            radius = min(_RADIUS_GROWTH * radius, _LARGEST_RADIUS)
        else:
            radius /= 2
            setbacks += 1
        last_residual = residual

        curve.solve(change)
        if held == NOTHING:
            _shorten(curve, change, scratch.tangent)
        step = largest(change)
        done = converged(step, pivot) and residual < _SMALL_RESIDUAL
        if not math.isfinite(step) or (setbacks > _MOST_SETBACKS * patience and not done):
            return False
        runs_away = step > max(_NO_SHORTER * last_step, _LONG_STEP) and _heads_out(curve, point, change, step)
        runaway_steps = runaway_steps + 1 if runs_away else 0
        if runaway_steps == _RUNAWAY_STEPS and not starts.patient[start]:
            return False
        last_step = step

        copy(point, previous)
        _move(curve, point, logarithmic, radius, room, change)
        if held != NOTHING:
            point[held] = previous[held]
        if done:
            _clear_noise(curve, point, room)
            return True
        may_be_known = step < _CLOSING_IN and held == last and len(starts.limits) > 0
        if may_be_known and _is_near_a_root(curve, starts, start, _CLOSING_IN * step, room):
            return False
    return False


@kernel
def _heads_out(curve: Equilibria, point: Floats, change: Floats, step: float) -> bool:
    """Whether a step leads a state that is far from its typical size further away, at least half as fast as any."""
    for k in range(len(point) - 1):
        ratio = abs(point[k]) / curve.scales.sizes[k]
        growth = -change[k] if point[k] > 0 else change[k]
        if (growth > step / 2 and ratio > _FAR) or (growth < -step / 2 and ratio < 1 / _FAR):
            return True
    return False


@kernel
def _clear_noise(curve: Equilibria, point: Floats, room: _NewtonRoom) -> None:
    """Set to zero what differs from it only by Newton's last step, or by rounding error in every equation."""
    find_noticeable_changes(curve.field, curve.layout)
    for k in range(len(curve.layout.active)):
        noticeable = curve.layout.noticeable[k]
        unresolved = abs(point[k]) < _UNRESOLVED * room.weights[k] and not curve.scales.keeps_sign[k]
        if unresolved or (abs(point[k]) < _LOST * noticeable and noticeable < NEVER_NOTICED):
            point[k] = 0.0


@kernel
def _linearise(curve: Equilibria, point: Floats, logarithmic: bool, room: _NewtonRoom, scratch: Scratch) -> float:
    """Choose weights and factor the Jacobian. Returns what `Equilibria.factor` does."""
    field, layout, scales = curve.field, curve.layout, curve.scales
    place(field, layout, point)
    if not evaluate(field, field.stages.gross_jacobian if logarithmic else field.stages.jacobian):
        return math.nan
    if logarithmic:
        for k in range(len(layout.active)):
            room.weights[k] = abs(point[k])
    else:
        if not all_keep_their_signs(scales):
            find_noticeable_changes(field, layout)
        weigh_states(layout, scales.keeps_sign, room.start_sizes, point, room.weights)
    for k in range(len(layout.active)):
        if not _WEIGHT_LIMITS[0] < room.weights[k] < _WEIGHT_LIMITS[1]:
            return math.nan

    width, at_zero = scales.high - scales.low, 0.0
    if scales.low * scales.high <= 0:
        at_zero = width if scales.low * scales.high < 0 else _WEIGHT_NEAR_ZERO * width
    room.weights[-1] = min(width / 4, abs(point[-1]) + at_zero)
    if logarithmic:
        return _factor_logarithms(curve, point, room.weights, scratch)
    return curve.factor(point, room.weights, scratch.border, scratch.change)


@kernel
def _factor_logarithms(curve: Equilibria, point: Floats, weights: Floats, scratch: Scratch) -> float:
    """Like `Equilibria.factor`, for log(gains / losses). Gains and losses add up to the gross rate."""
    field, layout, entries = curve.field, curve.layout, curve.solver.entries
    clear(entries)
    for row in range(len(layout.active)):
        state, first = layout.active[row], entries.used[0]
        is_law = curve.laws.law_of[state] >= 0
        if is_law:
            net, gross = write_law_row(curve, entries, row, weights)
        else:
            net, gross = output(field, state, RATE), output(field, state, GROSS)
        gains, losses = max(gross + net, _LOST * gross), max(gross - net, _LOST * gross)
        scratch.change[row] = math.log(gains / losses)
        per_gain, per_loss = 1 / gains, 1 / losses

        if is_law:
            for k in range(first, entries.used[0]):
                column, of_net = entries.columns[k], entries.values[k]
                of_gross = math.copysign(of_net, point[column]) if column < len(layout.active) else -of_net
                entries.values[k] = (of_gross + of_net) * per_gain - (of_gross - of_net) * per_loss
        else:
            for entry in range(field.row_starts[state], field.row_starts[state + 1]):
                k = layout.coordinate[field.entries[entry, COLUMN]]
                if 0 <= k < len(weights):
                    of_net, of_gross = slope(field, entry), field.registers[field.entries[entry, GROSS_SLOPE]]
                    add(entries, row, k, ((of_gross + of_net) * per_gain - (of_gross - of_net) * per_loss) * weights[k])
    return factor_with_border(curve.solver, scratch.border)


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
def _move(
    curve: Equilibria, point: Floats, logarithmic: bool, radius: float, room: _NewtonRoom, change: Floats
) -> None:
    """Take a Newton step, cut down to the trust region. No state that keeps its sign loses it."""
    last, scales = len(point) - 1, curve.scales
    length = _PARAMETER_CAUTION * abs(change[last])
    for k in range(last):
        if logarithmic or scales.keeps_sign[k]:
            length = max(length, abs(change[k]))
        else:
            length = max(length, abs(change[k]) * room.weights[k] / (abs(point[k]) + room.start_sizes[k]))
    damping = min(1.0, radius / length)

    for k in range(last):
        step = -damping * change[k]
        if logarithmic:
            point[k] *= math.exp(step if point[k] > 0 else -step)
        elif not scales.keeps_sign[k]:
            point[k] += step * room.weights[k]
        elif point[k] >= 0:
            point[k] = max(point[k] + step * room.weights[k], _LEAST_SHARE_LEFT * point[k])
        else:
            point[k] = min(point[k] + step * room.weights[k], _LEAST_SHARE_LEFT * point[k])
    moved = point[last] - damping * change[last] * room.weights[last]
    edge = min(max(moved, scales.low), scales.high)
    point[last] = moved if moved == edge else edge + _BACK_FROM_THE_EDGE * (point[last] - edge)
