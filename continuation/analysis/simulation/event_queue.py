"""Triggering and executing events, by section 4.12 of the specification of SBML Level 3, Version 2."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from continuation.analysis.simulation.equations import CannotGoOn
from continuation.analysis.simulation.timetable import rounded
from continuation.common.arrays import Floats
from continuation.model.expressions.graph import Node
from continuation.model.language.system import Event
from continuation.results.course import Execution

_MOST_AT_ONCE = 10_000  # executions at one time; more are taken for events that trigger each other without end
_MOST_EXECUTIONS = 1_000_000
# An event's executions pile up at one time, as a ball's bounces do, if each wait is shorter than the one before by
# the first factor, so many times in a row, and in all by the last factor. Rounding would soon hide the next one.
_SHRINKING, _IN_A_ROW, _SHRUNK = 0.99, 5, 1e-4


class Moment(Protocol):
    """The model at one time, which events read and change."""

    time: float

    def triggers(self) -> list[bool]: ...

    def evaluate(self, nodes: Sequence[Node]) -> Floats: ...

    def assign(self, values: Mapping[str, float]) -> None: ...


class _Pending(NamedTuple):
    due: float
    number: int  # of the event
    values: dict[str, float] | None  # of its first stage, if they were computed when it was triggered


class EventQueue:
    def __init__(self, events: Sequence[Event], until: float) -> None:
        self.events, self.until = events, until
        self.executions: list[Execution] = []
        self.ties = 0  # how often the next event was drawn from several of equal priority
        self._held = [not event.at_start for event in events]  # each trigger, when it was last looked at
        self._pending: list[_Pending] = []  # in the order in which they were triggered
        self._random = np.random.default_rng(0)
        self._closing_in: list[list[float]] = [[] for _ in events]  # each one's latest times, while the waits shrink

    @property
    def next_due(self) -> float:
        return min((pending.due for pending in self._pending), default=math.inf)

    def settle(self, now: Moment) -> None:
        """Execute all that is due. Each execution may trigger or cancel others, and change their priorities."""
        for _ in range(_MOST_AT_ONCE if self.events else 0):
            self._look_at_triggers(now)
            due = [k for k, pending in enumerate(self._pending) if pending.due <= now.time]
            if not due:
                return
            self._execute(self._pending.pop(self._first_of(due, now)), now)
        if self.events:
            raise CannotGoOn(f"the events trigger each other without end; the last was '{self.executions[-1].name}'")

    def _look_at_triggers(self, now: Moment) -> None:
        holds = now.triggers()
        self._pending = [one for one in self._pending if holds[one.number] or self.events[one.number].persistent]
        for number, event in enumerate(self.events):
            if holds[number] and not self._held[number]:
                values = _new_values(event.stages[0], now) if event.values_from_trigger else None
                self._pending.append(_Pending(self._due(event, now), number, values))
        self._held = holds

    def _due(self, event: Event, now: Moment) -> float:
        delay = 0.0 if event.delay is None else float(now.evaluate([event.delay])[0])
        if not delay >= 0:
            raise CannotGoOn(f"the delay of the event '{event.name}' is {delay:g}")
        due = float(rounded(now.time + delay, self.until))
        if not (delay and now.time < due < math.inf):
            return now.time + delay
        # A trigger such as t > 3 turns just after a round time, and so its execution comes just after one too.
        is_just_after = now.time == math.nextafter(float(rounded(now.time, self.until)), math.inf)
        return math.nextafter(due, math.inf) if is_just_after else due

    def _first_of(self, due: list[int], now: Moment) -> int:
        """The highest priority, and among equals any with equal chance. Those with none follow, in their order."""
        priorities = {k: node for k in due if (node := self.events[self._pending[k].number].priority) is not None}
        if len(due) == 1 or not priorities:
            return due[0]
        values = dict(zip(priorities, now.evaluate(list(priorities.values())).tolist(), strict=True))
        for k, value in values.items():
            if math.isnan(value):
                raise CannotGoOn(
                    f"the priority of the event '{self.events[self._pending[k].number].name}' has no value"
                )
        greatest = max(values.values())
        highest = [k for k, value in values.items() if value == greatest]
        if len(highest) == 1:
            return highest[0]
        self.ties += 1
        return highest[self._random.integers(len(highest))]

    def _execute(self, pending: _Pending, now: Moment) -> None:
        event, assigned = self.events[pending.number], dict[str, float]()
        for k, stage in enumerate(event.stages):
            values = pending.values if k == 0 and pending.values is not None else _new_values(stage, now)
            for name, value in values.items():
                if not math.isfinite(value):
                    raise CannotGoOn(f"the event '{event.name}' would set {name} to {value}")
            now.assign(values)
            assigned |= values
        self.executions.append(Execution(now.time, event.name, assigned))
        if len(self.executions) > _MOST_EXECUTIONS:
            raise CannotGoOn(f"there are more than {_MOST_EXECUTIONS:,} events")
        times = self._closing_in[pending.number]
        if len(times) > 1 and not 0 < now.time - times[-1] < _SHRINKING * (times[-1] - times[-2]):
            del times[:-1]
        times.append(now.time)
        if len(times) > _IN_A_ROW + 1 and times[-1] - times[-2] < _SHRUNK * (times[1] - times[0]):
            raise CannotGoOn(f"the event '{event.name}' comes ever faster, and would do so without end")


def _new_values(stage: Mapping[str, Node], now: Moment) -> dict[str, float]:
    return dict(zip(stage, now.evaluate(list(stage.values())).tolist(), strict=True))
