"""Where the infected came from: for each infected state, the susceptibles of its own group."""

import numpy as np

from continuation.common.arrays import Floats
from continuation.model.expressions.graph import Node
from continuation.model.setting import Setting
from continuation.model.structure.polynomials import Monomial, Polynomial, as_node
from continuation.model.structure.totals import split_monomial

Arrivals = dict[int, dict[int, list[Node]]]  # by infected state, and then by the state left: the rates

_ROUNDING = 1e-12  # the share by which a gain may exceed the loss that it comes from
_RISK_DIGITS = 12  # risks that agree to so many digits are equal


def origins(setting: Setting) -> dict[int, int]:
    """The nearest uninfected state upstream of each infected one. A pathogen that is shed has none."""
    infected = set(setting.system.infected)
    arrivals = _arrivals(setting)
    found = {}
    for state in sorted(infected):
        seen, nearest = {state}, [state]  # a breadth-first search
        while nearest and state not in found:
            sources = [(source, rates) for target in nearest for source, rates in arrivals[target].items()]
            if healthy := [pair for pair in sources if pair[0] not in infected]:
                found[state] = _most_susceptible(setting, healthy)
            nearest = sorted({source for source, _ in sources} - seen)
            seen.update(nearest)
    return found


def put_back(initial: Floats, came_from: dict[int, int]) -> Floats:
    """Initial values, or their derivatives, with the first cases put back among the susceptibles."""
    moved = initial.copy()
    np.add.at(moved, list(came_from.values()), initial[list(came_from)])
    moved[list(came_from)] = 0.0
    return moved


def _most_susceptible(setting: Setting, sources: list[tuple[int, list[Node]]]) -> int:
    """Of several states that can be infected, the susceptibles, and not the vaccinated or the recovered.

    The equations alone cannot tell: SIS with a leaky vaccine is SIRI with other names. So a name that begins
    with S comes first, then a state that is occupied at the start, and then the highest risk per head.
    """
    if len(sources) == 1:
        return sources[0][0]
    system, names = setting.system, list(setting.system.states)

    def rank(pair: tuple[int, list[Node]]) -> tuple[bool, bool, float]:
        state, rates = pair
        risk = system.evaluate(rates, setting.values, setting.sizes).sum() / setting.sizes[state]
        return names[state][0] in "Ss", bool(setting.initial[state]), float(f"{risk:.{_RISK_DIGITS}g}")

    return max(sorted(sources), key=rank)[0]


def _arrivals(setting: Setting) -> Arrivals:
    system = setting.system
    found: Arrivals = {state: {} for state in system.infected}
    for source, target, rate, _ in system.flows:
        if source is not None and target in found:
            found[target].setdefault(source, []).append(rate)
    by_flows = any(source not in found for sources in found.values() for source in sources)
    if unread := [state for state in found if state in system.equation_keys or not by_flows]:
        found |= _Transfers(setting).into(unread)
    return found


class _Transfers:
    """Reads movements between states out of bare equations: a gain that is the loss of one of its own factors."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.system = setting, setting.system
        structure = setting.structure
        self.rates: list[dict[Monomial, Polynomial]] = []  # each rate's terms, by the part that depends on states
        for rate in structure.terms(self.system.all_present, self.system.counted_rates):
            self.rates.append({})
            for monomial, coefficient in rate.items():
                of_states, _ = split_monomial(monomial, structure.of_states)
                self.rates[-1].setdefault(of_states, {})[monomial] = coefficient

    def into(self, targets: list[int]) -> Arrivals:
        found: Arrivals = {target: {} for target in targets}
        position = self.setting.structure.position
        for target in targets:
            for of_states, gain in self.rates[target].items():
                for source in [position[atom] for atom, _ in next(iter(gain)) if atom in position]:
                    loss = self.rates[source].get(of_states)
                    if source != target and loss and self._is_transfer(source, target, gain, loss):
                        found[target].setdefault(source, []).append(as_node(self.system.graph, gain))
        return found

    def _is_transfer(self, source: int, target: int, gain: Polynomial, loss: Polynomial) -> bool:
        """Whether the gain is made of those who are lost, unlike xi*I in the rate of a pathogen."""
        system, setting = self.system, self.setting
        nodes = [as_node(system.graph, terms) for terms in (gain, loss)]
        gained, lost = system.evaluate(nodes, setting.values, setting.sizes) * (1, -1)
        if not 0 < gained <= lost * (1 + _ROUNDING):
            return False
        parameters = set(system.parameters.values())
        in_gain, in_loss = (parameters.intersection(system.graph.needed([node])) for node in nodes)
        are_unrelated = in_gain and in_loss and in_gain.isdisjoint(in_loss)
        if not are_unrelated or gained >= lost * (1 - _ROUNDING):
            return True
        return any(total.get(source, 0) == total.get(target) for total in setting.totals(system.all_present))
