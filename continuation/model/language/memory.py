"""How a model looks back in time: by `delay`, and by stays that are not exponential.

Each delayed state and each such stay is a channel. A model is built in two ways. Its ordinary system is the one that
holds at rest, where the past is the present. The system with memory has a further state for each channel, which is
what the channel gives out. The "rate" of that state is what the channel takes in.
"""

from collections.abc import Sequence

import numpy as np

from continuation.common.errors import InputError
from continuation.model.expressions.calculus import along
from continuation.model.expressions.graph import ONE, ZERO, Node
from continuation.model.language.stays import AGE, Distribution, leaving_rate
from continuation.model.language.system import Channel, Flow, System

MAX_CHANNELS = 200

_TRIAL_AGES = np.logspace(-9, 9, 73)  # four to a decade, among which the median of a survival function is sought


class ChannelRecorder:
    """Adds the channels to a system while it is being built."""

    def __init__(self, system: System, with_memory: bool) -> None:
        self.system, self.graph = system, system.graph
        self.with_memory = with_memory
        self.place = ("", "")  # the table and the key that are being read
        self._pasts: dict[Node, tuple[int, Node]] = {}  # each delayed state's input: the state, and the delay

    def delayed(self, value: Node, lag: Node) -> Node:
        """The node for delay(value, lag): the formula `value`, with each state in it replaced by its past."""
        graph = self.graph
        if self._depends_on_states([lag]):
            raise InputError("a delay that depends on a state is not supported")
        if graph.depends([lag], [self.system.time]):
            raise InputError("a delay that depends on time is not supported")
        if graph.constants.get(lag, 0.0) < 0:
            raise InputError("a delay cannot be negative")
        if lag == ZERO:
            return value
        self.system.looked_back.append((*self.place, [value]))
        known = {node: (k, ZERO) for k, node in enumerate(self.system.states.values())} | self._pasts
        pasts = {}
        for node in graph.needed([value]):
            if node in known:
                state, earlier_lag = known[node]
                total = graph.add(earlier_lag, lag)
                past = pasts[node] = graph.input(f"state {state} delayed by {total}")
                if past not in self._pasts:
                    self._pasts[past] = state, total
                    delay = Distribution("delay", (total,))
                    self._add(Channel(state, delay, deaths=ZERO, leaving=ZERO, output=past, place=self.place))
        earlier = {self.system.time: graph.sub(self.system.time, lag)}
        return graph.substitute(value, earlier | pasts if self.with_memory else earlier)

    def stay(self, source: int, target: int | None, stay: Distribution) -> Flow:
        """The flow of those who complete a stay. The source's other flows must be known."""
        graph, system = self.graph, self.system
        _, key = self.place
        name, own = list(system.states.items())[source]
        if self._depends_on_states([*stay.numbers, stay.survival]):
            raise InputError("the distribution of a stay cannot depend on a state")
        if graph.depends([*stay.numbers, stay.survival], [system.time]) and stay.kind != "exponential":
            raise InputError("the distribution of a stay cannot depend on time")
        if any(flow.source == source and flow.key in system.stay_keys for flow in system.flows):
            raise InputError(f"'{name}' has a stay already; put its other ways out in [flows]")
        if stay.kind == "exponential":
            return Flow(source, target, graph.div(own, stay.numbers[0]), key)
        exits = [flow for flow in system.flows if flow.source == source]
        per_head = along(graph, [flow.rate for flow in exits], {own: ONE})
        for flow, rate in zip(exits, per_head, strict=True):
            varies = self._depends_on_states([rate]) or graph.depends([rate], [system.time])
            if varies or graph.substitute(flow.rate, {own: ZERO}) != ZERO:
                raise InputError(
                    f'the flow "{flow.key}" competes with this stay, so it must be {name} times a constant rate; '
                    "a rate per head that depends on the states or on time is not supported"
                )
        deaths = graph.total(per_head)
        output = graph.input(f"leaving state {source}")
        rate = ZERO if self.with_memory else leaving_rate(graph, stay, deaths, self._typical_age(stay))
        self._add(Channel(source, stay, deaths=deaths, leaving=rate, output=output, place=self.place))
        return Flow(source, target, output if self.with_memory else graph.mul(rate, own), key)

    def finish(self) -> None:
        """Stop recording. A system with memory gets its further states."""
        graph, system = self.graph, self.system
        if not self.with_memory:
            system.scope.delayed = lambda value, lag: value
            return
        system.scope.delayed = _refuse_delay
        nodes = list(system.states.values())
        for channel in system.channels:
            arrivals = [flow.rate for flow in system.flows if flow.target == channel.state]
            system.rates.append(graph.total(arrivals) if channel.is_stay else nodes[channel.state])
            system.states[graph.inputs[channel.output]] = channel.output
            system.initial.append(ZERO)

    def _add(self, channel: Channel) -> None:
        if len(self.system.channels) >= MAX_CHANNELS:
            raise InputError(f"a model may have {MAX_CHANNELS} stays and delayed states at most")
        self.system.channels.append(channel)

    def _depends_on_states(self, nodes: Sequence[Node]) -> bool:
        return self.graph.depends(nodes, [*self.system.states.values(), *self._pasts])

    def _typical_age(self, stay: Distribution) -> float:
        if stay.kind != "survival":
            return 1.0
        inputs = self.system.inputs(self.system.defaults) | {self.graph.input(AGE): _TRIAL_AGES}
        (surviving,) = self.graph.evaluate([stay.survival], inputs)
        return float(_TRIAL_AGES[np.argmax(np.broadcast_to(surviving, _TRIAL_AGES.shape) < 0.5)])


def _refuse_delay(value: Node, lag: Node) -> Node:
    raise InputError("the past is not kept in a result; shift the times of a state instead")
