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
from continuation.numerics.jit import bundle, compiled, kernel

# What `advance` returns.
THIRSTY, OVER, EXTINCT, UNDEFINED = range(4)
# The entries of `Run.clock`: the last two count events that ran backwards, and that found their source empty.
TIME, EVENTS, NEXT_SAMPLE, SPACING, SAMPLES, BACKWARDS, BLOCKED = range(7)

_MOST_SAMPLES = 2048


@bundle
class Events(NamedTuple):
    """The registers begin with the states, in the model's units, and the spare one."""

    code: np.ndarray
    registers: Floats
    rates: np.ndarray  # the register of each flow
    sums: np.ndarray  # and that of its size added to those of all before it
    ends: np.ndarray  # its source and its target; for a birth or a death, a spare state beyond the model's
    infections: Integers  # by how much it changes the number infected
    scale: float  # individuals for each unit of a state
    until: float


@bundle
class Run(NamedTuple):
    counts: Floats  # of each state, and of the spare one
    infected: Integers  # one number: the run ends when it is zero
    clock: Floats
    samples: Floats  # rows of the time and the counts, evenly spaced; every other one is dropped when it is full


def _assemble(system: System) -> tuple[Program, list[Flow], list[Node]]:
    graph, flows = system.graph, [flow for flow in system.flows if flow.rate != ZERO]
    sums = list(accumulate((graph.apply(Op.SIZE, flow.rate) for flow in flows), graph.add)) or [ZERO]
    return (
        Program(
            graph, [*system.states.values(), graph.input("the spare state")], [[flow.rate for flow in flows] + sums]
        ),
        flows,
        sums,
    )


def make_events(setting: Setting, scale: float, until: float) -> Events:
    system, (program, flows, sums) = setting.system, setting.system.derived(_assemble)
    ends = [[system.size if end is None else end for end in (flow.source, flow.target)] for flow in flows]
    infections = [(flow.target in system.infected) - (flow.source in system.infected) for flow in flows]
    rates, totals = (program.registers_of(nodes).astype(np.uint32) for nodes in ([flow.rate for flow in flows], sums))
    registers, table = program.load(setting.values, hot=True), np.array(ends, np.uint32).reshape(-1, 2)
    return Events(program.code, registers, rates, totals, table, np.array(infections, np.int64), scale, until)


def make_run(size: int) -> Run:
    return Run(
        np.zeros(size + 1),
        np.zeros(1, np.int64),
        np.zeros(7),
        np.empty((_MOST_SAMPLES, size + 1)),
    )


def begin(state: Run, start: Floats, infected: int, spacing: float) -> None:
    state.counts[:-1], state.counts[-1], state.infected[0] = start, 2.0**52, infected
    state.clock[:], state.clock[SPACING] = 0.0, spacing


@compiled
def advance(events: Events, state: Run, waits: Floats, picks: Floats) -> int:
    """Use up standard exponential and uniform numbers, one of each for an event."""
    registers, counts, sums, clock, rates = events.registers, state.counts, events.sums, state.clock, events.rates
    size, unit, flows = len(counts) - 1, 1 / events.scale, np.uintp(len(sums))
    for k in range(size):
        registers[k] = counts[k] * unit
    time, due, infected, outcome, done = clock[TIME], clock[NEXT_SAMPLE], state.infected[0], THIRSTY, 0
    for draw in range(len(waits)):
        run(events.code, registers, len(events.code))
        total = registers[sums[-1]]
        if not total < math.inf:
            run_to_limit(events.code, registers, len(events.code), size)
            total = registers[sums[-1]]
        time += waits[draw] * unit / total
        if not time < due:
            due = _sample(state, min(time, events.until), events.until)
            if not (time < events.until and total < math.inf):
                outcome, time = (OVER, events.until) if total < math.inf else (UNDEFINED, clock[TIME])
                break
        goal, chosen = picks[draw] * total, np.uintp(0)
        for flow in range(flows - np.uintp(1)):  # counting has no branch to mispredict
            chosen += np.uintp(registers[sums[flow]] <= goal)
        source, target, change = events.ends[chosen, 0], events.ends[chosen, 1], events.infections[chosen]
        if registers[rates[chosen]] < 0:
            source, target, change = target, source, -change
            clock[BACKWARDS] += 1
        if counts[source] < 1:
            clock[BLOCKED] += 1
            continue
        counts[source] -= 1
        counts[target] += 1
        registers[source], registers[target] = counts[source] * unit, counts[target] * unit
        done, infected, clock[TIME] = done + 1, infected + change, time
        if infected == 0:
            outcome = EXTINCT
            break
    clock[TIME], clock[NEXT_SAMPLE], state.infected[0] = time, due, infected
    clock[EVENTS] += done
    return outcome


@kernel
def _sample(state: Run, time: float, until: float) -> float:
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
