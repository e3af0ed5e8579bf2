"""One step of Newton's method with a trust region, from each of a stack of points.

Positive states are solved for in logarithms, from the equations log(gains / losses) = 0. Mass-action
terms make these nearly linear, so Newton's method converges from many orders of magnitude away, and the
equilibria of smaller faces are infinitely far off. States that change sign get a damped plain Newton.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Integers
from continuation.curves.equilibria.coordinates import (
    Layout,
    Scales,
    all_keep_their_signs,
    find_noticeable_changes,
    place,
    weigh_states,
)
from continuation.curves.equilibria.equilibrium import Equilibria, write_law_row, write_rest_rows
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import (
    COLUMN,
    GROSS,
    GROSS_SLOPE,
    RATE,
    Field,
    evaluate,
    output,
    slope,
    stacked,
)
from continuation.model.evaluation.laws import SparseLaws
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.exponential import exp
from continuation.numerics.jit.lanes import Number, Truth, copysign, in_any_lane, larger, log, smaller, where
from continuation.numerics.jit.stacks import STACKED, Stack, make_stack
from continuation.numerics.linear.entries import add, clear
from continuation.numerics.linear.stacked_lu import StackedSolver, factor_and_solve, make_stacked_solver

NOTHING = -1  # no coordinate is held: each step is the shortest one towards the curve
LOST = 1e-13  # a gain, a loss or a state below this share of the terms beside it is rounding error

_PARAMETER_CAUTION = 3  # a step in the parameter counts so many times
_LEAST_SHARE_LEFT = 0.05  # of a state that keeps its sign, after a plain step
_BACK_FROM_THE_EDGE = 0.3  # a parameter that would leave its range keeps this share of its distance from the end
_WEIGHT_LIMITS = (1e-150, 1e150)  # beyond these, the product of two states is out of the range of double precision
_WEIGHT_NEAR_ZERO = 1e-3  # of a parameter whose range starts at zero, as a share of the range


@lasting
class NewtonStack(NamedTuple):
    """A curve of equilibria, with room for a point in each lane."""

    field: Field
    layout: Layout
    laws: SparseLaws
    solver: StackedSolver
    points: Stack
    previous: Stack  # the points before their latest step
    start_sizes: Stack
    weights: Stack
    vectors: Stack  # two: the step, with its sign reversed; and the tangent
    held: Stack  # one: the coordinate that stays as it is, or NOTHING
    solves: Integers  # how many of the vectors each lane needs; none if it is idle


def make_newton_stack(problem: Problem, curve: Equilibria) -> NewtonStack:
    layout, width = curve.layout, len(curve.layout.active) + 1
    sums, noticeable = make_stack(*layout.family_sums.shape), make_stack(len(layout.noticeable))
    return NewtonStack(
        field=problem.kept(NewtonStack, lambda: stacked(curve.field)),
        layout=layout._replace(family_sums=sums, noticeable=noticeable),
        laws=curve.laws,
        solver=make_stacked_solver(curve.solver),
        points=make_stack(width),
        previous=make_stack(width),
        start_sizes=make_stack(width),
        weights=make_stack(width),
        vectors=make_stack(2, width),
        held=make_stack(1),
        solves=np.zeros(STACKED, dtype=np.int64),
    )


@kernel
def linearise(stack: NewtonStack, scales: Scales, logarithmic: bool) -> Truth:
    """Choose weights, and write the matrix and the residual. Says where the equations have a value."""
    field, entries, change, tangent = stack.field, stack.solver.entries, stack.vectors[0], stack.vectors[1]
    place(field, stack.layout, stack.points)
    is_defined = evaluate(field, field.stages.gross_jacobian if logarithmic else field.stages.jacobian)
    is_defined = is_defined & _weigh(stack, scales, logarithmic)
    if logarithmic:
        _write_logarithmic_rows(stack)
    else:
        write_rest_rows(stack, entries, stack.weights, change)  # type: ignore[arg-type]
    last = len(change) - 1
    held = where(stack.held[0] == NOTHING, last, stack.held[0])
    for k in range(last + 1):
        add(entries, last, k, where(held == k, 1.0, 0.0))
        tangent[k] = 0.0
    change[last], tangent[last] = 0.0, 1.0
    return is_defined


@kernel
def _weigh(stack: NewtonStack, scales: Scales, logarithmic: bool) -> Truth:
    """Says where the weights can be used."""
    points, weights, last = stack.points, stack.weights, len(stack.points) - 1
    if logarithmic:
        for k in range(last):
            weights[k] = abs(points[k])
    else:
        if not all_keep_their_signs(scales):
            find_noticeable_changes(stack.field, stack.layout)
        weigh_states(stack.layout, scales.keeps_sign, stack.start_sizes, points, weights)
    width, at_zero = scales.high - scales.low, 0.0
    if scales.low * scales.high <= 0:
        at_zero = width if scales.low * scales.high < 0 else _WEIGHT_NEAR_ZERO * width
    weights[last] = smaller(width / 4, abs(points[last]) + at_zero)
    is_usable = weights[last] < math.inf
    for k in range(last):
        is_usable = is_usable & (weights[k] > _WEIGHT_LIMITS[0]) & (weights[k] < _WEIGHT_LIMITS[1])
    return is_usable


@kernel
def _write_logarithmic_rows(stack: NewtonStack) -> None:
    """Like `write_rest_rows`, for log(gains / losses). Gains and losses add up to the gross rate."""
    field, layout, entries, weights = stack.field, stack.layout, stack.solver.entries, stack.weights
    clear(entries)
    for row in range(len(layout.active)):
        state, first = layout.active[row], entries.used[0]
        is_law = stack.laws.law_of[state] >= 0
        if is_law:
            net, gross = write_law_row(stack, entries, row, weights)  # type: ignore[arg-type]
        else:
            net, gross = output(field, state, RATE), output(field, state, GROSS)
        gains, losses = larger(gross + net, LOST * gross), larger(gross - net, LOST * gross)
        stack.vectors[0, row] = log(gains / losses)
        per_gain, per_loss = 1 / gains, 1 / losses

        if is_law:
            for k in range(first, entries.used[0]):
                column, of_net = entries.columns[k], entries.values[k]
                of_gross = copysign(of_net, stack.points[column]) if column < len(layout.active) else -of_net
                entries.values[k] = (of_gross + of_net) * per_gain - (of_gross - of_net) * per_loss
        else:
            for entry in range(field.row_starts[state], field.row_starts[state + 1]):
                k = layout.coordinate[field.entries[entry, COLUMN]]
                if 0 <= k < len(weights):
                    of_net, of_gross = slope(field, entry), field.registers[field.entries[entry, GROSS_SLOPE]]
                    add(entries, row, k, ((of_gross + of_net) * per_gain - (of_gross - of_net) * per_loss) * weights[k])


@kernel
def find_steps(stack: NewtonStack) -> Number:
    """Returns the smallest pivots. Where nothing is held, the step loses its part along the curve."""
    change, tangent, is_free = stack.vectors[0], stack.vectors[1], stack.held[0] == NOTHING
    pivots = factor_and_solve(stack.solver, stack.vectors, stack.solves)
    if in_any_lane(is_free):
        along = whole = 0.0
        for k in range(len(tangent)):
            along, whole = along + tangent[k] * change[k], whole + tangent[k] * tangent[k]
        share = along / whole
        for k in range(len(tangent)):
            change[k] = where(is_free, change[k] - share * tangent[k], change[k])
    return pivots


@kernel
def move(stack: NewtonStack, scales: Scales, logarithmic: bool, radius: Number, is_defined: Truth) -> None:
    """Take the steps, cut down to the trust region. A point outside the equations' domain goes back half way."""
    points, previous, change, last = stack.points, stack.previous, stack.vectors[0], len(stack.points) - 1
    length = _PARAMETER_CAUTION * abs(change[last])
    for k in range(last):
        if logarithmic or scales.keeps_sign[k]:
            length = larger(length, abs(change[k]))
        else:
            length = larger(length, abs(change[k]) * stack.weights[k] / (abs(points[k]) + stack.start_sizes[k]))
    damping = smaller(1.0, radius / length)

    for k in range(last + 1):
        value, step = points[k], -damping * change[k]
        moved = value + step * stack.weights[k]
        if k == last:
            edge = smaller(larger(moved, scales.low), scales.high)
            moved = where(moved == edge, moved, edge + _BACK_FROM_THE_EDGE * (value - edge))
        elif logarithmic:
            moved = value * exp(where(value > 0, step, -step))
        elif scales.keeps_sign[k]:
            least = _LEAST_SHARE_LEFT * value
            moved = where(value >= 0, larger(moved, least), smaller(moved, least))
        moved = where(stack.held[0] == k, value, moved)
        points[k] = where(is_defined, moved, (value + previous[k]) / 2)
        previous[k] = where(is_defined, value, previous[k])
