"""The coordinates in which a cycle is computed, and the model's rates in them.

A state that cannot reach zero is represented by its logarithm, so that a trough of 1e-12 is as accurate as the
peak, and positive. Absent states are left out, and so is one state for each conserved total.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.faces.problem import Face, Problem
from continuation.model.evaluation.field import (
    INITIAL,
    RATE,
    Field,
    compute,
    evaluate,
    make_field,
    output,
    sample_rates,
)
from continuation.model.evaluation.laws import Laws
from continuation.model.expressions.program import run
from continuation.model.structure.patterns import stay_at_zero
from continuation.numerics.jit import bundle, compiled, kernel


@bundle
class Chart(NamedTuple):
    field: Field
    laws: Laws
    free: Integers  # the state at each coordinate
    logarithmic: Flags
    units: Floats  # a state is this times its coordinate, or times the exponential of that
    totals: Floats  # two rows: each law's total, and its derivative by the parameter
    stretch: Floats  # each state's derivative by its coordinate, at the latest place


def make_chart(problem: Problem, face: Face, point: Floats, sizes: Floats) -> Chart:
    """`point` is a typical one: all states, then the parameter. `sizes` are the units of the plain states."""
    free, field = face.blocks[0], make_field(problem.setting, hot=True)
    emptied = point * (np.arange(len(point)) != free[:, None])
    refilled = sample_rates(field, emptied)[0][np.arange(len(free)), free] * point[free] > 0
    bounded = problem.keeps_sign[free] & (refilled | problem.setting.system.derived(stay_at_zero)[free])
    logarithmic = bounded & (point[free] != 0)
    units = np.where(logarithmic, np.sign(point[free]), sizes[free])
    return Chart(field, face.laws, free, logarithmic, units, np.zeros((2, len(face.laws.pivots))), np.zeros(len(free)))


def coordinates_of(chart: Chart, states: Floats) -> Floats:
    scaled = states[..., chart.free] / chart.units
    return np.log(scaled, out=scaled, where=chart.logarithmic)


def states_of(chart: Chart, coordinates: Floats, parameter: float) -> Floats:
    """All states, for rows of coordinates."""
    field, laws = chart.field, chart.laws
    states = np.zeros((len(coordinates), len(field.outputs)))
    states[:, chart.free] = np.exp(coordinates, out=coordinates.copy(), where=chart.logarithmic) * chart.units
    if len(laws.pivots):
        compute(field, np.append(states[0], parameter))
        states[:, laws.pivots] = laws.sources @ field.registers[field.outputs[:, INITIAL]] - states @ laws.weights.T
    return states


@kernel
def set_parameter(chart: Chart, value: float) -> None:
    field, laws, size = chart.field, chart.laws, len(chart.field.outputs)
    for state in range(size):
        field.registers[state] = 0.0
    field.registers[size] = value
    if len(laws.pivots):
        run(field.code, field.registers, field.stages.jacobian)
    for law in range(len(laws.pivots)):
        for order in range(2):
            chart.totals[order, law] = 0.0
            for state in range(size):
                chart.totals[order, law] += laws.sources[law, state] * output(field, state, INITIAL + order)


@kernel
def move_to(chart: Chart, place: Floats) -> None:
    """Put the states in the field's registers."""
    registers, laws = chart.field.registers, chart.laws
    for k in range(len(chart.free)):
        if chart.logarithmic[k]:
            registers[chart.free[k]] = chart.stretch[k] = chart.units[k] * math.exp(place[k])
        else:
            registers[chart.free[k]], chart.stretch[k] = chart.units[k] * place[k], chart.units[k]
    for law in range(len(laws.pivots)):
        rest = chart.totals[0, law]
        for state in chart.free:
            rest -= laws.weights[law, state] * registers[state]
        registers[laws.pivots[law]] = rest


@kernel
def velocity(chart: Chart, place: Floats, rates: Floats, with_jacobian: bool) -> bool:
    """The coordinates' rates at a place. Says whether they are finite."""
    field, total = chart.field, 0.0
    move_to(chart, place)
    if with_jacobian:
        evaluate(field, field.stages.jacobian)
    else:
        run(field.code, field.registers, field.stages.rates)
    for k in range(len(chart.free)):
        rates[k] = output(field, chart.free[k], RATE) / chart.stretch[k]
        total += rates[k]
    return math.isfinite(total)


@kernel
def linearise(chart: Chart, rates: Floats, slopes: Floats) -> None:
    """After `velocity`: the rates' derivatives by the coordinates, and in a last column by the parameter."""
    jacobian, laws, free, n = chart.field.jacobian, chart.laws, chart.free, len(chart.free)
    for i in range(n):
        inverse = 1 / chart.stretch[i]
        for j in range(n):
            slopes[i, j] = jacobian[free[i], free[j]] * chart.stretch[j] * inverse
        slopes[i, n] = jacobian[free[i], len(jacobian)] * inverse
        for law in range(len(laws.pivots)):
            through_pivot = jacobian[free[i], laws.pivots[law]] * inverse
            for j in range(n):
                slopes[i, j] -= through_pivot * laws.weights[law, free[j]] * chart.stretch[j]
            slopes[i, n] += through_pivot * chart.totals[1, law]
        if chart.logarithmic[i]:
            slopes[i, i] -= rates[i]


def motion(chart: Chart, place: Floats, parameter: float) -> tuple[Floats, Floats]:
    """The coordinates' rates, and their Jacobian."""
    rates, slopes = np.empty(len(place)), np.empty((len(place), len(place) + 1))
    _motion(chart, np.ascontiguousarray(place), parameter, rates, slopes)
    return rates, slopes[:, :-1]


@compiled
def _motion(chart: Chart, place: Floats, parameter: float, rates: Floats, slopes: Floats) -> None:
    set_parameter(chart, parameter)
    velocity(chart, place, rates, True)
    linearise(chart, rates, slopes)
