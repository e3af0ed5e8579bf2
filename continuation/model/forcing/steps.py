"""Steps: the conditions and floors that depend on time and on no state, and the times at which they switch.

School terms and lockdowns are made of steps. Between two switches the rates are smooth in time. To keep them so up to
both ends, the steps are *held*: they are evaluated at a time of their own, which is put in the middle of that arc.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.model.expressions.calculus import along, gross
from continuation.model.expressions.graph import ONE, STEPWISE, ZERO, Node, Op
from continuation.model.language.system import Flow, System

HELD_TIME = "the time of the steps"  # the name of an input
MAX_SWITCHES = 1_000_000

_SAMPLES_ON_AN_ARC = 32  # at least, of an argument that is not linear in time
_SAMPLES_IN_A_RADIAN = 5  # of the fastest sine or cosine in it
_MOST_SAMPLES = 20_000_000
_BISECTIONS = 60  # these leave less than the rounding of the time
_TIED = 1e-10  # of the size of its terms
_SAME_TIME = 64 * np.finfo(float).eps  # as a share of the latest time: switches so close are one


def steps_in(system: System, roots: Sequence[Node]) -> list[Node]:
    """The steps that these expressions need, each after those that are inside it."""
    graph = system.graph
    of_time = graph.dependents(roots, [system.time]) - graph.dependents(roots, state_inputs(system))
    return [node for node in sorted(of_time) if graph.nodes[node][0] in STEPWISE]


def pulses_as_flows(system: System) -> list[Flow]:
    """Each with the term that it has in the rates."""
    return [pulse._replace(rate=system.graph.gate(system.pulsing, pulse.rate)) for pulse in system.pulses]


def state_inputs(system: System) -> list[Node]:
    return [*system.states.values(), *system.aside.values()]


def timed_rates(system: System) -> list[Node]:
    """All in a model that may depend on time."""
    return [*system.rates, *system.new_infections.values()]


def time_coefficients(system: System, roots: Sequence[Node]) -> list[Node]:
    """The largest parts of these expressions that depend on time and on no state, such as a seasonal contact rate."""
    graph = system.graph
    of_states = graph.dependents(roots, [*state_inputs(system), system.pulsing])
    operands = {operand for node in of_states for operand in graph.nodes[node][1:]}.union(roots)
    return sorted(operands & graph.dependents(roots, [system.time]) - of_states)


def with_steps_held(system: System, roots: Sequence[Node]) -> list[Node]:
    """The same expressions, with their steps evaluated at the input HELD_TIME."""
    graph, steps = system.graph, steps_in(system, roots)
    held = graph.substitute_all(steps, {system.time: graph.input(HELD_TIME)})
    return graph.substitute_all(roots, dict(zip(steps, held, strict=True)))


def at_a_pulse(system: System, roots: Sequence[Node]) -> list[Node]:
    """The same expressions, but a step whose argument is at its level to within rounding counts as exactly there.

    A pulse often falls on a switch, as the seventh of each year does with mod(t, 1) >= 7/12.
    """
    graph, tied = system.graph, dict[Node, Node]()
    for step in steps_in(system, roots):
        op, argument, _ = graph.nodes[step]
        (argument,) = graph.substitute_all([argument], tied)
        (slope,) = along(graph, [argument], {system.time: system.time})
        rounding = graph.mul(graph.constant(_TIED), graph.total(gross(graph, [argument, slope])))
        tied[step] = (
            graph.above(argument, rounding) if op is Op.SIDE else graph.apply(op, graph.add(argument, rounding))
        )
    return graph.substitute_all(roots, tied)


def switch_times(
    system: System, roots: Sequence[Node], values: Mapping[str, float], start: float, end: float
) -> Floats:
    """The times strictly between `start` and `end` at which a step of these expressions switches, in order."""
    times = np.array([start, end])
    for step in steps_in(system, roots):
        times = distinct_times(np.append(times, _Argument(system, step, values).crossings(times)), start, end)
    return times[1:-1]


def distinct_times(times: Floats, start: float, end: float) -> Floats:
    """`start`, the times between in order, and `end`. Of times that differ only by rounding, one is kept."""
    rounding = _SAME_TIME * max(abs(start), abs(end))
    inside = np.sort(times[(times > start + rounding) & (times < end - rounding)])
    return np.concatenate([[start], inside[np.diff(inside, prepend=-np.inf) > rounding], [end]])


class _Argument:
    """What a step compares with zero, or takes the floor of. It is smooth on each arc between earlier switches."""

    def __init__(self, system: System, step: Node, values: Mapping[str, float]) -> None:
        self.system, self.graph, self.inputs = system, system.graph, system.inputs(values)
        self.op, argument, _ = self.graph.nodes[step]
        (self.node,) = with_steps_held(system, [argument])
        (self.slope,) = along(self.graph, [self.node], {system.time: ONE})
        self.is_linear = not self.graph.depends([self.slope], [system.time])

    def at(self, node: Node, times: Floats, held: Floats) -> Floats:
        inputs: dict[Node, Any] = self.inputs | {self.system.time: times, self.graph.input(HELD_TIME): held}
        return np.broadcast_to(self.graph.evaluate([node], inputs)[0], times.shape)

    def crossings(self, ends: Floats) -> Floats:
        """Every time at which the step switches inside one of the arcs between these `ends`."""
        if self.slope == ZERO:
            return np.zeros(0)
        before, after, held = self.monotone_pieces(ends)
        first, last = self.at(self.node, before, held), self.at(self.node, after, held)
        low, high = np.minimum(first, last), np.maximum(first, last)
        if self.op is Op.SIDE:
            counts, lowest = ((low <= 0) & (high > 0)).astype(float), np.zeros(len(low))
        else:
            counts, lowest = np.nan_to_num(np.floor(high) - np.floor(low), posinf=0), np.floor(low) + 1
        if counts.sum() > MAX_SWITCHES:
            raise InputError(f"{self.system.definition.origin}: the rates switch more than {MAX_SWITCHES:,} times")
        piece = np.repeat(np.arange(len(counts)), counts.astype(int))
        levels = lowest[piece] + np.arange(len(piece)) - np.searchsorted(piece, piece)
        before, after, held = before[piece], after[piece], held[piece]
        if self.is_linear:
            return before + (levels - first[piece]) / self.at(self.slope, before, held)
        return self.bisected(self.node, levels, before, after, held, rising=(last > first)[piece])

    def monotone_pieces(self, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """The start, the end and the held time of pieces on each of which the argument only rises or only falls."""
        lengths, middles = np.diff(ends), (ends[:-1] + ends[1:]) / 2
        if self.is_linear:
            return ends[:-1], ends[1:], middles
        counts = _SAMPLES_ON_AN_ARC + np.ceil(_SAMPLES_IN_A_RADIAN * self.frequency(ends, middles) * lengths)
        if counts.sum() > _MOST_SAMPLES:
            raise InputError(f"{self.system.definition.origin}: the rates oscillate too often to find their switches")
        arc = np.repeat(np.arange(len(lengths)), counts.astype(int))
        before = ends[arc] + lengths[arc] * (np.arange(len(arc)) - np.searchsorted(arc, arc)) / counts[arc]
        after, held = np.append(before[1:], ends[-1]), middles[arc]
        first, last = self.at(self.slope, before, held), self.at(self.slope, after, held)
        turns = np.flatnonzero(first * last < 0)
        extremes = self.bisected(self.slope, 0.0, before[turns], after[turns], held[turns], rising=last[turns] > 0)
        before, held = np.insert(before, turns + 1, extremes), np.insert(held, turns + 1, held[turns])
        return before, np.append(before[1:], ends[-1]), held

    def frequency(self, ends: Floats, middles: Floats) -> float:
        """The greatest speed of an angle inside the argument, in radians in a unit of time."""
        entries = [self.graph.nodes[node] for node in self.graph.needed([self.node])]
        angles = [angle for op, angle, _ in entries if op in (Op.SIN, Op.COS, Op.TAN)]
        speeds = [
            self.at(speed, times, middles)
            for speed in along(self.graph, angles, {self.system.time: ONE})
            for times in (ends[:-1], middles, ends[1:])
        ]
        return float(np.nan_to_num(np.abs(speeds), posinf=0).max(initial=0.0))

    def bisected(self, node: Node, levels: Any, before: Floats, after: Floats, held: Floats, rising: Any) -> Floats:
        """Where an expression passes its level on each piece. All pieces are halved at once."""
        for _ in range(_BISECTIONS if len(before) else 0):
            middle = (before + after) / 2
            is_past = (self.at(node, middle, held) > levels) == rising
            before, after = np.where(is_past, before, middle), np.where(is_past, middle, after)
        return after
