"""A whole diagram in two parameters: the stages of the pipeline, and then the map of regimes."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from continuation.analysis.assembly import make_diagram, special_rows
from continuation.analysis.plane.plane_audit import audit_map
from continuation.analysis.plane.plane_explorer import PlaneExplorer
from continuation.analysis.plane.plane_results import curves_and_points, regions_of
from continuation.analysis.plane.r0_surface import R0Surface
from continuation.analysis.plane.regions import draw_map
from continuation.analysis.plane.slices import Slice, seeds_at, trace_slice
from continuation.analysis.threshold.notes import refuse_empty_population
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats
from continuation.curves.critical.locus import Line
from continuation.curves.equilibria import starts
from continuation.curves.faces.problem import Problem
from continuation.results.diagram import Diagram, Evidence
from continuation.results.doubts.doubt import Doubt
from continuation.results.point import Point
from continuation.results.smoothing import refined

_SLICES_INSIDE = 6  # in each direction, besides the two along the box's edges
_TYPICAL = 0.85  # the quantile of a state's values along the slices that is taken for its size
_LEAST_SHARE = 1e-6  # of a row, as on a vertical branch
_ROUNDING = 1e-12  # a state that may change sign is zero below this share of its guessed size


class PlaneOfEquilibria(NamedTuple):
    diagram: Diagram
    doubts: list[Doubt]  # all of them, and not only those that the diagram shows
    boundaries: list[Floats]  # lines between its regimes
    sizes: Floats  # of the states


def trace_plane(request: TraceRequest, through: tuple[Point, Floats] | None = None) -> Diagram:
    """The curves `through` a special point, given with its two parameters, are traced whatever the slices find."""
    return explore_plane(request, through)[0].diagram


def chosen_lines(request: TraceRequest) -> list[Line]:
    return [Line(axis, value) for axis, values in enumerate(request.at.values()) for value in values]


@np.errstate(all="ignore")
def explore_plane(
    request: TraceRequest, through: tuple[Point, Floats] | None = None
) -> tuple[PlaneOfEquilibria, R0Surface]:
    problem = Problem(request.setting)
    refuse_empty_population(problem)
    levels = [starts.slices(low, high, _SLICES_INSIDE).tolist() for low, high in problem.box[::-1]]
    slices = [trace_slice(request, axis, level) for axis in (0, 1) for level in levels[axis]]
    _learn_sizes(problem, slices)

    explorer = PlaneExplorer(problem, chosen_lines(request))
    seeds = [seed for one in slices for seed in one.seeds(problem)]
    explorer.explore_from(seeds + seeds_at(problem, *through) if through else seeds)

    @cache
    def further_slice(level: float) -> Slice:
        slices.append(trace_slice(request, 0, level))
        return slices[-1]

    while True:  # a slice made for the map may come upon a new curve; their number is limited
        known = len(slices)
        outlines = [refined(special_rows(locus, explorer.special)[0])[:, -2:] for locus in explorer.curves]
        regime_map = draw_map(problem.box, outlines, slices, further_slice)
        if not explorer.explore_from(seed for one in slices[known:] for seed in one.seeds(problem)):
            break

    surface = R0Surface(problem, slices)
    contents = curves_and_points(explorer, surface)
    evidence = Evidence(burns_out=all(one.diagram._evidence.burns_out for one in slices))
    doubts = [*explorer.audit(), *audit_map(problem, slices, regime_map)]
    diagram = make_diagram(request, problem, contents, evidence, doubts)
    diagram = replace(diagram, regions=regions_of(regime_map, surface), R0_stands_for=surface.one_to_one)
    if regime_map.conflict is not None:  # some boundaries are no curves
        outlines += [ring for polygons in regime_map.rings.values() for polygon in polygons for ring in polygon]
    return PlaneOfEquilibria(diagram, doubts, outlines, problem.sizes), surface


def _learn_sizes(problem: Problem, slices: list[Slice]) -> None:
    """A row counts for the share of the range that it covers, so that rows on the way to infinity count for little."""
    tables, shares = [np.zeros((1, problem.size))], [np.zeros(1)]
    for one in slices:
        for branch in one.diagram.branches:
            tables.append(np.abs(branch.states))
            steps = np.abs(np.diff(branch.parameters[:, 0], prepend=branch.parameters[0, 0]))
            shares.append(steps / np.ptp(problem.box[one.axis]) + _LEAST_SHARE)
    states, weights, sizes = np.vstack(tables), np.concatenate(shares), problem.sizes.copy()
    states[~problem.keeps_sign & (states < _ROUNDING * problem.sizes)] = 0.0
    for state, column in enumerate(states.T):
        if len(rows := column.argsort()[np.count_nonzero(column == 0) :]):
            covered = np.cumsum(weights[rows])
            sizes[state] = column[rows[covered.searchsorted(_TYPICAL * covered[-1])]]
    problem.sizes = problem.pooled(sizes)
