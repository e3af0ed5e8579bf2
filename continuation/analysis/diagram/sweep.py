"""A whole diagram in one parameter."""

from collections.abc import Sequence

import numpy as np

from continuation.analysis.diagram.assemble import assemble
from continuation.analysis.diagram.audit import audit, of_the_model
from continuation.analysis.diagram.edges import drop_r0_where_it_jumps
from continuation.analysis.diagram.explorer import BranchExplorer
from continuation.analysis.diagram.points import SpecialPoint, solutions_at, special_points
from continuation.analysis.diagram.restless import probe_restless
from continuation.analysis.diagram.seeds import find_seeds
from continuation.analysis.threshold.notes import notes_on_infection, notes_on_totals, refuse_empty_population
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats
from continuation.curves.faces.problem import Problem
from continuation.results.diagram import Diagram, Evidence
from continuation.results.doubts.doubt import Doubt
from continuation.results.doubts.lists import kind_of

# If the audit has a doubt that shorter steps may cure, the whole diagram is traced again with them.
_STEP_SCALES = (1.0, 0.3, 0.08)


def sweep(request: TraceRequest, starts: Sequence[Floats] = ()) -> tuple[Diagram, list[Doubt]]:
    """`starts` are known equilibria, in groups, to add to those that the search finds."""
    return explored(request, starts)[:2]


@np.errstate(all="ignore")
def explored(
    request: TraceRequest, starts: Sequence[Floats]
) -> tuple[Diagram, list[Doubt], BranchExplorer, list[SpecialPoint]]:
    """With what the diagram was made from. Its first points are the special ones, in the same order."""
    setting = request.setting
    problem = Problem(setting)
    refuse_empty_population(problem)
    seeds = find_seeds(problem, request.at)
    attempts = []
    for step_scale in _STEP_SCALES:
        explorer = BranchExplorer(problem, step_scale)
        explorer.explore([*seeds.groups, *starts])
        evidence = Evidence() if seeds.burns_out else probe_restless(explorer, seeds.moving)
        special = special_points(explorer)
        doubts = audit(explorer, special)
        curable = sum(kind_of(doubt).curable for doubt in doubts)
        attempts.append((curable, explorer, special, doubts, evidence))
        if not curable or explorer.overflowed:
            break
    _, explorer, special, doubts, evidence = min(attempts, key=lambda attempt: attempt[0])
    solutions = [found for value in request.at for found in solutions_at(explorer, special, value)]
    branches, points = assemble(explorer, special, solutions)

    doubts += of_the_model(problem, seeds.all_faces, branches)
    jumps = drop_r0_where_it_jumps(setting, branches)
    diagram = Diagram(
        model=request.model,
        vary=setting.ranges,
        set=setting.changes,
        branches=branches,
        points=points,
        warnings=[],
        notes=notes_on_totals(problem) + notes_on_infection(setting.system) + jumps,
        finished=True,
        _setting=setting,
        _evidence=evidence._replace(
            closed=problem.closed is not None, burns_out=seeds.burns_out, negatives_apart=setting.negatives_apart
        ),
    )
    return diagram._with_doubts(doubts), doubts, explorer, special
