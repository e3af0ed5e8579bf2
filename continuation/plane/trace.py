"""A whole diagram in two parameters."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from continuation.curves.faces import Atlas
from continuation.curves.locus import Seed
from continuation.curves.search import slices as levels
from continuation.diagram.request import Request
from continuation.diagram.results import Diagram, Evidence
from continuation.diagram.smoothing import refined
from continuation.epidemic.notes import notes_on_infection, notes_on_totals, refuse_empty_population
from continuation.plane.assemble import assemble, regions
from continuation.plane.audit import doubts
from continuation.plane.regions import draw_map
from continuation.plane.reproduction import Reproduction
from continuation.plane.slices import ACROSS, Slice, cut
from continuation.plane.survey import Survey


@np.errstate(all="ignore")
def chart(request: Request, starts: Sequence[Seed] = ()) -> Diagram:
    setting = request.setting
    atlas = Atlas(setting)
    refuse_empty_population(atlas)
    across = [levels(low, high, ACROSS).tolist() for low, high in atlas.box[::-1]]
    slices = [cut(request, axis, level) for axis in (0, 1) for level in across[axis]]
    _learn_sizes(atlas, slices)
    survey = Survey(atlas)
    survey.explore([*(seed for one in slices for seed in one.seeds), *starts])

    @cache
    def further(level: float) -> Slice:
        slices.append(cut(request, 0, level))
        return slices[-1]

    while True:  # a slice made for the map may come upon a new curve; their number is limited
        known = len(slices)
        regime_map = draw_map(
            atlas.box, [refined(survey.coordinates(locus))[:, -2:] for locus in survey.loci], slices, further
        )
        if not survey.explore(seed for one in slices[known:] for seed in one.seeds):
            break

    reproduction = Reproduction(atlas, slices)
    branches, points = assemble(survey, reproduction)
    evidence = Evidence(
        closed=atlas.closed is not None,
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
        notes=notes_on_totals(atlas) + notes_on_infection(setting.system),
        finished=True,
        _setting=setting,
        regions=regions(regime_map, reproduction),
        R0_stands_for=reproduction.one_to_one,
        _evidence=evidence,
    )
    return diagram._with_doubts(doubts(survey, slices, regime_map))


def _learn_sizes(atlas: Atlas, slices: list[Slice]) -> None:
    states = np.abs(np.vstack([atlas.sizes * 0, *(branch.states for one in slices for branch in one.diagram.branches)]))
    states[~atlas.keeps_sign & (states < 1e-12 * atlas.sizes)] = 0.0  # rounding error
    pairs = zip(states.T, atlas.sizes, strict=True)
    atlas.sizes = np.array(
        [np.quantile(column[column > 0], 0.85) if column.any() else guess for column, guess in pairs]
    )
