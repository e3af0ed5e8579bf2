"""Stochastic runs of a model that depends on time: how they start and end, and whole people at its pulses."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from continuation.analysis.simulation import gillespie, thinning
from continuation.analysis.simulation.gillespie import BACKWARDS, BLOCKED, EventTable, RunState
from continuation.analysis.simulation.simulation_request import SimulationRequest
from continuation.analysis.simulation.timetable import pulse_times
from continuation.common.arrays import Floats, Integers
from continuation.curves.faces.problem import Problem
from continuation.model.expressions.graph import STEPWISE, ZERO
from continuation.model.expressions.program import Program, tabulate
from continuation.model.forcing.steps import at_a_pulse
from continuation.model.formats.freezing import frozen
from continuation.model.language.system import System
from continuation.model.model import configure
from continuation.model.setting import Setting
from continuation.model.structure.patterns import uninfected

_ROUNDING = 1e-12  # of an amount: one that is so near a whole number, or all that its source holds, is that

# It feeds the first argument with random numbers from the second, and returns the outcome.
Feeder = Callable[[Callable[[Floats, Floats], int], np.random.Generator], int]


def stays_free_of_infection(setting: Setting) -> bool:
    """Whether it is proved that no flow or pulse brings infection, at any time, once there is none."""
    system = setting.system
    terms = setting.structure.terms(system.derived(uninfected), [system.rates[state] for state in system.infected])
    return bool(system.infected) and not any(terms)


def problem_without_infection(request: SimulationRequest) -> Problem | None:
    """One that has the model's disease-free state. There is none if time or pulses act even on that."""
    system = request.setting.system
    graph, nodes = system.graph, list(system.states.values())
    rates = graph.substitute_all(system.rates, {nodes[state]: ZERO for state in system.infected})
    if graph.depends(rates, [system.time, system.pulsing]):
        return None
    return Problem(configure(frozen(request.model), request.setting.changes))


def _assemble(system: System) -> tuple[Program, Integers, list[bool]]:
    """The program for the pulses' amounts, their registers, and whether each has its source as a factor."""
    graph, nodes = system.graph, list(system.states.values())
    amounts = [pulse.rate for pulse in system.pulses]
    unknown = {node: graph.input("any step") for node in graph.needed(amounts) if graph.nodes[node][0] in STEPWISE}
    are_shares = [
        pulse.source is not None and graph.substitute(pulse.rate, unknown | {nodes[pulse.source]: ZERO}) == ZERO
        for pulse in system.pulses
    ]
    amounts = at_a_pulse(system, amounts)
    program = Program(graph, [*nodes, system.time], [amounts])
    return program, program.registers_of(amounts), are_shares


class TimedRuns:
    """For the runs of one thread."""

    def __init__(self, setting: Setting, events: EventTable, random: np.random.Generator) -> None:
        self.system, self.events, self.random = setting.system, events, random
        self._bound = thinning.make_rate_bound(setting)
        self._pulse_times = pulse_times(setting, events.until).tolist()
        self._program, self._outputs, self._are_shares = self.system.derived(_assemble)
        self._registers = self._program.load(setting.values)

    def run(self, state: RunState, feed: Feeder) -> int:
        """Carry a run that has begun to its end, and return the outcome."""

        def advance_to(stop: float) -> int:
            return feed(partial(thinning.advance_to, stop, self.events, self._bound, state), self.random)

        for time in self._pulse_times:
            if (outcome := advance_to(time)) != gillespie.TIME_IS_UP:
                return outcome
            if not self._pulse(state, time):
                return gillespie.UNDEFINED
            if state.infected[0] > 0:
                state.infected[0] = state.counts[self.system.infected].sum()
                if state.infected[0] == 0:
                    return gillespie.EXTINCT
        return advance_to(self.events.until)

    def _pulse(self, state: RunState, time: float) -> bool:
        """False if an amount has no value. Only those who were in a state before the pulse can leave it.

        A share is each person's chance, so the shares of one source are drawn together, from the multinomial
        distribution. Any other amount is rounded up or down at random, which keeps its mean.
        """
        counts, scale, spare = state.counts, self.events.scale, self.system.size
        row, amounts = np.append(counts[:-1] / scale, time)[None], np.empty((1, len(self._outputs)))
        tabulate(self._program.code, self._registers, row, spare, self._outputs, amounts)
        if not np.isfinite(amounts).all():
            return False
        left, unclaimed = counts.tolist(), counts.tolist()  # who can still move; and the mean of that, after the shares
        moves = zip(self.system.pulses, (amounts[0] * scale).tolist(), self._are_shares, strict=True)
        for pulse, amount, is_share in sorted(moves, key=lambda move: not move[2] or move[1] < 0):
            source, target = (spare if end is None else end for end in (pulse.source, pulse.target))
            if amount < 0:
                source, target, amount, is_share = target, source, -amount, False
                state.clock[BACKWARDS] += 1
            if is_share:
                chance = amount / unclaimed[source] if amount < unclaimed[source] else 1.0
                moved = int(self.random.binomial(int(left[source]), chance))
                unclaimed[source] -= amount
                is_short = unclaimed[source] < -_ROUNDING * counts[source]
            else:
                moved = math.floor(amount * (1 + _ROUNDING))
                moved += self.random.random() < amount - moved
                is_short, moved = moved > left[source], min(moved, int(left[source]))
            state.clock[BLOCKED] += is_short
            left[source] -= moved
            counts[source] -= moved
            counts[target] += moved
        return True
