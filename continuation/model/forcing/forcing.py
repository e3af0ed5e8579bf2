"""All that is worked out of a periodic model's time before it is solved: its clock, and its calendars."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import compress, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.common.threads import cached_property
from continuation.model.expressions.graph import ZERO, Node
from continuation.model.forcing.calendar import Calendar
from continuation.model.forcing.clock import IDLE, PHASE, START, Clock
from continuation.model.forcing.period import period_of
from continuation.model.forcing.steps import distinct_times, steps_in, switch_times, time_coefficients, timed_rates
from continuation.model.language.scope import TIME
from continuation.model.language.system import PULSING
from continuation.model.setting import Setting, on_line

GAP = 1e-9  # of the parameter's range: a calendar stops so far short of a value at which its arcs change their order

_NODES = -np.cos(np.linspace(0, math.pi, 13))  # Chebyshev's, on each piece of the range
_EXACT = 1e-12  # of the period: the error that a switch's series may have
_NARROWEST = 1000 * GAP  # piece; where an arc is born, its ends move as a square root, which no series fits
_MOST_PIECES = 600
_MOST_ARCS = 1400  # in a period; each takes two intervals of a mesh at least
_OFF_CENTRE = 0.5358983848622454  # where in an arc its steps are evaluated: not at the very top of a cosine

_TRIAL_LEVELS = (0.013, _OFF_CENTRE, 0.987)  # shares of one range of a plane, at which the other is tried

_CELLS_IN_A_PERIOD, _MOST_HALVINGS = 12, 8  # at first; and how often a cell may be halved
_RESOLVED = 1e-4  # of a coefficient's range: how near a quartic it must be in each cell
_SHARES = (np.arange(24) + 0.5) / 24  # of a cell, at which that is tested
_OFF_A_QUARTIC = np.eye(len(_SHARES)) - np.vander(_SHARES, 5) @ np.linalg.pinv(np.vander(_SHARES, 5))
_MOST_SAMPLE_TIMES = 32


class _Layout(NamedTuple):
    """The arcs at one value of the parameter."""

    ends: Floats
    held: Floats

    @property
    def order(self) -> bytes:
        return self.held.tobytes()


class _Piece(NamedTuple):
    low: float
    high: float
    layout: _Layout
    series: Floats


def axes_that_move_switches(plane: Setting) -> list[int]:
    """Those of two varied parameters that move the times in the period at which some rate switches."""
    moving = []
    for axis, (low, high) in enumerate(list(plane.ranges.values())[::-1] if plane.system.depends_on_time else ()):
        every = [Forcing(on_line(plane, axis, low + share * (high - low))).calendars for share in _TRIAL_LEVELS]
        if any(len(calendars) > 1 or calendars[0].series.shape[2] > 1 for calendars in every):
            moving.append(axis)
    return moving


class Forcing:
    """Of a setting with one varied parameter at most. Raises InputError if that is not periodic."""

    def __init__(self, setting: Setting) -> None:
        self._own, self.system = setting, setting.system
        self.clock: Clock = setting.system.derived(Clock, period_of(setting))
        self.setting = replace(setting, system=self.clock.system)  # that whose rates are in terms of the clock
        self._coefficients = time_coefficients(
            self.system, self.system.graph.substitute_all(timed_rates(self.system), {self.system.pulsing: ZERO})
        )
        self._low, self._high = next(iter(setting.ranges.values()), (-1.0, 1.0))

    def values_at(self, parameter: float) -> dict[str, float]:
        return self._own.values | dict.fromkeys(self._own.ranges, parameter)

    def period(self, parameter: float) -> float:
        return self.system.evaluate([self.clock.period], self.values_at(parameter)).item()

    def extended(self, point: Floats) -> Floats:
        """A point (all states, then the parameter) with the clock's states too."""
        hands = np.zeros(len(self.clock.hands))
        hands[IDLE] = 1.0
        return np.concatenate([point[:-1], hands, point[-1:]])

    def inputs(self, moments: Floats, shares: Floats, parameter: float) -> dict[Node, Any]:
        """What `Graph.evaluate` needs besides the states, for a table with a row a moment and a column a share."""
        hands = self.clock.hands
        inputs = self.system.inputs(self.values_at(parameter)) | dict(
            zip(hands[START:], moments.T[..., None], strict=True)
        )
        return inputs | {hands[PHASE]: moments[:, :1] + moments[:, 1:2] * shares}

    def sample_settings(self, parameter: float | None = None) -> Iterator[Setting]:
        """The setting at times all over the period, and in a pulse; so every flow is under way in one or another."""
        if parameter is None:
            (parameter,) = [self._own.values[name] for name in self._own.ranges] or [0.0]
        calendar = self.calendar_at(parameter)
        cells = calendar.cells[:: 1 + len(calendar.cells) // _MOST_SAMPLE_TIMES]
        places = np.unique(np.append(cells, np.linspace(0, 1, calendar.arcs + 1)))
        times = calendar.phases(places[:-1] + _OFF_CENTRE * np.diff(places), parameter) * self.period(parameter)
        for time in times.tolist():
            yield replace(self._own, values=self.values_at(parameter) | {TIME: time, PULSING: 1.0})

    # The calendars

    @cached_property
    def calendars(self) -> list[Calendar]:
        """In the order of the parameter. There is only one, unless that moves the switches past each other."""
        varied = [self.system.parameters[name] for name in self._own.ranges]
        pieces: list[_Piece] = []
        if self.clock.steps and self.system.graph.depends([*self.clock.steps, self.clock.period], varied):
            self._tabulate(self._low, self._high, pieces)
        else:
            layout = self._layout((self._low + self._high) / 2)
            pieces.append(_Piece(self._low, self._high, layout, layout.ends[:, None]))
        return [self._calendar(list(alike)) for _, alike in groupby(pieces, key=lambda piece: piece.layout.order)]

    def calendar_at(self, parameter: float) -> Calendar:
        return min(self.calendars, key=lambda one: max(one.low - parameter, parameter - one.high))

    def _layout(self, parameter: float) -> _Layout:
        system, values, period = self.system, self.values_at(parameter), self.period(parameter)
        pulses, at_pulses = self._pulses(parameter)
        switches = switch_times(system, list(compress(self.clock.steps, self.clock.switching)), values, 0.0, period)
        ends = distinct_times(np.append(switches / period, pulses), 0.0, 1.0)
        held = self._held(self.clock.steps, ends[:-1] + _OFF_CENTRE * np.diff(ends), parameter)
        held[:, 1:] *= self.clock.switching
        pulsed = np.abs(ends[:-1, None] - pulses).argmin(axis=0)
        differs = np.append(True, (held[1:] != held[:-1]).any(axis=1))  # a step's argument may only touch its level
        repeats = differs.astype(np.int64)
        repeats[pulsed] = 2
        if (count := repeats.sum()) > _MOST_ARCS:
            cause = f"the rates switch {count:,} times in a period of {period:g}, and the limit is {_MOST_ARCS:,}"
            raise InputError(f"{system.definition.origin}: {cause}")
        held = held.repeat(repeats, axis=0) + 0.0
        held[(np.cumsum(repeats) - repeats)[pulsed]] = at_pulses
        return _Layout(np.append(ends[:-1].repeat(repeats), 1.0), held)

    def _held(self, steps: list[Node], phases: Floats, parameter: float) -> Floats:
        """A row of `Calendar.held` for each phase, between the pulses."""
        inputs = self.system.inputs(self.values_at(parameter)) | {self.system.time: phases * self.period(parameter)}
        return np.column_stack([np.zeros(len(phases)), *self.system.graph.evaluate(steps, inputs)]) + 0.0

    def _pulses(self, parameter: float) -> tuple[Floats, Floats]:
        """Their phases, and their rows of `Calendar.held`. Any that a condition on the time rules out is dropped."""
        system, graph, steps = self.system, self.system.graph, self.clock.steps
        if system.pulse_interval is None:
            return np.zeros(0), np.zeros((0, 1 + len(steps)))
        count = round(self.period(parameter) / system.evaluate([system.pulse_interval], self.values_at(parameter))[0])
        phases = np.arange(count) / count
        held = self._held(self.clock.steps_at_a_pulse, phases, parameter)
        held[:, 0] = 1.0
        if graph.depends(steps_in(system, system.jumps), [system.parameters[name] for name in self._own.ranges]):
            return phases, held  # all the calendars must have the same pulses

        @cache
        def moves_anybody(values: tuple[float, ...]) -> bool:
            constants = dict(zip(steps, map(graph.constant, values), strict=True))
            return any(jump != ZERO for jump in graph.substitute_all(system.jumps, constants))

        is_active = [moves_anybody(tuple(row)) for row in held[:, 1:].tolist()]
        return phases[is_active], held[is_active]

    def _tabulate(self, low: float, high: float, pieces: list[_Piece]) -> None:
        """Add pieces from `low` to `high`, on each of which the arcs keep their order and a series fits their ends."""
        width = self._high - self._low
        if high - low < GAP * width:
            return
        if len(pieces) > _MOST_PIECES:
            (name,) = self._own.ranges
            cause = "it moves the switches of the rates past each other too often; narrow the range"
            raise InputError(f"{self.system.definition.origin}: vary {name}: {cause}")
        values = np.clip((low + high) / 2 + (high - low) / 2 * _NODES, low, high).tolist()
        layouts = [self._layout(values[0])]
        for before, value in pairwise(values):
            layouts.append(self._layout(value))
            if layouts[-1].order != layouts[0].order:
                change = self._change_of_order(before, value, layouts[0].order)
                self._tabulate(low, change - GAP * width, pieces)
                self._tabulate(change + GAP * width, high, pieces)
                return
        series = chebyshev.chebfit(_NODES, [layout.ends for layout in layouts], len(_NODES) - 1).T
        if np.abs(series[:, -2:]).max() < _EXACT or high - low < _NARROWEST * width:
            pieces.append(_Piece(low, high, layouts[0], series))
        else:
            self._tabulate(low, (low + high) / 2, pieces)
            self._tabulate((low + high) / 2, high, pieces)

    def _change_of_order(self, before: float, after: float, order: bytes) -> float:
        while after - before > GAP * (self._high - self._low) / 4 and before < (middle := (before + after) / 2) < after:
            before, after = (middle, after) if self._layout(middle).order == order else (before, middle)
        return (before + after) / 2

    def _calendar(self, pieces: list[_Piece]) -> Calendar:
        breaks = np.array([pieces[0].low, *(piece.high for piece in pieces)])
        series = np.array([piece.series for piece in pieces])
        if np.abs(series[:, :, 1:]).max(initial=0.0) < _EXACT and len(pieces) == 1:
            series = series[:, :, :1].copy()
        calendar = Calendar(pieces[0].layout.held, breaks, series, np.zeros(0), self.period)
        return replace(calendar, cells=self._cells(calendar))

    def _cells(self, calendar: Calendar) -> Floats:
        """Each arc is cut up, and its cells are halved until the coefficients are smooth on all."""
        values = np.linspace(calendar.low, calendar.high, 3 if self._own.ranges else 1).tolist()
        spans = np.max([np.diff(calendar.ends(value)) for value in values], axis=0)
        counts = np.where(calendar.is_pulse, 1, np.maximum(np.ceil(_CELLS_IN_A_PERIOD * spans - _EXACT), 2))
        ends = np.append(0, np.cumsum(counts))
        cells = np.interp(np.arange(ends[-1] + 1), ends, np.linspace(0, 1, calendar.arcs + 1))
        timed = self.clock.timed(self._coefficients)
        for _ in range(_MOST_HALVINGS):
            is_rough = np.zeros(len(cells) - 1, dtype=bool)
            for value in values:
                inputs = self.inputs(calendar.moments(cells, value), _SHARES, value)
                for table in self.system.graph.evaluate(timed, inputs):
                    table = np.broadcast_to(table, (len(is_rough), len(_SHARES)))
                    allowed = _RESOLVED * np.ptp(table) + _EXACT * np.abs(table).max()
                    is_rough |= np.abs(table @ _OFF_A_QUARTIC).max(axis=1) > allowed
            if not is_rough.any():
                break
            cells = np.sort(np.append(cells, (cells[:-1] + cells[1:])[is_rough] / 2))
        return cells
