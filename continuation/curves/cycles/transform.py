"""The coordinates in which a cycle is computed, and the model's rates in them.

A state that cannot reach zero is represented by its logarithm, so that a trough of 1e-12 is as accurate as the
peak, and positive. Absent states are left out, and so is one state for each conserved total.
"""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import (
    INITIAL,
    RATE,
    Field,
    compute,
    evaluate,
    make_field,
    output,
    sample_rates,
    stacked,
)
from continuation.model.evaluation.laws import Laws
from continuation.model.expressions.program import run
from continuation.model.structure.patterns import stay_at_zero
from continuation.numerics.jit import compiled, kernel, lasting
from continuation.numerics.jit.exponential import exp
from continuation.numerics.jit.lanes import Number
from continuation.numerics.jit.stacks import make_stack


@lasting
class StateTransform(NamedTuple):
    """The change of variables between the model's states and a cycle's coordinates."""

    field: Field
    laws: Laws
    free: Integers  # the state at each coordinate
    logarithmic: Flags
    units: Floats  # a state is this times its coordinate, or times the exponential of that
    totals: Floats  # two rows: each law's total, and its derivative by the parameter
    gradient: Floats  # each state's derivative by its coordinate, at the latest position


def make_transform(problem: Problem, face: Face, point: Floats, sizes: Floats) -> StateTransform:
    """`point` is a typical one: all states, then the parameter. `sizes` are the units of states with no logarithm."""
    free, field = face.blocks[0], make_field(problem.setting, hot=True)
    emptied = np.where(np.arange(len(point)) == free[:, None], 0.0, point)  # in row k, coordinate k's state is zero
    refilled = sample_rates(field, emptied)[0][np.arange(len(free)), free] * point[free] > 0
    bounded = problem.keeps_sign[free] & (refilled | problem.setting.system.derived(stay_at_zero)[free])
    logarithmic = bounded & (point[free] != 0)
    units = np.where(logarithmic, np.sign(point[free]), sizes[free])
    totals = np.zeros((2, len(face.laws.pivots)))
    return StateTransform(field, face.laws, free, logarithmic, units, totals=totals, gradient=np.zeros(len(free)))


def stacked_transform(transform: StateTransform) -> StateTransform:
    """One for several positions at once. After `set_parameter` on the other, copy the field's registers into it."""
    return transform._replace(field=stacked(transform.field), gradient=make_stack(len(transform.free)))


def coordinates_of(transform: StateTransform, states: Floats) -> Floats:
    scaled = states[..., transform.free] / transform.units
    return np.log(scaled, out=scaled, where=transform.logarithmic)


def states_of(transform: StateTransform, coordinates: Floats, parameter: float) -> Floats:
    """All states, for rows of coordinates."""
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


def rates_and_jacobian(transform: StateTransform, position: Floats, parameter: float) -> tuple[Floats, Floats]:
    rates, slopes = np.empty(len(position)), np.empty((len(position), len(position) + 1))
    _rates_and_jacobian(transform, np.ascontiguousarray(position), parameter, rates, slopes)
    return rates, slopes[:, :-1]


@compiled
def _rates_and_jacobian(
    transform: StateTransform, position: Floats, parameter: float, rates: Floats, slopes: Floats
) -> None:
    set_parameter(transform, parameter)
    velocity(transform, position, rates, True)
    linearise(transform, rates, slopes)
