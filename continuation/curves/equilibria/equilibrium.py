"""The curve of equilibria on one face, as one parameter varies.

Its coordinates are the present states, then the parameter. Each conserved total replaces one equation.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON, Flags, Floats, Integers
from continuation.curves.faces.problem import Face, Problem
from continuation.model.evaluation.field import GROSS, INITIAL, RATE, TURNOVER, Field, evaluate, output
from continuation.model.evaluation.laws import Laws
from continuation.numerics.jit import bundle, call, kernel
from continuation.numerics.linear import lu
from continuation.numerics.linear.eigenvalues import Block, make_block, spectrum
from continuation.numerics.loop.contract import Stop, Track, copy, make_track, rounding_error

# The tests: the core's own, the fold's, the real part of each eigenvalue, and then the gap of each kink.
# The record holds the imaginary parts.
FOLD = 1
EIGENVALUES = 2

RANGE_IN_WEIGHTS = 25  # so that even a straight branch has some thirty points
SETTLED = 1e-9  # a coordinate whose relative speed is below this has reached its limit


@bundle
class Layout(NamedTuple):
    active: Integers  # the state at each coordinate
    law: Integers  # the law that replaces each coordinate's equation, or -1
    order: Integers  # the states of the Jacobian's diagonal blocks, one block after another
    ends: Integers  # where each block ends


@bundle
class Scales(NamedTuple):
    keeps_sign: Flags
    sizes: Floats  # each present state's typical magnitude
    low: float  # the parameter's range
    high: float


@bundle
class Remote(NamedTuple):
    """A routine that takes the place of the eigenvalues, for a model with memory; or an address of zero."""

    address: int
    table: Floats  # where it leaves the real parts, the imaginary parts and the rounding errors


@bundle
class Equilibria(NamedTuple):
    """See `continuation.numerics.loop.contract.Curve` for the methods."""

    field: Field
    layout: Layout
    laws: Laws
    scales: Scales
    matrix: lu.Matrix
    block: Block  # room for a block of the Jacobian
    remote: Remote

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        stages = self.field.stages
        place(self.field, self.layout.active, point)
        return evaluate(self.field, stages.margins if keeping else stages.jacobian)

    def weigh(self, point: Floats, weights: Floats) -> None:
        field, active, scales = self.field, self.layout.active, self.scales
        weigh_states(field, active, scales, point, weights)
        weights[-1] = parameter_weight(field, active, len(field.outputs), scales.low, scales.high)

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        rest_rows(self.field, self.layout, self.laws, weights, self.matrix.columns, residual)
        return lu.factor_bordered(self.matrix, border)

    def solve(self, vector: Floats) -> None:
        lu.solve(self.matrix, vector)

    def observe(self, track: Track, row: int) -> bool:
        weight = track.weights[row, -1]
        track.tests[row, FOLD] = track.tangents[row, -1] / weight
        track.noise[row, FOLD] = 16 * EPSILON * (1 + abs(track.points[row, -1]) / weight) + rounding_error(track, row)
        tests, noise = track.tests[row, EIGENVALUES:], track.noise[row, EIGENVALUES:]
        observe_kinks(self.field, tests[len(self.layout.order) :], noise[len(self.layout.order) :])
        return observe_spectrum(self, tests, track.records[row], noise)

    def verdict(self, track: Track, row: int) -> int:
        point, tangent, weights = track.points[row], track.tangents[row], track.weights[row]
        scales, still = self.scales, max(SETTLED, min(3 * rounding_error(track, row), 1e-3))
        at_zero = abs(point[-1]) <= 1e-12 * (scales.high - scales.low)
        settled = at_zero or abs(tangent[-1]) <= SETTLED * abs(point[-1]) + still * weights[-1]
        far = 3.0 if at_zero else 1e9 if settled else 1e40
        vanishing, others_move = False, False
        for k in range(len(point) - 1):
            speed = tangent[k] / math.copysign(weights[k], point[k])
            if speed > 0.05 and abs(point[k]) > far * scales.sizes[k]:
                return Stop.DIVERGING.value
            if scales.keeps_sign[k] and speed < -0.05 and abs(point[k]) < 1e-5 * scales.sizes[k]:
                vanishing = True
            elif abs(speed) > still:
                others_move = True
        return Stop.VANISHING.value if settled and vanishing and not others_move else Stop.NO.value


@kernel
def place(field: Field, active: Integers, point: Floats) -> None:
    states = len(field.outputs)
    for state in range(states):
        field.registers[state] = 0.0
    for k in range(len(active)):
        field.registers[active[k]] = point[k]
    for k in range(len(active), min(len(point), len(active) + field.jacobian.shape[1] - states)):
        field.registers[states + k - len(active)] = point[k]


@kernel
def weigh_states(field: Field, active: Integers, scales: Scales, point: Floats, weights: Floats) -> None:
    for k in range(len(active)):
        weights[k] = abs(point[k])
        if not scales.keeps_sign[k]:
            weights[k] += floor(field, active, active[k], 1e-6 * scales.sizes[k], scales.sizes[k])


@kernel
def parameter_weight(field: Field, active: Integers, column: int, low: float, high: float) -> float:
    width, near_zero = high - low, 0.0
    if low * high < 0:
        near_zero = floor(field, active, column, 1e-4 * width, width)
    elif low * high == 0:  # a range that only starts at zero is taken on a log scale
        near_zero = floor(field, active, column, 1e-9 * width, 1e-6 * width)
    return min(abs(field.registers[column]) + near_zero, width / RANGE_IN_WEIGHTS)


@kernel
def rest_rows(field: Field, layout: Layout, laws: Laws, weights: Floats, columns: Floats, residual: Floats) -> None:
    """The first rows of a curve's matrix and residual: the equations that hold the present states at rest."""
    active, states = layout.active, len(field.outputs)
    for i in range(len(active)):
        for j in range(len(active), len(columns)):
            columns[j, i] = 0.0
        if layout.law[i] >= 0:
            value, size = law_row(field, laws, active, layout.law[i], columns[:, i])
        else:
            value, size = output(field, active[i], RATE), output(field, active[i], GROSS)
            for j in range(len(active)):
                columns[j, i] = field.jacobian[active[i], active[j]]
            for j in range(min(field.jacobian.shape[1] - states, len(columns) - len(active))):
                columns[len(active) + j, i] = field.jacobian[active[i], states + j]
        residual[i] = value * scale_row(columns, i, weights, size)


@kernel
def scale_row(columns: Floats, row: int, weights: Floats, size: float) -> float:
    """Weight a row's entries, and divide by the largest or by `size`. Returns the factor applied."""
    for j in range(len(columns)):
        columns[j, row] *= weights[j]
        size = max(size, abs(columns[j, row]))
    scale = 1 / size if size else 0.0
    for j in range(len(columns)):
        columns[j, row] *= scale
    return scale


@kernel
def observe_spectrum(curve: Equilibria, real: Floats, imaginary: Floats, noise: Floats) -> bool:
    """The eigenvalues of each block in turn, and their rounding errors."""
    if curve.remote.address:
        call(curve.remote.address, (0,))
        copy(curve.remote.table[0], real)
        copy(curve.remote.table[1], imaginary)
        copy(curve.remote.table[2], noise)
        return not (len(curve.layout.order) and math.isnan(real[0]))
    start = 0
    for end in curve.layout.ends:
        states = curve.layout.order[start:end]
        reduced_block(curve.field, curve.laws, states, curve.block.matrix)
        for k in range(len(states)):
            curve.block.turnover[k] = output(curve.field, states[k], TURNOVER)
        if not spectrum(curve.block, len(states), real[start:], imaginary[start:], noise[start:]):
            return False
        start = end
    return True


@kernel
def observe_kinks(field: Field, gaps: Floats, noise: Floats) -> None:
    for kink in range(len(field.kinks)):
        gaps[kink] = field.registers[field.jacobian.shape[1] + kink] * field.registers[field.kinks[kink, 0]]
        noise[kink] = 100 * EPSILON * field.registers[field.kinks[kink, 1]]


@kernel
def floor(field: Field, active: Integers, column: int, least: float, most: float) -> float:
    """The weight, near zero, of a coordinate that may pass through zero.

    It is a tenth of the change that would matter as much as all the terms of some equation together.
    """
    for state in active:
        slope = abs(field.jacobian[state, column])
        if slope * most > 0.1 * output(field, state, GROSS):
            most = 0.1 * output(field, state, GROSS) / slope
    return max(least, most)


@kernel
def law_row(field: Field, laws: Laws, active: Integers, law: int, slopes: Floats) -> tuple[float, float]:
    """Fill in a law's derivatives by the coordinates. Returns its residual and the size of its terms."""
    total = size = 0.0
    for state in range(len(field.outputs)):
        total += laws.sources[law, state] * output(field, state, INITIAL)
    for k in range(min(field.outputs.shape[1] - INITIAL - 1, len(slopes) - len(active))):
        slopes[len(active) + k] = 0.0
        for state in range(len(field.outputs)):
            slopes[len(active) + k] -= laws.sources[law, state] * output(field, state, INITIAL + 1 + k)
    value = -total
    for k in range(len(active)):
        slopes[k] = laws.weights[law, active[k]]
        value += slopes[k] * field.registers[active[k]]
        size += abs(slopes[k] * field.registers[active[k]])
    return value, size + abs(total)


@kernel
def reduced_block(field: Field, laws: Laws, states: Integers, block: Floats) -> None:
    """A block of the Jacobian, with the laws' pivots eliminated."""
    for i in range(len(states)):
        for j in range(len(states)):
            block[i, j] = field.jacobian[states[i], states[j]]
        for law in range(len(laws.pivots)):
            through_pivot = field.jacobian[states[i], laws.pivots[law]]
            for j in range(len(states)):
                block[i, j] -= through_pivot * laws.weights[law, states[j]]


_NO_REMOTE = Remote(0, np.zeros((3, 0)))


def make_equilibria(problem: Problem, face: Face) -> Equilibria:
    """With the problem's present sizes. All curves of one face share their work arrays."""
    active = face.active
    scales = Scales(problem.keeps_sign[active], problem.sizes[active], problem.low, problem.high)
    if face in problem.curves:
        return problem.curves[face]._replace(scales=scales)
    layout, widest = Layout(active, face.law_of[active], *face.order), max(map(len, face.blocks))
    matrix, remote = lu.make_matrix(len(active) + 1), _NO_REMOTE
    if problem.memory is not None:
        remote = Remote(problem.spectra(face).address(problem.field.registers), problem.spectra(face).table)
    problem.curves[face] = Equilibria(problem.field, layout, face.laws, scales, matrix, make_block(widest), remote)
    return problem.curves[face]


def track_for(curve: Equilibria, rows: int) -> Track:
    count = len(curve.layout.order)
    return make_track(rows, len(curve.layout.active) + 1, EIGENVALUES + count + len(curve.field.kinks), count)


def embed(curve: Equilibria, coordinates: Floats) -> Floats:
    """Points or tangents with the absent states put back: all states, then the parameters."""
    active, states = curve.layout.active, len(curve.field.outputs)
    if len(active) == states:
        return coordinates[..., : curve.field.jacobian.shape[1]].copy()
    full = np.zeros((*coordinates.shape[:-1], curve.field.jacobian.shape[1]))
    full[..., active] = coordinates[..., : len(active)]
    full[..., states:] = coordinates[..., len(active) : len(active) + full.shape[-1] - states]
    return full


def restrict(curve: Equilibria, full: Floats) -> Floats:
    return full.take([*curve.layout.active.tolist(), *range(len(curve.field.outputs), full.shape[-1])], axis=-1)
