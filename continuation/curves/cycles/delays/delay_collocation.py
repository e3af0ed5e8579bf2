"""The curve of periodic orbits of a model with memory, on one mesh."""

import math

import numpy as np
from scipy import sparse

from continuation.common.arrays import Complexes, Floats
from continuation.curves.cycles.basis import DEGREE, NODES, by_interval
from continuation.curves.cycles.collocation import CycleStart, phase_row
from continuation.curves.cycles.cycle_curve import REUSE
from continuation.curves.cycles.cycle_tests import DRIFT, SLOWEST, SPECTRUM, TRIVIAL, complete_tests, cycle_track
from continuation.curves.cycles.delays.convolution import OUTPUT
from continuation.curves.cycles.delays.delay_equations import DelayEquations, Derivatives
from continuation.curves.cycles.delays.monodromy import PIVOT_THRESHOLD, Monodromy, largest_eigenvalues, without_trivial
from continuation.curves.cycles.measures import CycleOptions, make_measures, measure_orbit, weigh_parameter
from continuation.curves.cycles.transform_choice import padded, with_absent
from continuation.curves.equilibria.coordinates import NEVER_NOTICED
from continuation.curves.faces.problem import Problem
from continuation.numerics.linear.sparse_lu import SparseFactors
from continuation.numerics.linear.vectors import oblique

SPARE_MULTIPLIERS = 5  # that are watched, besides one for each state
_FULL_ROW_SCALE = 1e-8  # as a pivot, a full row would fill the factors in; so scaled, it is taken last
_MAX_E_FOLDS = 3.0  # in one interval, of a channel's input or of an absent state
_SMALLEST_MULTIPLIER = 1e-9  # a smaller one is lost in the error of the largest


class DelayCollocation:
    """A `Collocation`, whose phase is that of the start."""

    def __init__(self, problem: Problem, start: CycleStart, options: CycleOptions) -> None:
        assert problem.memory is not None
        self.problem, self.memory, self.options, self.transform = problem, problem.memory, options, start.transform
        slivers = np.union1d(start.arcs.switches - 1, start.arcs.switches)  # no error is estimated across their ends
        self.measures = make_measures(start.mesh.copy(), slivers, self.transform.logarithmic, start.doubled)
        self._own_count = int(start.face.present.sum()) + SPARE_MULTIPLIERS
        self.multiplier_count = self._own_count + len(options.absent)
        self._sides, self._anchor = start.sides, start.point
        self._phase = np.append(phase_row(start.point, len(self.transform.free)), [0, 0])
        self._track = cycle_track(1, len(start.point), self.multiplier_count, options)
        self._factored, self._weights, self._border = np.full((3, len(start.point)), np.nan)
        self._is_stale = True

    def evaluate(self, point: Floats, keeping: bool = True) -> bool:
        """The loop weighs each point that it keeps, so it is `weigh` that asks for fresh factors."""
        self._point, self._in_passing = point.copy(), not keeping
        self._equations = DelayEquations(self.memory, self.transform, self.measures.mesh, self._point, self._sides)
        return True

    def weigh(self, point: Floats) -> Floats:
        self._is_stale, weights = True, np.empty(len(point))
        measure_orbit(self.measures, self._point, weights)
        weights[-1] = weigh_parameter(self.options, point[-1], NEVER_NOTICED)
        return weights

    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]:
        if self._is_stale or not (self._in_passing or self._may_reuse(weights, border)):
            self._weights, self._border, self._factored = weights, border / weights, self._point
            self._factor_afresh()
        residual = (self._equations.residual() * self._scales[:, : len(self.transform.free)]).ravel()
        return self._pivot, np.append(residual, self._phase @ (self._point - self._anchor))

    def solve(self, vector: Floats) -> Floats:
        count, n = self._equations.nodes.shape
        given = np.zeros(self._scales.size + 2)
        given[:-2].reshape(count, -1)[:, :n], given[-2:] = vector[:-2].reshape(count, n), vector[-2:] * _FULL_ROW_SCALE
        return self._factors.solve(given)[self._columns] / self._weights

    def observe(self, point: Floats, tangent: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        equations, track, record = self._equations, self._track, self._track.records[0]
        monodromy = Monodromy(self._derivatives, np.arange(equations.width), len(equations.nodes))
        velocities = _velocities(equations)
        velocity = velocities[monodromy.nodes % len(equations.nodes), monodromy.variables]
        values, record[TRIVIAL], error = without_trivial(monodromy, velocity, self._own_count)
        logs = equations.inputs[:, self.transform.logarithmic[equations.roles.sums_in[:, OUTPUT]]]
        self._resolve(DEGREE * np.abs(np.diff(logs, axis=0, append=logs[:1])))
        if len(self.options.absent):
            of_absent, absent_error = self._invasion_multipliers()
            values, error = np.append(values, of_absent), max(error, absent_error)
        record[DRIFT] = error + equations.folding_error
        record[SLOWEST] = equations.period * np.abs(velocities).max(axis=1).min()
        record[SPECTRUM:] = np.append(np.log(np.maximum(np.abs(values), _SMALLEST_MULTIPLIER)), np.angle(values))
        track.points[0] = point
        complete_tests(self.options, self.transform, self.measures, track)
        return track.tests[0, 1:], track.noise[0, 1:], record

    def _may_reuse(self, weights: Floats, border: Floats) -> bool:
        """Small cycles and short arcs between kinks are badly conditioned, so old factors are no good for them."""
        reach = 0.0 if len(self.measures.switches) else REUSE * min(self.measures.amplitude[0], 1.0)
        is_near = (np.abs(self._point - self._factored) < reach * weights).all()
        return bool(is_near) and np.array_equal(border / weights, self._border)

    def _factor_afresh(self) -> None:
        """The unknowns of the matrix are the variables at the nodes from 1 round to 0, the period and the parameter."""
        equations = self._equations
        (count, n), width = equations.nodes.shape, equations.width
        size = count * width + 2
        self._columns = np.append((np.arange(count)[:, None] - 1) % count * width + np.arange(n), [size - 2, size - 1])
        self._scales = np.pad(equations.scales(), [(0, 0), (0, width - n)], constant_values=1.0)
        self._derivatives = found = _scaled(equations.derivatives(), self._scales)
        last_columns = equations.by_period_and_parameter(self.options.low, self.options.high) * self._scales
        last_two = np.array([size - 2, size - 1])
        rows = [found.rows * width + found.equations, np.tile(np.arange(size - 2), 2), last_two.repeat(count * n + 2)]
        columns = [(found.nodes - 1) % count * width + found.variables, last_two.repeat(size - 2), *[self._columns] * 2]
        values = [found.values, last_columns.ravel(), _FULL_ROW_SCALE * self._phase, _FULL_ROW_SCALE * self._border]
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        self._factors = SparseFactors(sparse.csc_array(entries, shape=(size, size)), PIVOT_THRESHOLD)
        self._is_stale = False
        nearness = 1 / np.abs(self.solve(oblique(len(self._point)) - 1)).max()
        self._pivot = math.copysign(min(nearness, 1.0), self._factors.sign)

    def _invasion_multipliers(self) -> tuple[Complexes, float]:
        """Those of the absent states, one for each, and their error."""
        n = len(self.transform.free)
        wide = with_absent(self.problem, self.transform, self.options.absent, self._point[-1])
        point = padded(self._point, self.transform, wide)
        equations = DelayEquations(self.memory, wide, self.measures.mesh, point, self._sides)
        is_added = ~np.isin(equations.roles.channels, self._equations.roles.channels)
        variables = np.append(np.arange(n, len(wide.free)), len(wide.free) + np.flatnonzero(is_added))
        moving = equations.roles.moving[equations.roles.moving >= n]
        self._resolve(equations.lengths[:, None] * np.abs(equations.slopes[:, moving, moving]))
        monodromy = Monodromy(equations.derivatives(), variables, len(equations.nodes))
        return largest_eigenvalues(monodromy, monodromy.size, len(self.options.absent))

    def _resolve(self, e_folds: Floats) -> None:
        """Ask for a finer mesh where something changes by many e-folds in an interval. They have a row a node."""
        most = e_folds.max(axis=1, initial=0.0).reshape(-1, DEGREE).max(axis=1)
        np.maximum(self.measures.refinement, most / _MAX_E_FOLDS, out=self.measures.refinement)


def _scaled(derivatives: Derivatives, scales: Floats) -> Derivatives:
    return derivatives._replace(values=derivatives.values * scales[derivatives.rows, derivatives.equations])


def _velocities(equations: DelayEquations) -> Floats:
    """Of each variable at each node: from the model's rates if it has any, and otherwise from its polynomials."""
    values = np.hstack([equations.nodes, equations.inputs])
    slopes = NODES.slopes @ by_interval(values) / equations.lengths[::DEGREE, None, None]
    velocities = slopes[:, :DEGREE].reshape(len(values), -1)
    velocities[:, equations.roles.moving] = equations.node_rates[:, equations.roles.moving]
    return velocities
