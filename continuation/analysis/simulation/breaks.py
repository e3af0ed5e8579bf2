"""What happens between two arcs of a time course: steps switch, events are executed, and pulses move people."""

import heapq
import math
from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np

from continuation.analysis.simulation.equations import CannotGoOn, Equations
from continuation.analysis.simulation.event_queue import EventQueue
from continuation.analysis.simulation.timetable import Timetable, pulse_times
from continuation.analysis.simulation.watching import Watch
from continuation.common.arrays import EPSILON, Flags, Floats
from continuation.model.expressions.graph import Node
from continuation.model.forcing.steps import at_a_pulse
from continuation.model.language.system import System
from continuation.model.setting import Setting

SAME_TIME = 64 * EPSILON  # as a share of the time: an echo that is so near another break is the same one
_MOMENT = 1e-8  # as a share of the time: for a difference quotient, the square root of the rounding

# The course slides along a switch if so many arcs in a row, each shorter than this share of the time, undo each other.
_MOST_BOUNCES, _BRIEF = 1000, 1e-6
# A break is echoed by each delay, and each echo again, more smoothly. The solver is stopped at up to so many rounds
# of them, if that makes no more than so many echoes; the rest are left to its control of the error.
_ECHO_ROUNDS, _MOST_ECHOES = 3, 40


class Breaks:
    """It carries one time course through its breaks. At a break it is the `Moment` that the events see."""

    def __init__(self, equations: Equations, setting: Setting, until: float) -> None:
        self.equations, self.field, self.until = equations, equations.field, until
        self.system = self.field.system
        self.watch, self.timetable = Watch(self.field), Timetable(self.system, until)
        self.queue = EventQueue(self.system.events, until)
        self.time, self.unknowns = 0.0, equations.start
        self.jumps: list[float] = []  # the times at which a state or a parameter was changed
        self._positions = {name: k for k, name in enumerate(self.system.states)}
        self._pulses: list[float] = pulse_times(setting, until)[::-1].tolist()
        self._echoes: list[float] = []
        self._echo_lags = _echo_lags(sorted(set(equations.lags)))
        self._needs_a_plan = True
        self._bounces, self._last_crossing, self._steps_before = 0, 0.0, self.field.held

    @property
    def next_stop(self) -> float:
        """The next break that is known in advance."""
        known = [self.timetable.arc_at(self.time)[1], self.queue.next_due, *self._pulses[-1:], *self._echoes[:1]]
        return min(known)

    def begin(self) -> None:
        self._pass()
        if self.jumps or self.system.depends_on_time:
            self._echo()

    def arrive(self, time: float, unknowns: Floats, crossed: Flags | None) -> None:
        """Pass the end of an arc. `unknowns` then holds the start of the next. Raises CannotGoOn."""
        is_switch, steps = time == self.timetable.arc_at(self.time)[1], self.field.held
        self.time, self.unknowns = time, unknowns
        self.watch.arrive(time, self._state, crossed)
        self._pass()
        if is_switch or self.jumps[-1:] == [time] or not np.array_equal(steps, self.field.held):
            self._echo()
        while self._echoes and self._echoes[0] <= time * (1 + SAME_TIME):
            heapq.heappop(self._echoes)
        if crossed is not None:
            self._check_progress(steps)
            if self.jumps[-1:] == [time]:
                self._note_rebounds()

    def _pass(self) -> None:
        """Events come before a pulse, so that one which ends a campaign from that time on does so."""
        self._follow()
        self.queue.settle(self)
        if self.watch.leave():
            self._follow()
            self.queue.settle(self)
        if self._pulses and self._pulses[-1] <= self.time:
            self._pulses.pop()
            self._pulse()
            self.queue.settle(self)
        if self._needs_a_plan:
            self._follow(plan=True)

    def _follow(self, plan: bool = False) -> None:
        """Hold all steps as they are now. Triggers need no plan, so after events one serves for all that they set."""
        if plan:
            self.timetable.plan(self.time, self.field.values)
            self._needs_a_plan = False
        self.field.hold_time(sum(self.timetable.arc_at(self.time)) / 2)
        if len(self.field.held):
            self.watch.follow(self.time, self._state)

    def _pulse(self) -> None:
        jumps = self.evaluate(self.system.derived(_jumps))
        if not np.isfinite(jumps).all():
            amounts = self.evaluate([pulse.rate for pulse in self.system.pulses])
            raise CannotGoOn(f'the pulse "{self.system.pulses[np.isfinite(amounts).argmin()].key}" has no value')
        moved = np.flatnonzero(jumps)
        self._change(moved.tolist(), (self.unknowns[moved] + jumps[moved]).tolist())

    def _change(self, states: list[int], values: list[float]) -> None:
        self.unknowns = self.unknowns.copy()
        self.unknowns[states] = values
        if self.jumps[-1:] != [self.time]:
            self.jumps.append(self.time)
        self._follow()

    def _echo(self) -> None:
        for lag in self._echo_lags:
            heapq.heappush(self._echoes, self.time + lag)

    def _note_rebounds(self) -> None:
        lapses = np.array([0.0, _MOMENT * self.time])
        unknowns = self.unknowns[:, None] + self.equations.rates(self.time, self.unknowns)[:, None] * lapses
        self.watch.note_rebounds(self.time + lapses, self.equations.states(self.time + lapses, unknowns))

    def _check_progress(self, steps_on_arrival: Floats) -> None:
        is_undone = np.array_equal(self._steps_before, self.field.held)
        is_brief = self.time - self._last_crossing < _BRIEF * self.until
        self._bounces = self._bounces + 1 if is_undone and is_brief else 0
        self._last_crossing, self._steps_before = self.time, steps_on_arrival
        if self._bounces > _MOST_BOUNCES:
            raise CannotGoOn(
                "a condition switches back and forth without end, as it does where a rate jumps and each side drives "
                "the states to the other. Smooth the jump, or switch by two events with different thresholds"
            )

    @property
    def _state(self) -> Floats:
        return self.equations.states(np.array([self.time]), self.unknowns[:, None])[0]

    def triggers(self) -> list[bool]:
        return (self.evaluate(self.field.model.triggers) != 0).tolist()

    def evaluate(self, nodes: Sequence[Node]) -> Floats:
        return self.field.evaluate(nodes, self.time, self._state)

    def assign(self, values: Mapping[str, float]) -> None:
        states = {self._positions[name]: value for name, value in values.items() if name in self._positions}
        if parameters := {name: value for name, value in values.items() if name not in self._positions}:
            self.field.set_parameters(parameters)
            self._needs_a_plan |= self.timetable.depends_on(parameters)
        self._change(list(states), list(states.values()))


def _echo_lags(lags: list[float]) -> list[float]:
    rounds = [n for n in range(1, _ECHO_ROUNDS + 1) if n == 1 or math.comb(len(lags) + n, n) - 1 <= _MOST_ECHOES]
    return sorted({sum(chosen) for n in rounds for chosen in combinations_with_replacement(lags, n)})


def _jumps(system: System) -> list[Node]:
    return at_a_pulse(system, system.jumps)
