"""Gillespie's (1977) direct method, in compiled code. Each flow is an event that moves one individual."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.model.expressions.graph import ZERO, Node, Op
from continuation.model.expressions.program import Program, run, run_to_limit
from continuation.model.language.system import Flow, System
from continuation.model.setting import Setting
from continuation.numerics.jit import bundle, compiled, inlined, kernel

# What `advance` returns: the random numbers are used up, the time is up, nobody is infected, or a rate has no value.
NEEDS_DRAWS, TIME_IS_UP, EXTINCT, UNDEFINED = range(4)
# The entries of `RunState.clock`. BACKWARDS and BLOCKED count events that ran backwards, and that found their source
# empty. The last two belong to `thinning`.
CLOCK_SIZE = 9
TIME, EVENTS, NEXT_SAMPLE, SPACING, SAMPLES, BACKWARDS, BLOCKED, WINDOW, UNBOUNDED = range(CLOCK_SIZE)

_MOST_SAMPLES = 2048  # rows of one run's path
_INEXHAUSTIBLE = 2.0**52  # the count of the spare state, from which births come


@bundle
class EventTable(NamedTuple):
    """The program for the flows' rates, and what each flow does. The registers begin with the states and the time."""

    code: np.ndarray
    registers: Floats
    rates: np.ndarray  # the register of each flow
    sums: np.ndarray  # the register of the cumulative sum of the absolute rates, up to each flow
    ends: np.ndarray  # each flow's source and target; for a birth or a death, a spare state beyond the model's
    infections: Integers  # by how much each flow changes the number infected
    scale: float  # individuals for each unit of a state
    until: float


@bundle
class RunState(NamedTuple):
    counts: Floats  # of each state, and of the spare one
    infected: Integers  # one number: the run ends when it is zero
    clock: Floats
    samples: Floats  # rows of the time and the counts, evenly spaced; every other one is dropped when it is full


def _assemble(system: System) -> tuple[Program, list[Flow], list[Node]]:
    graph, flows = system.graph, [flow for flow in system.flows if flow.rate != ZERO]
    sums = list(accumulate((graph.apply(Op.SIZE, flow.rate) for flow in flows), graph.add)) or [ZERO]
    inputs = [*system.states.values(), graph.input("the spare state"), system.time]
    return Program(graph, inputs, [[flow.rate for flow in flows] + sums]), flows, sums


def make_event_table(setting: Setting, scale: float, until: float) -> EventTable:
    system = setting.system
    program, flows, sums = system.derived(_assemble)
    ends = [[system.size if end is None else end for end in (flow.source, flow.target)] for flow in flows]
    infections = [(flow.target in system.infected) - (flow.source in system.infected) for flow in flows]
    return EventTable(
        code=program.code,
        registers=program.load(setting.values, hot=True),
        rates=program.registers_of([flow.rate for flow in flows]).astype(np.uint32),
        sums=program.registers_of(sums).astype(np.uint32),
        ends=np.array(ends, np.uint32).reshape(-1, 2),
        infections=np.array(infections, np.int64),
        scale=scale,
        until=until,
    )


def make_run_state(size: int) -> RunState:
    samples = np.empty((_MOST_SAMPLES, size + 1))
    return RunState(np.zeros(size + 1), np.zeros(1, np.int64), np.zeros(CLOCK_SIZE), samples)


def begin(state: RunState, start: Floats, infected: int, spacing: float) -> None:
    state.counts[:-1], state.counts[-1] = start, _INEXHAUSTIBLE
    state.infected[0] = infected
    state.clock[:] = 0.0
    state.clock[SPACING] = state.clock[WINDOW] = spacing


@compiled
def advance(events: EventTable, state: RunState, waits: Floats, picks: Floats) -> int:
    """Go on with a run. Each event takes a standard exponential number from `waits` and a uniform one from `picks`."""
    registers, counts, clock = events.registers, state.counts, state.clock
    unit = 1 / events.scale
    for k in range(len(counts) - 1):
        registers[k] = counts[k] * unit
    time, due = clock[TIME], clock[NEXT_SAMPLE]
    outcome = NEEDS_DRAWS
    for draw in range(len(waits)):
        total = total_rate(events, len(counts) - 1)
        time += waits[draw] * unit / total
        if not time < due:
            due = sample(state, min(time, events.until), events.until)
            if not (time < events.until and total < math.inf):
                outcome, time = (TIME_IS_UP, events.until) if total < math.inf else (UNDEFINED, clock[TIME])
                break
        if move_one(events, state, picks[draw] * total, unit):
            clock[TIME] = time
            if state.infected[0] == 0:
                outcome = EXTINCT
                break
    clock[TIME], clock[NEXT_SAMPLE] = time, due
    return outcome


@inlined
def total_rate(events: EventTable, size: int) -> float:
    """Compute the rates of all flows, at the `size` states in the registers."""
    run(events.code, events.registers, len(events.code))
    if not events.registers[events.sums[-1]] < math.inf:
        run_to_limit(events.code, events.registers, len(events.code), size)
    return events.registers[events.sums[-1]]


@inlined
def move_one(events: EventTable, state: RunState, drawn: float, unit: float) -> bool:
    """Carry out the flow in whose part of the total rate `drawn` lies. False if its source is empty."""
    registers, counts, sums = events.registers, state.counts, events.sums
    chosen = np.uintp(0)
    for flow in range(np.uintp(len(sums)) - np.uintp(1)):  # counting has no branch to mispredict
        chosen += np.uintp(registers[sums[flow]] <= drawn)
    source, target, change = events.ends[chosen, 0], events.ends[chosen, 1], events.infections[chosen]
    if registers[events.rates[chosen]] < 0:
        source, target, change = target, source, -change
        state.clock[BACKWARDS] += 1
    if counts[source] < 1:
        state.clock[BLOCKED] += 1
        return False
    counts[source] -= 1
    counts[target] += 1
    registers[source], registers[target] = counts[source] * unit, counts[target] * unit
    state.clock[EVENTS] += 1
    state.infected[0] += change
    return True


@kernel
def sample(state: RunState, time: float, until: float) -> float:
    """Record the counts at every sampling time before this one. Returns the next, or the end of the run."""
    clock, samples, row = state.clock, state.samples, int(state.clock[SAMPLES])
    while row * clock[SPACING] < time:
        samples[row, 0] = row * clock[SPACING]
        for k in range(1, samples.shape[1]):
            samples[row, k] = state.counts[k - 1]
        row += 1
        if row == len(samples):
            row, clock[SPACING] = row // 2, 2 * clock[SPACING]
            for kept in range(row):
                for k in range(samples.shape[1]):
                    samples[kept, k] = samples[2 * kept, k]
    clock[SAMPLES] = row
    return min(row * clock[SPACING], until)
