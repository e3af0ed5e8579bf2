"""The curve of equilibria on one face, as one parameter varies. Each conserved total replaces one equation.

It serves every kind of model. Dense and sparse ones differ in their `Solver`, and those and delay equations in their
`Spectrum`.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON, Floats
from continuation.curves.equilibria.coordinates import (
    Layout,
    Scales,
    find_noticeable_changes,
    make_layout,
    parameter_weight,
    place,
    weigh_states,
)
from continuation.curves.equilibria.limits import FAR, FAR_AT_ZERO, FAR_IF_SETTLED, EndCriteria, trend_of_states
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.curves.stability.spectrum import Spectrum, make_spectrum, observe_spectrum
from continuation.model.evaluation.field import COLUMN, GROSS, INITIAL, RATE, Field, evaluate, output, slope
from continuation.model.evaluation.laws import SparseLaws
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.lanes import Number
from continuation.numerics.linear import solver
from continuation.numerics.linear.entries import Entries, add, clear, scale_latest
from continuation.numerics.linear.solver import Solver
from continuation.numerics.loop.contract import Scratch, Stop, Track, make_scratch, make_track, rounding_error
from continuation.numerics.loop.corrector import MOST_ROUNDING_ERROR

# The tests: the loop's own, the fold's, the real part of each eigenvalue, and then the gap of each kink.
# The record holds the imaginary parts.
FOLD = 1
EIGENVALUES = 2

SETTLED = 1e-9  # a coordinate whose relative speed is below this has reached its limit
_TINY = 1e-5  # a state that falls below this share of its typical size, while the rest are settled, vanishes
_AT_ZERO = 1e-12  # a parameter, as a share of its range
_FOLD_NOISE = 16 * EPSILON  # of the parameter, relative
_KINK_NOISE = 100 * EPSILON  # of a kink's gap, as a share of its terms


@lasting
class Equilibria(NamedTuple):
    """See `continuation.numerics.loop.contract.Curve` for the methods."""

    field: Field
    layout: Layout
    laws: SparseLaws
    scales: Scales
    solver: Solver
    spectrum: Spectrum
    scratch: Scratch  # for the loop, and for Newton's method

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        stages = self.field.stages
        place(self.field, self.layout, point)
        return evaluate(self.field, stages.margins if keeping else stages.jacobian)

    def weigh(self, point: Floats, weights: Floats) -> None:
        layout, scales, last = self.layout, self.scales, len(self.layout.active)
        find_noticeable_changes(self.field, layout)
        weigh_states(layout, scales.keeps_sign, scales.sizes, point, weights)
        weights[last] = parameter_weight(point[last], layout.noticeable[last], scales.low, scales.high)

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        write_rest_rows(self, self.solver.entries, weights, residual)
        return factor_with_border(self.solver, border)

    def solve(self, vector: Floats) -> None:
        solver.solve(self.solver, vector)

    def observe(self, track: Track, row: int) -> bool:
        tests, noise, weight = track.tests[row], track.noise[row], track.weights[row, -1]
        tests[FOLD] = track.tangents[row, -1] / weight
        noise[FOLD] = _FOLD_NOISE * (1 + abs(track.points[row, -1]) / weight) + rounding_error(track, row)
        observe_kinks(self.field, tests, noise)
        parts = tests[EIGENVALUES:], track.records[row], noise[EIGENVALUES:]
        return observe_spectrum(self.field, self.laws, self.spectrum, parts)

    def verdict(self, track: Track, row: int) -> int:
        value, speed, weight = track.points[row, -1], abs(track.tangents[row, -1]), track.weights[row, -1]
        still = max(SETTLED, min(3 * rounding_error(track, row), MOST_ROUNDING_ERROR))
        if abs(value) <= _AT_ZERO * (self.scales.high - self.scales.low):
            settled, far = True, FAR_AT_ZERO
        elif speed <= SETTLED * abs(value) + still * weight:
            settled, far = True, FAR_IF_SETTLED
        else:
            settled, far = False, FAR
        trend = trend_of_states(self.layout, self.scales, track, row, EndCriteria(still, _TINY, far))
        return trend if settled or trend == Stop.DIVERGING.value else Stop.NO.value


@kernel
def write_rest_rows(curve: Equilibria, entries: Entries, weights: Floats, residual: Floats) -> None:
    """Begin a curve's matrix and residual with the equations that hold the present states at rest."""
    field, layout = curve.field, curve.layout
    clear(entries)
    for row in range(len(layout.active)):
        state, first = layout.active[row], entries.used[0]
        if curve.laws.law_of[state] >= 0:
            value, size = write_law_row(curve, entries, row, weights)
        else:
            value, size = output(field, state, RATE), output(field, state, GROSS)
            for entry in range(field.row_starts[state], field.row_starts[state + 1]):
                column = layout.coordinate[field.entries[entry, COLUMN]]
                if 0 <= column < len(weights):
                    add(entries, row, column, slope(field, entry) * weights[column])
        residual[row] = value * scale_latest(entries, first, size)


@kernel
def write_law_row(curve: Equilibria, entries: Entries, row: int, weights: Floats) -> tuple[Number, Number]:
    """Add the weighted derivatives of the law that replaces a row. Returns its residual and the size of its terms."""
    field, layout, own, sources = curve.field, curve.layout, curve.laws.weights, curve.laws.sources
    law, states = curve.laws.law_of[layout.active[row]], len(layout.active)
    total = 0.0
    for term in range(sources.starts[law], sources.starts[law + 1]):
        total += sources.values[term] * output(field, sources.columns[term], INITIAL)
    value, size = -total, abs(total)
    for term in range(own.starts[law], own.starts[law + 1]):
        column = layout.coordinate[own.columns[term]]
        if column >= 0:
            add(entries, row, column, own.values[term] * weights[column])
            value += own.values[term] * field.registers[own.columns[term]]
            size += abs(own.values[term] * field.registers[own.columns[term]])
    for column in range(states, min(len(layout.noticeable), len(weights))):  # an initial value may be a parameter
        by_parameter = 0.0
        for term in range(sources.starts[law], sources.starts[law + 1]):
            by_parameter -= sources.values[term] * output(field, sources.columns[term], INITIAL + 1 + column - states)
        add(entries, row, column, by_parameter * weights[column])
    return value, size


@kernel
def factor_with_border(system: Solver, border: Floats) -> float:
    """Add the last row, and factor."""
    for column in range(len(border)):
        add(system.entries, len(border) - 1, column, border[column])
    return solver.factor(system)


@kernel
def observe_kinks(field: Field, tests: Floats, noise: Floats) -> None:
    """Fill in the last tests: each kink's gap, which is positive on the side that is held."""
    first = len(tests) - len(field.kinks)
    for kink in range(len(field.kinks)):
        side = field.registers[field.jacobian.shape[1] + kink]
        tests[first + kink] = side * field.registers[field.kinks[kink, 0]]
        noise[first + kink] = _KINK_NOISE * field.registers[field.kinks[kink, 1]]


def make_equilibria(problem: Problem, face: Face) -> Equilibria:
    """A face has one, with one set of work arrays. This writes the problem's present sizes into it."""

    def with_range() -> Equilibria:
        blank = problem.kept((Equilibria, face), lambda: _with_work_arrays(problem, face))
        return with_scales(blank, sizes=np.empty(len(face.active)), low=problem.low, high=problem.high)

    if face not in problem.curves:
        curve = problem.curves[face] = problem.kept((Equilibria, face, problem.low, problem.high), with_range)
        curve.scales.sizes[:] = problem.sizes[face.active]
    return problem.curves[face]


def _with_work_arrays(problem: Problem, face: Face) -> Equilibria:
    unknowns = len(face.active) + 1
    return Equilibria(
        field=problem.field._replace(jacobian=problem.field.jacobian[:0]),  # a curve reads the entries alone
        layout=make_layout(problem, face),
        laws=face.sparse_laws,
        scales=Scales(problem.keeps_sign[face.active], np.zeros(0), math.nan, math.nan),
        solver=problem.solver(unknowns, capacity=rest_capacity(problem, face) + 2 * unknowns),
        spectrum=make_spectrum(problem, face),
        scratch=make_scratch(unknowns),
    )


def rest_capacity(problem: Problem, face: Face) -> int:
    """The most entries that `write_rest_rows` can write."""
    laws = face.sparse_laws
    return len(problem.field.entries) + len(laws.weights.values) + len(laws.pivots) * len(problem.box)


def with_scales(curve: Equilibria, **changes: object) -> Equilibria:
    return curve._replace(scales=curve.scales._replace(**changes))  # type: ignore[arg-type]


def equilibrium_track(curve: Equilibria, rows: int) -> Track:
    count = curve.spectrum.starts.item(-1)
    return make_track(rows, len(curve.layout.active) + 1, EIGENVALUES + count + len(curve.field.kinks), count)
