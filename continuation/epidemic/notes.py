"""What a reader should know about how the model was understood."""

from collections.abc import Iterator

from continuation.curves.faces import Atlas
from continuation.epidemic.infections import described, split
from continuation.errors import listing
from continuation.model.setting import Setting
from continuation.model.structure.closed import ClosedPopulation
from continuation.model.structure.elimination import Row
from continuation.model.system import System

MAX_TOTALS = 8  # further ones are only counted


def notes_on_totals(atlas: Atlas) -> list[str]:
    setting, system = atlas.setting, atlas.setting.system
    found = [*system.notes, *_on_proportions(setting), *_on_conserved_totals(atlas)]
    if system.remembers:
        found.append("The model has memory: its eigenvalues are the rightmost roots of its characteristic equation.")
    if atlas.closed is not None:
        found.append(note_on_closed(setting, atlas.closed))
    elif atlas.whole.restless:
        name = list(system.states)[setting.structure.trends(atlas.whole.present).nonzero()[0][0]]
        kind = "endemic state" if system.infected else "equilibrium"
        found.append(f"While every state is occupied, {name} moves one way only, so no {kind} has them all occupied.")
    return found


def _on_conserved_totals(atlas: Atlas) -> Iterator[str]:
    """Where a closed population's totals single out its disease-free state, only its head counts are of interest."""
    setting, system = atlas.setting, atlas.setting.system
    totals = [total.weights for total in atlas.whole.totals.held]
    if atlas.closed is not None:
        cases = atlas.closed.origins.items()  # a count such as S + C changes when they are put back
        totals = [total for total in totals if {*total.values()} == {1}]
        totals = [total for total in totals if all((case in total) == (origin in total) for case, origin in cases)]
    if system.proportions is not None:
        totals = [total for total in totals if sorted(total) not in system.proportions.populations]
    varied = [system.parameters[name] for name in setting.ranges]
    moving = system.graph.dependents(system.initial, varied) if totals else set()
    for total in totals[:MAX_TOTALS]:
        follows = any(system.initial[state] in moving for state in total)
        value = sum(weight * setting.initial[state] for state, weight in total.items())
        held_at = "its initial value" if follows else f"{value:.9g}"
        yield f"{_sum(system, total)} is conserved, and is held at {held_at}."
    if len(totals) > MAX_TOTALS:
        yield f"{len(totals) - MAX_TOTALS} more totals are conserved, and held at their initial values."


def _on_proportions(setting: Setting) -> Iterator[str]:
    system = setting.system
    if system.proportions is None:
        return
    populations, growth = system.proportions.populations, list(system.proportions.growth)
    sums, size = [_sum(system, dict.fromkeys(members, 1)) for members in populations], setting.initial[populations[0]]
    several = len(sums) > 1
    held = "1" if abs(size.sum() - 1) < 1e-12 else "its initial size"
    yield (
        "The model is homogeneous: the population can grow or shrink for ever, and only its proportions come to rest. "
        f"So the states are proportions, with {'each of ' * several}{listing(sums, 3)} held at {held}. "
        f"Its rate of growth per head is given as {listing(growth, 3)}{', in that order' * several}."
    )
    if system.infected:
        yield "R0 is the threshold for the proportion infected. The number infected can rise while that falls."


def note_on_closed(setting: Setting, closed: ClosedPopulation) -> str:
    system, names = setting.system, list(setting.system.states)
    moves = [f"{names[case]} into {names[origin]}" for case, origin in closed.origins.items() if setting.initial[case]]
    healthy, members = closed.without_cases(setting.initial), sorted({k for total in closed.totals for k in total})
    state = listing((f"{names[k]} = {healthy[k]:.9g}" for k in members if healthy[k]), 6) or "all states empty"
    healthy[system.infected] = 0.0
    at_rest = not system.evaluate(system.rates, setting.values, healthy).any()
    example = names[max(members, key=healthy.__getitem__)]
    return (
        "The population is closed: without infection it can rest in many states. The one used is "
        f"{'that of' if at_rest else 'where the flows without infection lead from'} the initial values"
        f"{f', with the first cases put back among the susceptibles ({listing(moves, 4)})' * bool(moves)}: {state}. "
        f'To choose another, change the initial values, as in --set "{example}=..."'
    )


def notes_on_infection(system: System) -> list[str]:
    if not system.infected or system.derived(split).basis != "inferred":
        return []
    terms = [f"{' + '.join(rates)} into {name}" for name, rates in system.derived(described).items()]
    return [f"New infections are taken to be {listing(terms, 6) or 'none'}. A [new_infections] table overrides this."]


def refuse_empty_population(atlas: Atlas) -> None:
    """Initial values are mostly hints, but they alone set a conserved total."""
    system = atlas.setting.system
    for _, weights, _ in atlas.whole.totals.held:
        members = sorted(weights)
        counts_people = min(weights.values()) > 0 and len(members) > 1 and not atlas.signed[members].any()
        if counts_people and not atlas.setting.initial[members].any():
            cause = f"{_sum(system, weights)} is conserved, but its initial value is zero; give the population's size"
            raise system.definition.fault("states", "", cause)


def _sum(system: System, weights: Row) -> str:
    names = list(system.states)
    terms = [
        f"{'-' if w < 0 else '+'} {'' if abs(w) == 1 else f'{abs(float(w)):.6g}*'}{names[k]}"
        for k, w in sorted(weights.items())
    ]
    text = " ".join(terms if len(terms) <= 10 else [*terms[:8], "+ ...", terms[-1]])
    return text.removeprefix("+ ") if text.startswith("+") else "-" + text.removeprefix("- ")
