"""Finding the first time at which a watched step switches, on the solver's own interpolant.

The time is found to the last bit, so `t >= 3` switches at 3, and `t > 3` at the next number after it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from continuation.analysis.simulation.arc_rates import ArcRates
from continuation.analysis.simulation.equations import CannotGoOn
from continuation.common.arrays import EPSILON, Flags, Floats

# An argument must pass its level by so many times its error. Otherwise a state that rests on a kink would switch at
# every step, and an event could be triggered twice by one crossing.
_SURELY_PAST = 10
_SAMPLES = np.linspace(0, 1, 9)  # of a step of the solver, and of each part of it that may hide two crossings
_SECTIONS = 16  # into which a bracket is cut at a time
_MOST_SEARCHES = 200  # within one step of the solver; after them the step is cut short, and the search goes on anew
_SHORTEST_PART = 64 * EPSILON  # of the time, that is searched for two crossings
_ROUNDING = 4 * EPSILON  # of an argument's gross size

States = Callable[[Floats], Floats]  # a row for each time


class Crossing(NamedTuple):
    time: float
    steps: Flags  # those that switch there


class Watch:
    """It keeps the held steps of the rates in line with the states."""

    def __init__(self, rates: ArcRates) -> None:
        self.rates, self.is_floor = rates, rates.model.is_floor
        self._searches = 0
        # At a moment between two arcs: the arguments on arrival, the steps that go with them, and those that crossed.
        self._on_arrival = np.full(len(self.is_floor), np.nan)
        self._steps = self._beyond = rates.held
        self._crossed = np.zeros(len(self.is_floor), dtype=bool)
        self._deepest: Floats | None = None  # on the arc after a rebound: the greatest margins that make sense

    def _margins(self, arguments: Floats, steps: Floats) -> Floats:
        """How far each argument is from switching a step that has these values; negative if it is past that."""
        to_a_level = np.minimum(arguments - steps, steps + 1 - arguments)
        return np.where(self.is_floor, to_a_level, np.where(steps > 0, arguments, -arguments))

    def first_crossing(self, states: States, start: float, end: float) -> Crossing | None:
        """After `start`, and up to `end`."""
        self._searches = 0
        found = self._search(states, start, end, _SHORTEST_PART * end) if len(self.is_floor) else None
        if found is None and self._deepest is not None:
            arguments, errors, _ = self.rates.arguments(np.array([end]), states(np.array([end])))
            if (self._margins(arguments, self.rates.held) > self._deepest + _SURELY_PAST * errors).any():
                raise CannotGoOn("an event rebounds from its trigger by too little to tell when it is next due")
        return found

    def note_rebounds(self, times: Floats, states: Floats) -> None:
        """From the states after the events, and a moment later: find the arguments that crossed and now turn back.

        Each must switch again at once. If its return is too small to see, a ball would fall through its floor.
        """
        arguments, _, sizes = self.rates.arguments(times, states)
        now, later = self._margins(arguments, self.rates.held)
        turns_back = self._crossed & (arguments[0] == self._on_arrival) & (later < now - _ROUNDING * sizes[0])
        self._deepest = np.where(turns_back, now, np.inf) if turns_back.any() else None

    def _search(self, states: States, start: float, end: float, shortest: float) -> Crossing | None:
        self._searches += 1
        if self._searches > _MOST_SEARCHES:
            return Crossing(min(start + shortest, end), np.zeros_like(self.is_floor))
        times = start + (end - start) * _SAMPLES
        times[-1] = end
        arguments, errors, _ = self.rates.arguments(times, states(times))
        margins, noise = self._margins(arguments, self.rates.held), _SURELY_PAST * errors
        bends = np.abs(arguments[2:] - 2 * arguments[1:-1] + arguments[:-2])
        if (margins.min(axis=0) > bends.max(axis=0)).all():
            return None
        differs = self.rates.steps_at(arguments) != self.rates.held
        passed = (differs & (margins <= -noise))[1:]
        # Between two samples an argument may turn, and so cross and come back, if it bends more than it rises.
        bends = np.maximum(np.vstack([bends[:1], bends]), np.vstack([bends, bends[-1:]]))
        is_near = np.minimum(margins[:-1], margins[1:]) < bends
        may_turn = (is_near & (np.abs(np.diff(arguments, axis=0)) < 2 * bends) & (bends > noise[1:])).any(axis=1)
        may_turn &= times[1] - times[0] > shortest
        for part in np.flatnonzero(may_turn | passed.any(axis=1)).tolist():
            if not may_turn[part]:
                inside = np.flatnonzero(~differs[: part + 1, passed[part]].any(axis=1))
                return self._locate(states, times[inside.max(initial=0)], times[part + 1], passed[part])
            if found := self._search(states, times[part], times[part + 1], shortest):
                return found
        return None

    def _locate(self, states: States, before: float, after: float, steps: Flags) -> Crossing:
        """Positive floats are in the order of their bits, so cutting those ends at two neighbouring numbers."""
        low, high = np.array([before, after]).view(np.int64).tolist()
        crossed = steps
        while high - low > 1:
            cuts = [low + (high - low) * k // _SECTIONS for k in range(_SECTIONS + 1)]
            times = np.array(cuts).view(float)
            differs = (self.rates.steps_at(self.rates.arguments(times, states(times))[0]) != self.rates.held) & steps
            first = next((k for k, row in enumerate(differs.any(axis=1).tolist()) if row and cuts[k] > low), _SECTIONS)
            low, high = cuts[first - 1], cuts[first]
            crossed = differs[first] if differs[first].any() else crossed
        return Crossing(float(np.array(high).view(float)), crossed)

    def arrive(self, time: float, state: Floats, crossed: Flags | None) -> None:
        """Note the end of an arc. Until `leave`, an argument that crossed counts as exactly on its level.

        So `x == 1` holds for a moment when x passes 1, and `x >= 1` holds a moment before `x > 1` does.
        """
        if not len(self.is_floor):
            return
        held, self._deepest = self.rates.held, None
        self._on_arrival = self.rates.arguments(np.array([time]), state[None])[0][0]
        self._crossed = np.zeros_like(self.is_floor) if crossed is None else crossed
        self._beyond = np.where(self._crossed, self.rates.steps_at(self._on_arrival), held)
        self._steps = np.where(self.is_floor, np.maximum(held, self._beyond), np.minimum(held, self._beyond))

    def leave(self) -> bool:
        """Let the steps that crossed take their new values. Says whether that changes any."""
        on_the_level, self._steps = self._steps, self._beyond
        return not np.array_equal(on_the_level, self._beyond)

    def follow(self, time: float, state: Floats) -> None:
        """Hold the steps as they are at this moment. One may be inside another, so it takes a round for each level."""
        after_a_floor = (self._crossed & self.is_floor).any()
        for _ in range(len(self.is_floor)):
            arguments, errors, sizes = (rows[0] for rows in self.rates.arguments(np.array([time]), state[None]))
            steps, has_jumped = self.rates.steps_at(arguments), arguments != self._on_arrival
            if after_a_floor:  # mod(t, 0.1) is zero there, but for rounding
                steps[has_jumped & ~self.is_floor & (np.abs(arguments) <= _ROUNDING * sizes)] = 0.0
            is_past = (self._margins(arguments, self._steps) <= -_SURELY_PAST * errors) & ~self._crossed
            steps = np.where(has_jumped | is_past, steps, self._steps)
            if np.array_equal(steps, self.rates.held):
                return
            self.rates.hold(steps)
