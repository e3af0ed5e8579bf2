"""Stochastic runs with rates that depend on time, by the thinning of Lewis and Shedler (1979), in compiled code.

Interval arithmetic bounds the total rate over a window of time. Candidates arrive at the bound's rate, and each is
an event with the chance that the true rate bears to the bound. That is exact for a window of any length, so the
window is halved when a candidate fails and doubled when it holds none.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.analysis.simulation.gillespie import (
    EXTINCT,
    NEEDS_DRAWS,
    NEXT_SAMPLE,
    TIME,
    TIME_IS_UP,
    UNBOUNDED,
    UNDEFINED,
    WINDOW,
    EventTable,
    RunState,
    move_one,
    sample,
    total_rate,
)
from continuation.common.arrays import EPSILON, Floats
from continuation.model.expressions.graph import Node
from continuation.model.expressions.program import Program, run, run_to_limit
from continuation.model.forcing.enclosures import EARLIEST, LATEST, enclosures, greatest_size
from continuation.model.language.system import System
from continuation.model.setting import Setting
from continuation.numerics.jit import bundle, compiled, kernel

_MARGIN = 1 + 1e-9  # on the bound, whose own rounding is not directed
_SHORTEST_WINDOW = 4 * EPSILON  # of the whole time; one so short that has no bound is passed over, as rounding
_MOST_UNBOUNDED = 1000  # such windows in a row; with more, a rate has no value
_BEFORE_A_PULSE = 1 - 1e-13  # a sample that is nearer to a pulse, as a share of its time, shows the state after it


@bundle
class RateBound(NamedTuple):
    """The program for a bound on the total rate. The registers begin with the states and the window's two ends."""

    code: np.ndarray
    registers: Floats
    total: int  # the register of the bound


def _assemble(system: System) -> tuple[Program, Node]:
    graph = system.graph
    bounds = enclosures(system, [flow.rate for flow in system.flows])
    total = graph.total([greatest_size(graph, own) for own in bounds])
    return Program(graph, [*system.states.values(), graph.input(EARLIEST), graph.input(LATEST)], [[total]]), total


def make_rate_bound(setting: Setting) -> RateBound:
    program, total = setting.system.derived(_assemble)
    return RateBound(program.code, program.load(setting.values, hot=True), program.register[total])


@compiled
def advance_to(stop: float, events: EventTable, bound: RateBound, state: RunState, waits: Floats, picks: Floats) -> int:
    """As `gillespie.advance`, but the time is up at `stop`, which is the next pulse or the end."""
    clock, size, unit = state.clock, len(state.counts) - 1, 1 / events.scale
    shortest = _SHORTEST_WINDOW * events.until
    for k in range(size):
        events.registers[k] = state.counts[k] * unit
    for draw in range(len(waits)):
        start = clock[TIME]
        end = min(start + max(clock[WINDOW], shortest), stop)
        most = _MARGIN * _bound_between(start, end, bound, events.registers, size)
        if most < math.inf:
            time, clock[UNBOUNDED] = start + waits[draw] * unit / most, 0
        elif clock[WINDOW] > shortest:
            clock[WINDOW] /= 2
            continue
        else:
            time, clock[UNBOUNDED] = end, clock[UNBOUNDED] + 1
            if clock[UNBOUNDED] > _MOST_UNBOUNDED:
                return UNDEFINED
        clock[TIME] = min(time, end)
        if not clock[TIME] * _BEFORE_A_PULSE < clock[NEXT_SAMPLE]:
            clock[NEXT_SAMPLE] = sample(state, clock[TIME] * _BEFORE_A_PULSE, events.until)
        # A window with no candidate is sampled too, since a bound does not show where a rate has no value.
        events.registers[size + 1] = time if time < end else start + picks[draw] * (end - start)
        total, drawn = total_rate(events, size), picks[draw] * most
        if most < math.inf and end - start > shortest and not total <= most:
            return UNDEFINED
        if not time < end:
            if end == stop:
                return TIME_IS_UP
            clock[WINDOW] = min(2 * clock[WINDOW], events.until)
        elif not drawn < total:
            clock[WINDOW] = max(clock[WINDOW] / 2, shortest)
        elif move_one(events, state, drawn, unit) and state.infected[0] == 0:
            return EXTINCT
    return NEEDS_DRAWS


@kernel
def _bound_between(start: float, end: float, bound: RateBound, states: Floats, size: int) -> float:
    registers = bound.registers
    for k in range(size):
        registers[k] = states[k]
    registers[size], registers[size + 1] = start, end
    run(bound.code, registers, len(bound.code))
    if not registers[bound.total] < math.inf:
        run_to_limit(bound.code, registers, len(bound.code), size)
    return registers[bound.total]
