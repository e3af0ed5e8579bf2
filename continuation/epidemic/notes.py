"""What a reader should know about how the model was understood."""

import numpy as np

from continuation.arrays import Floats
from continuation.curves.faces import Atlas
from continuation.epidemic.infections import described, split
from continuation.errors import listing
from continuation.model.system import System


def notes_on_totals(atlas: Atlas) -> list[str]:
    system, laws, found = atlas.setting.system, atlas.whole.laws, atlas.setting.system.notes
    moving = system.graph.dependents(system.initial, [system.parameters[name] for name in atlas.setting.ranges])
    for weights in laws.weights[:8]:
        follows = any(system.initial[state] in moving for state in np.flatnonzero(weights))
        total = "its initial value" if follows else f"{weights @ atlas.setting.initial:.9g}"
        found.append(f"{_sum(atlas, weights)} is conserved, and is held at {total}.")
    if system.remembers:
        found.append("The model has memory: its eigenvalues are the rightmost roots of its characteristic equation.")
    if len(laws.weights) > 8:
        found.append(f"{len(laws.weights) - 8} more totals are conserved, and held at their initial values.")
    if atlas.disease_free is not None and atlas.disease_free.extra_laws:
        found.append(
            "Without infection, the uninfected states can rest at many values. The disease-free state "
            "is taken from the initial values, with the infected counted as susceptible."
        )
    if len(atlas.whole.one_way):
        name, kind = list(system.states)[atlas.whole.one_way[0]], "endemic state" if system.infected else "equilibrium"
        found.append(f"While every state is occupied, {name} moves one way only, so no {kind} has them all occupied.")
    return found


def notes_on_infection(system: System) -> list[str]:
    if not system.infected or system.derived(split).basis != "inferred":
        return []
    terms = [f"{' + '.join(rates)} into {name}" for name, rates in system.derived(described).items()]
    return [f"New infections are taken to be {listing(terms, 6) or 'none'}. A [new_infections] table overrides this."]


def refuse_empty_population(atlas: Atlas) -> None:
    """Initial values are mostly hints, but they alone set a conserved total."""
    for weights in atlas.whole.laws.weights:
        members = weights != 0
        counts_people = (weights >= 0).all() and members.sum() > 1 and not atlas.signed[members].any()
        if counts_people and not atlas.setting.initial[members].any():
            cause = f"{_sum(atlas, weights)} is conserved, but its initial value is zero; give the population's size"
            raise atlas.setting.system.definition.fault("states", "", cause)


def _sum(atlas: Atlas, weights: Floats) -> str:
    pairs = zip(atlas.setting.system.states, weights, strict=True)
    terms = [f"{'-' if w < 0 else '+'} {'' if abs(w) == 1 else f'{abs(w):.6g}*'}{name}" for name, w in pairs if w]
    return " ".join(terms if len(terms) <= 10 else [*terms[:8], "+ ...", terms[-1]]).removeprefix("+ ")
