"""The values at which the totals of a face are held, and the state that each is solved for."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags
from continuation.model.population.closed import ClosedPopulation
from continuation.model.setting import Setting
from continuation.model.structure.elimination import Elimination, Row
from continuation.model.structure.patterns import stay_at_zero, uninfected
from continuation.model.structure.totals import cancels

# In the choice of a pivot:
_MAY_VANISH = 1e-6  # the factor by which a state that can become tiny counts less
_SHARE_OF_SIZE = 1e-3  # of a state's typical size, which is added to its initial value, since that may be zero


class HeldTotal(NamedTuple):
    """The equation that the sum of weights[k]*state[k] is the sum of sources[k]*initial[k]."""

    pivot: int  # the state whose equation it replaces, and which is in no other total
    weights: Row
    sources: Row


class FaceTotals(NamedTuple):
    held: list[HeldTotal]
    extra: int  # how many are not the whole model's: the face has a continuum of equilibria, and these pick one
    feasible: bool  # whether they can be met with only this face's states


NO_TOTALS = FaceTotals(held=[], extra=0, feasible=True)


def face_totals(setting: Setting, present: Flags, around: FaceTotals, closed: ClosedPopulation | None) -> FaceTotals:
    """The totals of the face with these `present` states, which lies within a face that has the totals `around`.

    Those keep their values, and further totals take theirs from the initial values. On a closed population's
    disease-free face all do, and the first cases count as the susceptibles that they were.
    """
    own = setting.totals(present)
    size = setting.system.size
    if closed is not None and present.tobytes() == setting.system.derived(uninfected).tobytes():
        around = NO_TOTALS
    if not own and not around.held:
        return NO_TOTALS
    cases: dict[int, list[int]] = {}  # the absent infected states, by the state that they came from
    if closed is not None:
        for case, origin in closed.origins.items():
            if not present[case]:
                cases.setdefault(origin, []).append(case)
    initial = setting.initial.tolist()
    preference = _preference(setting, present)
    elimination = Elimination()

    def hold(weights: Row, sources: Row) -> Row | None:
        """Solve an equation for a present state; or return what is left of it, if the others imply its states' part.

        The initial value of state k is the unknown size + k.
        """
        rest = elimination.reduced(weights | {size + state: -weight for state, weight in sources.items()})
        choices = [state for state in rest if state < size and present[state]]
        if not choices:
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
    extra = 0 if present.all() else around.extra + elimination.rank - inherited
    return FaceTotals(held, extra, feasible)


def _preference(setting: Setting, present: Flags) -> list[float]:
    """A total replaces its pivot's equation, which had better be that of a large state that cannot become tiny."""
    stays_large = setting.system.derived(uninfected) & ~setting.system.derived(stay_at_zero)
    sizes = np.abs(setting.initial) + _SHARE_OF_SIZE * setting.sizes
    return (present * np.where(stays_large, 1.0, _MAY_VANISH) * sizes).tolist()
