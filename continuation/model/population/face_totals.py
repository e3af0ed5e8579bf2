"""The values at which the totals of a face are held, and the state that each is solved for."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags
from continuation.model.population.closed import ClosedPopulation
from continuation.model.setting import Setting
from continuation.model.structure.elimination import Elimination, Row
from continuation.model.structure.patterns import stay_at_zero, uninfected
from continuation.model.structure.totals import cancels


class HeldTotal(NamedTuple):
    """The states with their weights add up to the initial values with theirs. No other total holds the pivot."""

    pivot: int
    weights: Row
    sources: Row


class FaceTotals(NamedTuple):
    held: list[HeldTotal]
    extra: int  # how many are not the whole model's: the face has a continuum of equilibria, and these pick one
    feasible: bool  # whether they can be met with only this face's states


NO_TOTALS = FaceTotals([], 0, True)


def face_totals(setting: Setting, present: Flags, around: FaceTotals, closed: ClosedPopulation | None) -> FaceTotals:
    """The totals of the face `around` keep their values, and further ones take theirs from the initial values.

    On a closed population's disease-free face, all do. There the first cases count as the susceptibles that they were.
    """
    own, size = setting.totals(present), setting.system.size
    if closed is not None and present.tobytes() == setting.system.derived(uninfected).tobytes():
        around = NO_TOTALS
    if not own and not around.held:
        return NO_TOTALS
    returning = [pair for pair in (closed.origins.items() if closed else ()) if not present[pair[0]]]
    cases: dict[int, list[int]] = {}
    for case, origin in returning:
        cases.setdefault(origin, []).append(case)
    initial, preference, elimination = setting.initial.tolist(), _preference(setting, present), Elimination()

    def hold(weights: Row, sources: Row) -> Row | None:
        """Solve an equation for a present state; or return what is left of it, if the others imply its states' part.

        The initial value of state k is the unknown size + k.
        """
        rest = elimination.reduced(weights | {size + state: -weight for state, weight in sources.items()})
        if not (choices := [state for state in rest if state < size and present[state]]):
            return {unknown - size: weight for unknown, weight in rest.items() if unknown >= size}
        elimination.solve_for(max(sorted(choices), key=lambda k: abs(float(rest[k])) * preference[k]), rest)
        return None

    feasible = True
    for total in around.held:
        if left := hold(total.weights, total.sources):
            terms = [weight * initial[state] for state, weight in left.items()]
            feasible &= cancels(sum(terms), sum(map(abs, terms)))
    inherited = elimination.rank
    for weights in sorted(own, key=lambda total: sum(abs(w * initial[state]) for state, w in total.items())):
        hold(weights, weights | {case: weight for state, weight in weights.items() for case in cases.get(state, ())})
    held = [
        HeldTotal(
            pivot,
            weights={pivot: 1} | {unknown: -entry for unknown, entry in value.items() if unknown < size},
            sources={unknown - size: entry for unknown, entry in value.items() if unknown >= size},
        )
        for pivot, value in elimination.solved.items()
    ]
    return FaceTotals(held, 0 if present.all() else around.extra + elimination.rank - inherited, feasible)


def _preference(setting: Setting, present: Flags) -> list[float]:
    """A total replaces its pivot's equation, which had better be that of a large state that cannot become tiny."""
    sturdy = setting.system.derived(uninfected) & ~setting.system.derived(stay_at_zero)
    return (present * np.where(sturdy, 1.0, 1e-6) * (np.abs(setting.initial) + 1e-3 * setting.sizes)).tolist()
