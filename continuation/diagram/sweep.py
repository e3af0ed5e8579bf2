"""A whole diagram in one parameter."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.curves.faces import Atlas
from continuation.diagram.assemble import assemble
from continuation.diagram.audit import Doubt, audit, condensed, of_the_model
from continuation.diagram.explorer import Explorer
from continuation.diagram.points import Found, solutions_at, special_points
from continuation.diagram.request import Request
from continuation.diagram.results import Diagram
from continuation.diagram.seeds import find_seeds
from continuation.epidemic.notes import notes_on_infection, notes_on_totals, refuse_empty_population

# If the audit has a doubt that shorter steps may cure, the whole diagram is traced again with them.
_BOLDNESS = (1.0, 0.3, 0.08)


def sweep(request: Request, starts: Sequence[Floats] = ()) -> tuple[Diagram, list[Doubt]]:
    """`starts` are known equilibria, in groups, to add to those that the search finds."""
    return explored(request, starts)[:2]


@np.errstate(all="ignore")
def explored(request: Request, starts: Sequence[Floats]) -> tuple[Diagram, list[Doubt], Explorer, list[Found]]:
    """With what the diagram was made from. Its first points are the special ones, in the same order."""
    setting = request.setting
    atlas = Atlas(setting)
    refuse_empty_population(atlas)
    seeds = find_seeds(atlas)
    attempts = []
    for boldness in _BOLDNESS:
        explorer = Explorer(atlas, boldness)
        explorer.explore([*seeds.groups, *starts])
        special = special_points(explorer)
        doubts = audit(explorer, special)
        attempts.append((explorer, special, doubts))
        if not any(doubt.curable for doubt in doubts):
            break
    explorer, special, doubts = min(attempts, key=lambda attempt: sum(d.curable for d in attempt[2]))
    solutions = [found for value in request.at for found in solutions_at(explorer, special, value)]
    branches, points = assemble(explorer, special, solutions)

    doubts += of_the_model(atlas, seeds.all_faces, branches)
    warnings = [doubt.text for doubt in condensed(doubts)]
    notes = notes_on_totals(atlas) + notes_on_infection(setting.system)
    finished = not any(doubt.fatal for doubt in doubts)
    diagram = Diagram(
        request.model, setting.ranges, setting.changes, branches, points, warnings, notes, finished, setting
    )
    return diagram, doubts, explorer, special
