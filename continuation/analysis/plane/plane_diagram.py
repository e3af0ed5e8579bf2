"""A whole diagram in two parameters."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from continuation.analysis.plane.plane_audit import doubts
from continuation.analysis.plane.plane_explorer import PlaneExplorer
from continuation.analysis.plane.plane_results import assemble, regions
from continuation.analysis.plane.r0_surface import Reproduction
from continuation.analysis.plane.regions import draw_map
from continuation.analysis.plane.slices import ACROSS, Slice, cut
from continuation.analysis.threshold.notes import notes_on_infection, notes_on_totals, refuse_empty_population
from continuation.analysis.trace_request import TraceRequest
from continuation.curves.critical.locus import Seed
from continuation.curves.equilibria.search import slices as levels
from continuation.curves.faces.problem import Problem
from continuation.results.diagram import Diagram, Evidence
from continuation.results.smoothing import refined


@np.errstate(all="ignore")
def chart(request: TraceRequest, starts: Sequence[Seed] = ()) -> Diagram:
    setting = request.setting
    problem = Problem(setting)
    refuse_empty_population(problem)
    across = [levels(low, high, ACROSS).tolist() for low, high in problem.box[::-1]]
    slices = [cut(request, axis, level) for axis in (0, 1) for level in across[axis]]
    _learn_sizes(problem, slices)
    survey = PlaneExplorer(problem)
    survey.explore([*(seed for one in slices for seed in one.seeds), *starts])

    @cache
    def further(level: float) -> Slice:
        slices.append(cut(request, 0, level))
        return slices[-1]

    while True:  # a slice made for the map may come upon a new curve; their number is limited
        known = len(slices)
        regime_map = draw_map(
            problem.box, [refined(survey.coordinates(locus))[:, -2:] for locus in survey.loci], slices, further
        )
        if not survey.explore(seed for one in slices[known:] for seed in one.seeds):
            break

    reproduction = Reproduction(problem, slices)
    branches, points = assemble(survey, reproduction)
    evidence = Evidence(
        closed=problem.closed is not None,
        burns_out=all(one.diagram._evidence.burns_out for one in slices),
        negatives_apart=setting.negatives_apart,
    )
    diagram = Diagram(
        model=request.model,
        vary=setting.ranges,
        set=setting.changes,
        branches=branches,
        points=points,
        warnings=[],
        notes=notes_on_totals(problem) + notes_on_infection(setting.system),
        finished=True,
        _setting=setting,
        regions=regions(regime_map, reproduction),
        R0_stands_for=reproduction.one_to_one,
        _evidence=evidence,
    )
    return diagram._with_doubts(doubts(survey, slices, regime_map))


def _learn_sizes(problem: Problem, slices: list[Slice]) -> None:
    states = np.abs(
        np.vstack([problem.sizes * 0, *(branch.states for one in slices for branch in one.diagram.branches)])
    )
    states[~problem.keeps_sign & (states < 1e-12 * problem.sizes)] = 0.0  # rounding error
    pairs = zip(states.T, problem.sizes, strict=True)
    problem.sizes = np.array(
        [np.quantile(column[column > 0], 0.85) if column.any() else guess for column, guess in pairs]
    )
