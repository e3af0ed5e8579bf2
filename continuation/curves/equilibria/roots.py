"""Equilibria from poor starting points, by Newton's method: which starts go on, and which have arrived or failed.

Several are under way at once, each in a lane of a stack. When one is over, the next takes its lane.
A lane that needs no solves is idle.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.equilibria.coordinates import NEVER_NOTICED, find_noticeable_changes, measure_states
from continuation.curves.equilibria.equilibrium import Equilibria
from continuation.curves.equilibria.newton_steps import (
    LOST,
    NOTHING,
    NewtonStack,
    find_steps,
    linearise,
    make_newton_stack,
    move,
)
from continuation.curves.faces.problem import ON_A_BOUND, Problem
from continuation.model.evaluation.field import release_sides
from continuation.numerics.jit import bundle, compiled, kernel, lasting
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.jit.lanes import is_finite, smaller, where
from continuation.numerics.jit.stacks import STACKED, Stack, make_stack
from continuation.numerics.loop.corrector import converged, largest

SAME_ROOT = 1e-7  # the relative distance within which two roots are one

_MOST_ITERATIONS = 40
_MOST_SETBACKS = 8  # steps that raise the residual, or leave the rates' domain
_PATIENCE_IF_FREE = 3  # the factor on both if nothing is held, since the way to a small closed branch zigzags
_SMALL_RESIDUAL = 1e-6  # relative; above it a short step only shows a steep slope, and no root
_CLOSING_IN = 0.1  # a relative step below this, which cuts the distance to a root by as much, is converging on it
_UNRESOLVED = 1e-9  # a state that may be zero, and is below this share of its weight, is zero

# The trust region, in weights or in factors of e.
_FIRST_RADIUS, _LARGEST_RADIUS, _RADIUS_GROWTH = 3.0, 8.0, 1.5

# Most starts that fail do so by chasing a root at zero or infinity, with steps that never shorten. One is given
# up after so many such steps running, this far from the typical size.
_RUNAWAY_STEPS, _FAR = 3, 1e3
_LONG_STEP, _NO_SHORTER = 0.3, 0.9  # such a step is above the first, and above this share of the one before

# The entries of `_Room.progress`. The pivot is NaN outside the equations' domain.
_ITERATIONS, _SETBACKS, _RUNAWAYS, _RADIUS, _RESIDUAL, _PIVOT, _STEP, _STEP_BEFORE = range(8)
_GOES_ON, _ARRIVED, _FAILED = range(3)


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


@lasting
class _Room(NamedTuple):
    stack: NewtonStack
    rows: Integers  # of the start in each lane
    progress: Stack  # of those starts
    magnitudes: Floats  # of one point: see `measure_states`


def solve_from(
    problem: Problem, curve: Equilibria, starts: Floats, held: int, logarithmic: Flags | bool
) -> tuple[Floats, Flags]:
    """Where Newton's method leads from each start with one coordinate held, and whether it converged."""
    given = Starts.alike(starts.copy(), held, logarithmic, np.zeros((0, 0)))
    solve_starts(problem, curve, given, range(len(starts)))
    return given.points, given.solved


def solve_starts(problem: Problem, curve: Equilibria, starts: Starts, rows: range) -> None:
    """Solve from some of the rows. Those before them may hold roots that are known."""

    def make_room() -> _Room:
        stack = make_newton_stack(problem, curve)
        return _Room(stack, np.zeros(STACKED, np.int64), make_stack(_STEP_BEFORE + 1), np.zeros(len(stack.points)))

    release_sides(curve.field)
    room = problem.kept((_Room, id(curve.layout)), make_room)  # the workspace keeps one layout for each face
    _solve_all(curve, starts, (rows.start, rows.stop), room)
    raise_any_failure()


@compiled
def _solve_all(curve: Equilibria, starts: Starts, rows: tuple[int, int], room: _Room) -> None:
    stack = room.stack
    for k in range(len(curve.field.registers)):
        stack.field.registers[k] = curve.field.registers[k]
    for row in range(rows[0], rows[1]):
        starts.solved[row] = False
    for logarithmic in (True, False):
        row, busy = rows[1] - 1, 0  # the free starts come last, and take longest, so they are begun first
        for lane in range(STACKED):
            stack.solves[lane] = 0
        while True:
            for lane in range(STACKED):
                while not stack.solves[lane] and row >= rows[0]:
                    if starts.logarithmic[row] == logarithmic:
                        _begin(curve, starts, row, room, lane)
                        busy += 1
                    row -= 1
            if not busy:
                break
            _step(curve, room, logarithmic)
            for lane in range(STACKED):
                if stack.solves[lane] and _is_over(curve, starts, rows[1], room, lane):
                    stack.solves[lane], stack.held.numbers[0, lane] = 0, 0.0
                    busy -= 1


@kernel
def _begin(curve: Equilibria, starts: Starts, row: int, room: _Room, lane: int) -> None:
    stack, point, progress = room.stack, starts.points[row], room.progress.numbers
    for k in range(len(point)):
        stack.points.numbers[k, lane] = stack.previous.numbers[k, lane] = point[k]
    for k in range(len(point) - 1):
        stack.start_sizes.numbers[k, lane] = abs(point[k]) if point[k] else curve.scales.sizes[k]
    room.rows[lane], stack.held.numbers[0, lane] = row, starts.held[row]
    stack.solves[lane] = 2 if starts.held[row] == NOTHING else 1  # a free start needs the tangent too
    progress[_ITERATIONS, lane] = progress[_SETBACKS, lane] = progress[_RUNAWAYS, lane] = 0
    progress[_RADIUS, lane], progress[_RESIDUAL, lane], progress[_STEP, lane] = _FIRST_RADIUS, math.inf, math.inf


@kernel
def _step(curve: Equilibria, room: _Room, logarithmic: bool) -> None:
    """Move every lane's point, and note its progress."""
    stack, progress = room.stack, room.progress
    is_defined = linearise(stack, curve.scales, logarithmic)
    residual = largest(stack.vectors[0])
    pivot = find_steps(stack)
    is_defined = is_defined & is_finite(pivot)
    has_improved = is_defined & (residual < progress[_RESIDUAL])
    radius = where(has_improved, smaller(_RADIUS_GROWTH * progress[_RADIUS], _LARGEST_RADIUS), progress[_RADIUS] / 2)
    move(stack, curve.scales, logarithmic, radius, is_defined)

    progress[_ITERATIONS] += 1
    progress[_SETBACKS] += where(has_improved, 0, 1)
    progress[_PIVOT] = where(is_defined, pivot, math.nan)
    progress[_RADIUS] = where(is_defined, radius, progress[_RADIUS])
    progress[_RESIDUAL] = where(is_defined, residual, progress[_RESIDUAL])
    progress[_STEP_BEFORE] = progress[_STEP]
    progress[_STEP] = where(is_defined, largest(stack.vectors[0]), progress[_STEP])


@kernel
def _is_over(curve: Equilibria, starts: Starts, stop: int, room: _Room, lane: int) -> bool:
    """If so, the start's row has its outcome. The roots that are known lie before the row `stop`."""
    row, step = room.rows[lane], room.progress.numbers[_STEP, lane]
    point, has_limits = starts.points[row], len(starts.limits) > 0
    outcome = _judge(curve, starts, room, lane)
    may_be_known = step < _CLOSING_IN and starts.held[row] == len(point) - 1 and has_limits
    if outcome == _GOES_ON and not may_be_known:
        return False
    for k in range(len(point)):
        point[k] = room.stack.points.numbers[k, lane]
    if outcome == _GOES_ON:
        return _is_near_a_root(curve, starts, (row, stop), _CLOSING_IN * step, room.magnitudes)
    if outcome == _ARRIVED:
        _clear_noise(curve, point, room.stack, lane)
        starts.solved[row] = not has_limits or (
            is_within_limits(point, starts.limits)
            and not _is_near_a_root(curve, starts, (row, stop), SAME_ROOT, room.magnitudes)
        )
    return True


@kernel
def _judge(curve: Equilibria, starts: Starts, room: _Room, lane: int) -> int:
    """Whether a lane's start goes on, has arrived or has failed."""
    row, progress = room.rows[lane], room.progress.numbers[:, lane]
    patience, step = _PATIENCE_IF_FREE if starts.held[row] == NOTHING else 1, progress[_STEP]
    if math.isnan(progress[_PIVOT]):
        if progress[_ITERATIONS] == 1 or progress[_SETBACKS] > _MOST_SETBACKS:
            return _FAILED
    else:
        if converged(step, progress[_PIVOT]) and progress[_RESIDUAL] < _SMALL_RESIDUAL:
            return _ARRIVED
        if not math.isfinite(step) or progress[_SETBACKS] > _MOST_SETBACKS * patience:
            return _FAILED
        is_long = step > max(_NO_SHORTER * progress[_STEP_BEFORE], _LONG_STEP)
        progress[_RUNAWAYS] = progress[_RUNAWAYS] + 1 if is_long and _heads_out(curve, room.stack, lane, step) else 0
        if progress[_RUNAWAYS] == _RUNAWAY_STEPS and not starts.patient[row]:
            return _FAILED
    return _GOES_ON if progress[_ITERATIONS] < _MOST_ITERATIONS * patience else _FAILED


@kernel
def is_within_limits(point: Floats, limits: Floats) -> bool:
    """`limits` has two rows: the lowest point, and the highest."""
    for k in range(len(point)):
        slack = ON_A_BOUND * abs(point[k])
        if not limits[0, k] - slack <= point[k] <= limits[1, k] + slack:
            return False
    return True


@kernel
def _is_near_a_root(curve: Equilibria, starts: Starts, rows: tuple[int, int], distance: float, sizes: Floats) -> bool:
    """Whether a start is within a relative distance of a like one's root, at the same value of the parameter.

    The `rows` are its own, and the one before which the roots lie. `sizes` is room for a point.
    """
    (row, stop), last = rows, starts.points.shape[1] - 1
    point = starts.points[row]
    measure_states(curve.layout, point, sizes)
    for other in range(stop):
        is_alike = starts.solved[other] & (starts.held[other] == starts.held[row])
        if is_alike & (abs(starts.points[other, last] - point[last]) <= SAME_ROOT * abs(point[last])):
            k = 0
            while k < last and abs(starts.points[other, k] - point[k]) <= distance * sizes[k]:
                k += 1
            if k == last:
                return True
    return False


@kernel
def _heads_out(curve: Equilibria, stack: NewtonStack, lane: int, step: float) -> bool:
    """Whether the step led a state that was far from its typical size further away, at least half as fast as any."""
    for k in range(len(curve.scales.sizes)):
        value, change = stack.previous.numbers[k, lane], stack.vectors.numbers[0, k, lane]
        ratio, growth = abs(value) / curve.scales.sizes[k], -change if value > 0 else change
        if (growth > step / 2 and ratio > _FAR) or (growth < -step / 2 and ratio < 1 / _FAR):
            return True
    return False


@kernel
def _clear_noise(curve: Equilibria, point: Floats, stack: NewtonStack, lane: int) -> None:
    """Set to zero what differs from it only by Newton's last step, or by rounding error in every equation."""
    find_noticeable_changes(stack.field, stack.layout)
    for k in range(len(curve.layout.active)):
        if _is_a_whole_total(curve, k):
            continue
        noticeable = stack.layout.noticeable[k][lane]
        unresolved = abs(point[k]) < _UNRESOLVED * stack.weights[k][lane] and not curve.scales.keeps_sign[k]
        if unresolved or (abs(point[k]) < LOST * noticeable and noticeable < NEVER_NOTICED):
            point[k] = 0.0


@kernel
def _is_a_whole_total(curve: Equilibria, k: int) -> bool:
    """Whether a coordinate is the only present member of a total. Then no rate need notice it, as in proportions."""
    law, own, members = curve.laws.law_of[curve.layout.active[k]], curve.laws.weights, 0
    if law >= 0:
        for term in range(own.starts[law], own.starts[law + 1]):
            members += curve.layout.coordinate[own.columns[term]] >= 0
    return members == 1
