"""The one call that makes a diagram."""

import os
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from continuation.diagram.assemble import assemble
from continuation.diagram.audit import audit, of_the_model
from continuation.diagram.explorer import Explorer
from continuation.diagram.points import solutions_at, special_points
from continuation.diagram.request import Request, make_request
from continuation.diagram.results import Diagram
from continuation.diagram.seeds import find_seeds
from continuation.epidemic.disease_free import make_atlas
from continuation.epidemic.notes import notes_on_infection, notes_on_totals, refuse_empty_population
from continuation.model.model import Model

# If the audit has a doubt that shorter steps may cure, the whole diagram is traced again with them.
_BOLDNESS = (1.0, 0.3, 0.08)


def trace(
    model: Model | str | os.PathLike[str],
    vary: Mapping[str, Sequence[float]],
    *,
    set: Mapping[str, float] | None = None,
    at: Mapping[str, float | Iterable[float]] | None = None,
    infected: Sequence[str] | None = None,
) -> Diagram:
    """Every branch of equilibria as one parameter varies, with its stability and special points.

    model:     a Model, the path of a model file, or a catalogue name
    vary:      the parameter and its range, as in {"beta": (0, 2)}
    set:       other values for parameters, initial values or the sizes of groups
    at:        values of the parameter at which to list every equilibrium, as in {"beta": [0.5, 1]}
    infected:  the infected states, in place of the model's own list

    Bad input raises InputError. Any reason to doubt the result is in the diagram's `warnings`.
    """
    return fulfil(make_request(model, vary, set, at, infected))


@np.errstate(all="ignore")
def fulfil(request: Request) -> Diagram:
    setting = request.setting
    atlas = make_atlas(setting)
    refuse_empty_population(atlas)
    seeds = find_seeds(atlas)
    attempts = []
    for boldness in _BOLDNESS:
        explorer = Explorer(atlas, boldness)
        explorer.explore(seeds.groups)
        special = special_points(explorer)
        doubts = audit(explorer, special)
        attempts.append((explorer, special, doubts))
        if not any(doubt.curable for doubt in doubts):
            break
    explorer, special, doubts = min(attempts, key=lambda attempt: sum(d.curable for d in attempt[2]))
    solutions = [found for value in request.at for found in solutions_at(explorer, special, value)]
    branches, points = assemble(explorer, special, solutions)

    doubts += of_the_model(atlas, seeds.all_faces, branches)
    warnings = [doubt.text for doubt in doubts]
    notes = notes_on_totals(atlas) + notes_on_infection(setting.system)
    finished = not any(doubt.fatal for doubt in doubts)
    return Diagram(request.model, setting.ranges, setting.changes, branches, points, warnings, notes, finished, setting)
