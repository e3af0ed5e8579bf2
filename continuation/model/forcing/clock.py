"""A periodic model as a system without the time in it, whose further states are the hands of a clock.

Its unit of time is the period. The code that evaluates it sets those states, which tell it the phase in the period,
the values of the steps there, and whether a pulse is under way. During a pulse, its rates are the states' jumps.
"""

from collections.abc import Sequence
from dataclasses import replace

from continuation.model.expressions.calculus import along
from continuation.model.expressions.graph import ONE, ZERO, Node, Op
from continuation.model.forcing.steps import at_a_pulse, steps_in, timed_rates
from continuation.model.language.system import System

# The further states, in order. The first only returns to one: it is the coordinate of a face that has no other. A
# *moment* is a row of values for those from START on, which holds all over one stretch of the period.
IDLE, PHASE, START, SPAN, IN_A_PULSE = range(5)
_NAMES = ("an idle state", "the phase", "the phase at the start", "the phase that passes", "in a pulse")


class Clock:
    """Get one through `system.derived`, with the formula of the period."""

    def __init__(self, system: System, period: Node) -> None:
        graph = self.graph = system.graph
        self.period, self.steps = period, steps_in(system, timed_rates(system))
        between = steps_in(system, graph.substitute_all(timed_rates(system), {system.pulsing: ZERO}))
        self.switching = [step in between for step in self.steps]  # the others matter only at the pulses
        self.steps_at_a_pulse = at_a_pulse(system, self.steps) if system.pulses else self.steps
        names = [*_NAMES, *(f"the value of step {step}" for step in self.steps)]
        self.hands = [graph.input(name) for name in names]
        # These are whole numbers, so their floors are the same; but a floor has no derivative to be worked out.
        pulsing, *held = (graph.apply(Op.FLOOR, hand) for hand in self.hands[IN_A_PULSE:])
        self._own, self._pulsing = system, pulsing
        self._replacements = dict(zip(self.steps, held, strict=True))
        self._replacements[system.time] = graph.mul(period, self.hands[PHASE])

        flowing = graph.sub(ONE, pulsing) if system.pulses else ONE
        further = [graph.mul(flowing, graph.sub(ONE, self.hands[IDLE])), flowing]
        self.system = replace(
            system,
            states=system.states | dict(zip(names, self.hands, strict=True)),
            initial=system.initial + [ZERO] * len(names),
            rates=self.for_each_period(system.rates, range(system.size))
            + further
            + [ZERO] * (len(names) - len(further)),
            pulses=[],
            _derived={},
        )

    def timed(self, roots: Sequence[Node]) -> list[Node]:
        """Expressions of the model, in terms of the clock and between the pulses."""
        return self.graph.substitute_all(roots, self._replacements | {self._own.pulsing: ZERO})

    def for_each_period(self, rates: Sequence[Node], states: Sequence[int] = ()) -> list[Node]:
        """Rates in the clock's unit of time; and during a pulse, the jumps that go with them.

        If they are those of some `states`, a jump takes in the change in the size of a population in proportions.
        """
        graph = self.graph
        between = [graph.mul(self.period, rate) for rate in self.timed(rates)]
        if not self._own.pulses:
            return between
        jumps, growths = along(graph, rates, {self._own.pulsing: ONE}), self._growths()
        for k, state in enumerate(states):
            jumps[k] = graph.div(jumps[k], growths.get(state, ONE))
        return [graph.select(self._pulsing, *pair) for pair in zip(self.timed(jumps), between, strict=True)]

    def _growths(self) -> dict[int, Node]:
        """For each state that is a proportion, the factor by which a pulse changes the size of its population."""
        if (proportions := self._own.proportions) is None:
            return {}
        changes = along(self.graph, list(proportions.growth.values()), {self._own.pulsing: ONE})
        pairs = zip(proportions.populations, changes, strict=True)
        return {state: self.graph.add(ONE, change) for population, change in pairs for state in population.states}
