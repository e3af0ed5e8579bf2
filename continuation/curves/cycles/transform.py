"""The coordinates in which a cycle is computed, and the model's rates in them.

A state that cannot reach zero is represented by its logarithm, so that a trough of 1e-12 is as accurate as the
peak, and positive. Absent states are left out, and so is one state for each conserved total. In a model with memory,
what each channel gives out is a further state. In a periodic model, the hands of its `Clock` are.
"""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.model.evaluation.field import (
    INITIAL,
    RATE,
    Field,
    compute,
    evaluate,
    output,
    release_sides,
    stacked,
)
from continuation.model.evaluation.laws import Laws
from continuation.model.expressions.program import run
from continuation.numerics.jit import compiled, kernel, lasting
from continuation.numerics.jit.exponential import exp
from continuation.numerics.jit.lanes import Number
from continuation.numerics.jit.stacks import make_stack


@lasting
class StateTransform(NamedTuple):
    """The change of variables between the model's states and a cycle's coordinates."""

    field: Field
    size: int  # how many of the field's states are the model's own
    laws: Laws
    free: Integers  # the state at each coordinate
    logarithmic: Flags
    units: Floats  # a state is this times its coordinate, or times the exponential of that
    totals: Floats  # two rows: each law's total, and its derivative by the parameter
    gradient: Floats  # each state's derivative by its coordinate, at the latest position
    clock: int = -1  # in a periodic model, the state that is the phase. Those of the moment come next.


def stacked_transform(transform: StateTransform) -> StateTransform:
    """One for several positions at once. After `set_parameter` on the other, copy the field's registers into it."""
    return transform._replace(field=stacked(transform.field), gradient=make_stack(len(transform.free)))


def stacked_at(transform: StateTransform, parameter: float) -> StateTransform:
    """The same, ready for use at one value of the parameter."""
    own = transform._replace(totals=transform.totals.copy())
    rates_along(own, np.zeros((0, len(own.free))), parameter)
    stack = stacked_transform(own)
    np.asarray(stack.field.registers)[:] = own.field.registers[:, None]
    return stack


def coordinates_of(transform: StateTransform, states: Floats) -> Floats:
    scaled = states[..., transform.free] / transform.units
    return np.log(scaled, out=scaled, where=transform.logarithmic)


def states_of(transform: StateTransform, coordinates: Floats, parameter: float) -> Floats:
    """All the field's states, for rows of coordinates."""
    field, laws = transform.field, transform.laws
    states = np.zeros((len(coordinates), len(field.outputs)))
    states[:, transform.free] = (
        np.exp(coordinates, out=coordinates.copy(), where=transform.logarithmic) * transform.units
    )
    if len(laws.pivots):
        compute(field, np.append(states[0], parameter))
        states[:, laws.pivots] = laws.sources @ field.registers[field.outputs[:, INITIAL]] - states @ laws.weights.T
    return states


@kernel
def set_parameter(transform: StateTransform, value: float) -> None:
    """Put the parameter in the field's registers, and compute the conserved totals for it."""
    field, laws = transform.field, transform.laws
    size = len(field.outputs)
    for state in range(size):
        field.registers[state] = 0.0
    field.registers[size] = value
    if len(laws.pivots):
        run(field.code, field.registers, field.stages.jacobian)
    for law in range(len(laws.pivots)):
        for order in range(2):
            transform.totals[order, law] = 0.0
            for state in range(size):
                transform.totals[order, law] += laws.sources[law, state] * output(field, state, INITIAL + order)


@kernel
def set_sides(transform: StateTransform, sides: Floats) -> None:
    """Hold each kink on a side: 1, -1, or 0 to let the state decide. In a periodic model, a moment follows those."""
    registers, first = transform.field.registers, len(transform.field.outputs) + 1
    kinks = min(len(sides), len(transform.field.kinks))
    for kink in range(kinks):
        registers[first + kink] = sides[kink]
    for k in range(kinks, len(sides)):
        registers[transform.clock + 1 + k - kinks] = sides[k]
    set_time(transform, 0.0)


@kernel
def set_time(transform: StateTransform, share: float) -> None:
    """Move the clock of a periodic model to a share of its moment."""
    registers, clock = transform.field.registers, transform.clock
    if clock >= 0:
        registers[clock] = registers[clock + 1] + share * registers[clock + 2]


@kernel
def move_to(transform: StateTransform, position: Floats) -> None:
    """Put the states in the field's registers."""
    registers, laws = transform.field.registers, transform.laws
    for k in range(len(transform.free)):
        if transform.logarithmic[k]:
            registers[transform.free[k]] = transform.gradient[k] = transform.units[k] * exp(position[k])
        else:
            registers[transform.free[k]] = transform.units[k] * position[k]
            transform.gradient[k] = transform.units[k]
    for law in range(len(laws.pivots)):
        rest = transform.totals[0, law]
        for state in transform.free:
            rest = rest - laws.weights[law, state] * registers[state]
        registers[laws.pivots[law]] = rest


@kernel
def velocity(transform: StateTransform, position: Floats, rates: Floats, with_jacobian: bool) -> Number:
    """The coordinates' rates at a position. Returns their sum, which is finite only if all are."""
    field, total = transform.field, 0.0
    move_to(transform, position)
    if with_jacobian:
        evaluate(field, field.stages.jacobian)
    else:
        run(field.code, field.registers, field.stages.rates)
    for k in range(len(transform.free)):
        rates[k] = output(field, transform.free[k], RATE) / transform.gradient[k]
        total += rates[k]
    return total


@kernel
def linearise(transform: StateTransform, rates: Floats, slopes: Floats) -> None:
    """After `velocity`: the rates' derivatives by the coordinates, and in a last column by the parameter."""
    jacobian, laws, free = transform.field.jacobian, transform.laws, transform.free
    n = len(free)
    for i in range(n):
        inverse = 1 / transform.gradient[i]
        for j in range(n):
            slopes[i, j] = jacobian[free[i], free[j]] * transform.gradient[j] * inverse
        slopes[i, n] = jacobian[free[i], len(jacobian)] * inverse
        for law in range(len(laws.pivots)):
            through_pivot = jacobian[free[i], laws.pivots[law]] * inverse
            for j in range(n):
                slopes[i, j] -= through_pivot * laws.weights[law, free[j]] * transform.gradient[j]
            slopes[i, n] += through_pivot * transform.totals[1, law]
        if transform.logarithmic[i]:
            slopes[i, i] -= rates[i]


def rates_along(
    transform: StateTransform, positions: Floats, parameter: float, sides: Floats | None = None
) -> tuple[Floats, Floats]:
    """`velocity` and `linearise` at each row of positions. With a row of `sides` for each, the kinks are held."""
    count, n = positions.shape
    rates, slopes = np.empty((count, n)), np.empty((count, n, n + 1))
    held = np.zeros((count, 0)) if sides is None else np.ascontiguousarray(sides)
    _rates_along(transform, np.ascontiguousarray(positions), float(parameter), held, rates, slopes)
    release_sides(transform.field)
    return rates, slopes


@compiled
def _rates_along(
    transform: StateTransform, positions: Floats, parameter: float, sides: Floats, rates: Floats, slopes: Floats
) -> None:
    set_parameter(transform, parameter)
    for row in range(len(positions)):
        set_sides(transform, sides[row])
        velocity(transform, positions[row], rates[row], True)
        linearise(transform, rates[row], slopes[row])
