"""What is stable at a place in the plane, cycles included, in words."""

from collections import Counter
from typing import NamedTuple

from continuation.analysis.plane.regions import regime_name
from continuation.results.periods import period_name
from continuation.results.regime_names import BY_THE_START, NO_LIMIT_CYCLE, no_periodic_solution, number_word
from continuation.results.regimes import Regime


class StableCycle(NamedTuple):
    kind: str  # as a `CycleBranch` has it
    multiple: int


class Vocabulary(NamedTuple):
    is_epidemic: bool  # whether some states are infected
    is_periodic: bool
    in_years: bool
    longest: int  # the most periods of the solutions that are counted


def name_of(equilibria: Regime, cycles: list[StableCycle], words: Vocabulary) -> str:
    """A periodic model has no equilibria, so only `burns_out` counts of those."""
    if words.is_periodic:
        parts = _periodic_solutions(cycles, words)
    elif cycles:
        parts = _equilibria(equilibria, words) + _limit_cycles(cycles)
    else:
        return regime_name(equilibria, words.is_epidemic) if equilibria.attractors else NO_LIMIT_CYCLE
    if not parts:
        return (
            regime_name(equilibria, True)
            if equilibria.burns_out
            else no_periodic_solution(words.longest, words.in_years)
        )
    if len(cycles) + equilibria.stable > 1:
        return _either(parts) + BY_THE_START
    return {"disease-free state": "disease-free only", "extinction": "extinction only"}.get(parts[0], parts[0])


def _either(parts: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _counted(count: int, one: str, several: str = "") -> list[str]:
    if count > 1:
        return [f"{number_word(count)} {several or one + 's'}"]
    return [one] if count else []


def _equilibria(regime: Regime, words: Vocabulary) -> list[str]:
    parts = ["extinction"] if regime.stable_extinct else []
    living = regime.stable - regime.stable_extinct
    if not words.is_epidemic:
        return parts + _counted(living, "equilibrium", "equilibria")
    return (
        parts
        + _counted(living - regime.stable_endemic, "disease-free state")
        + _counted(regime.stable_endemic, "endemic state")
    )


def _limit_cycles(cycles: list[StableCycle]) -> list[str]:
    healthy = sum(cycle.kind == "disease-free" for cycle in cycles)
    return _counted(healthy, "disease-free oscillation") + _counted(len(cycles) - healthy, "oscillation")


def _periodic_solutions(cycles: list[StableCycle], words: Vocabulary) -> list[str]:
    kinds = Counter(cycle.kind for cycle in cycles)
    parts = (["extinction"] if kinds["extinct"] else []) + _counted(kinds["disease-free"], "disease-free state")
    multiples = Counter(cycle.multiple for cycle in cycles if cycle.kind not in ("extinct", "disease-free"))
    for multiple, count in sorted(multiples.items()):
        name = period_name(multiple, words.in_years)
        parts.append(name if count == 1 else f"{number_word(count)} kinds of {name}")
    if multiples:
        parts[-1] += " epidemics" if words.is_epidemic else " solutions"
    return parts
