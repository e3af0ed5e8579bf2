"""How a model looks back in time: by `delay`, and by stays that are not exponential.

A model is built in two ways. Its ordinary system is the one that holds at rest, where the past is the present. The
system that has_memory has a further state for each channel, which is what the channel gives out. The "rate" of
that state is what the channel takes in.
"""

from collections.abc import Iterable

import numpy as np

from continuation.common.errors import InputError
from continuation.model.expressions.calculus import along
from continuation.model.expressions.graph import ONE, ZERO, Node
from continuation.model.language.stays import AGE, Distribution, leaving_rate
from continuation.model.language.system import Channel, Flow, System

MAX_CHANNELS = 200


class Recorder:
    """Adds the channels to a system while it is being built."""

    def __init__(self, system: System, remember: bool) -> None:
        self.system, self.graph, self.remember = system, system.graph, remember
        self.place = ("", "")  # the table and the key that are being read
        self._pasts: dict[Node, tuple[int, Node]] = {}  # each delayed state's input: the state, and the delay

    def delayed(self, value: Node, lag: Node) -> Node:
        """A formula of the past is that formula of the states' pasts."""
        graph, states = self.graph, {node: (k, ZERO) for k, node in enumerate(self.system.states.values())}
        if self._moves([lag]):
            raise InputError("a delay that depends on a state is not supported")
        if graph.constants.get(lag, 0.0) < 0:
            raise InputError("a delay cannot be negative")
        if lag == ZERO:
            return value
        known, moved = states | self._pasts, {}
        for node in graph.needed([value]):
            if node in known:
                state, total = known[node][0], graph.add(known[node][1], lag)
                moved[node] = graph.input(f"state {state} delayed by {total}")
                if moved[node] not in self._pasts:
                    self._pasts[moved[node]] = state, total
                    self._add(Channel(state, Distribution("delay", (total,)), ZERO, ZERO, moved[node], self.place))
        return graph.substitute(value, moved) if self.remember else value

    def stay(self, source: int, target: int | None, stay: Distribution) -> Flow:
        """The flow of those who complete a stay. The source's other flows must be known."""
        graph, system, key = self.graph, self.system, self.place[1]
        name, own = list(system.states.items())[source]
        if self._moves([*stay.numbers, stay.survival]):
            raise InputError("the distribution of a stay cannot depend on a state")
        if any(flow.source == source and flow.key in system.stay_keys for flow in system.flows):
            raise InputError(f"'{name}' has a stay already; put its other ways out in [flows]")
        if stay.kind == "exponential":
            return Flow(source, target, graph.div(own, stay.numbers[0]), key)
        exits = [flow for flow in system.flows if flow.source == source]
        per_head = along(graph, [flow.rate for flow in exits], {own: ONE})
        for flow, rate in zip(exits, per_head, strict=True):
            if self._moves([rate]) or graph.substitute(flow.rate, {own: ZERO}) != ZERO:
                raise InputError(
                    f'the flow "{flow.key}" competes with this stay, so it must be {name} times a constant rate; '
                    "a rate per head that depends on the states is not supported"
                )
        deaths, output = graph.total(per_head), graph.input(f"leaving state {source}")
        rate = ZERO if self.remember else leaving_rate(graph, stay, deaths, self._typical_age(stay))
        self._add(Channel(source, stay, deaths, rate, output, self.place))
        return Flow(source, target, output if self.remember else graph.mul(rate, own), key)

    def finish(self) -> None:
        graph, system = self.graph, self.system
        system.scope.delayed = _refuse if self.remember else lambda value, lag: value
        nodes = list(system.states.values())
        for channel in system.channels if self.remember else ():
            arrivals = [flow.rate for flow in system.flows if flow.target == channel.state]
            system.rates.append(graph.total(arrivals) if channel.is_stay else nodes[channel.state])
            system.states[graph.inputs[channel.output]] = channel.output
            system.initial.append(ZERO)

    def _add(self, channel: Channel) -> None:
        if len(self.system.channels) >= MAX_CHANNELS:
            raise InputError(f"a model may have {MAX_CHANNELS} stays and delayed states at most")
        self.system.channels.append(channel)

    def _moves(self, nodes: Iterable[Node]) -> bool:
        roots = set(nodes)
        return bool(roots & self.graph.dependents(roots, [*self.system.states.values(), *self._pasts]))

    def _typical_age(self, stay: Distribution) -> float:
        if stay.kind != "survival":
            return 1.0
        ages = np.logspace(-9, 9, 73)
        inputs = self.system.inputs(self.system.defaults) | {self.graph.input(AGE): ages}
        return float(ages[np.argmax(np.broadcast_to(self.graph.evaluate([stay.survival], inputs)[0], 73) < 0.5)])


def _refuse(value: Node, lag: Node) -> Node:
    raise InputError("the past is not kept in a result; shift the times of a state instead")
