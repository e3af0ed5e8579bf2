"""A model with its groups written out: flat lists of names and graph nodes."""

import copy
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from continuation.common.arrays import Flags, Floats
from continuation.common.errors import InputError, listing, suggestion
from continuation.common.threads import made_once
from continuation.model.expressions.graph import Graph, Node
from continuation.model.language.definition import Definition
from continuation.model.language.groups import base_name, entry_name
from continuation.model.language.scope import TIME, Quantity, Scope
from continuation.model.language.stays import Distribution
from continuation.model.language.syntax import parse, pointing_into

T = TypeVar("T")

PULSING = "at a pulse"  # the name of an input: see `System.rates`
FREEZE_ADVICE = (
    "To analyse the model as it is before any event, add --freeze (in Python or a run file, set freeze to true)"
)


class Flow(NamedTuple):
    source: int | None  # a state's position, or None for a birth
    target: int | None
    rate: Node
    key: str  # its entry in [flows]


class Event(NamedTuple):
    """An entry of [events]. It is triggered whenever its trigger turns from 0 to 1, and executed after its delay."""

    name: str
    trigger: Node
    stages: list[dict[str, Node]]  # new values of states and parameters; a stage sees what the one before has set
    delay: Node | None
    priority: Node | None  # of events that are due together, the highest is executed first
    at_start: bool  # whether a trigger that holds at time zero counts as having turned
    persistent: bool  # whether it is executed even if its trigger has turned back meanwhile
    values_from_trigger: bool  # whether the first stage is computed when it is triggered, or else when it is executed

    @property
    def targets(self) -> list[str]:
        return list(dict.fromkeys(name for stage in self.stages for name in stage))

    @property
    def nodes(self) -> list[Node]:
        timing = [node for node in (self.trigger, self.delay, self.priority) if node is not None]
        return timing + [node for stage in self.stages for node in stage.values()]


def was_set(name: str) -> str:
    """The name of the input that is 1 once an event has set this parameter."""
    return f"whether {name} was set"


def as_set(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """What to add to the values of the parameters, when an event has set these."""
    return {**parameters, **dict.fromkeys(map(was_set, parameters), 1.0)}


class Channel(NamedTuple):
    """A delayed state, or a stay that is not exponential: see `continuation.model.language.memory`."""

    state: int
    distribution: Distribution
    deaths: Node  # the rate per head of the flows that compete with a stay
    leaving: Node  # the rate per head at which a stay is completed, at rest
    output: Node  # the input that stands for what it gives out, in the system with memory
    place: tuple[str, str]  # its table and its key

    @property
    def is_stay(self) -> bool:
        return self.distribution.kind != "delay"

    @property
    def nodes(self) -> list[Node]:
        return [*self.distribution.numbers, self.distribution.survival, self.deaths]


class Population(NamedTuple):
    """States that grow or shrink together."""

    states: tuple[int, ...]
    counted: tuple[int, ...]  # those that add up to its size: a pathogen does not
    starts_empty: bool


class Proportions(NamedTuple):
    """How a system in proportions was made from one in numbers: see `continuation.model.population.proportions`."""

    counted_rates: list[Node]  # those of the numbers
    dilution: dict[int, Node]  # what is taken off each state's rate, as its population grows
    populations: list[Population]
    growth: dict[str, Node]  # each population's rate of growth per head, by the name that it has in results


@dataclass
class System:
    """The equations of a model. States are known by their position in `states`, and formulas by their nodes.

    With pulses, each rate has a further term: the state's jump times the input `pulsing`, which is zero unless it is
    given. So whatever is proved of the rates, such as a conserved total or a state that stays empty, holds of the
    pulses too.
    """

    definition: Definition
    scope: Scope
    parameters: dict[str, Node] = field(default_factory=dict)  # those given as numbers
    defaults: dict[str, float] = field(default_factory=dict)
    states: dict[str, Node] = field(default_factory=dict)
    named: dict[str, Node] = field(default_factory=dict)  # [define], and parameters given as expressions
    initial: list[Node] = field(default_factory=list)
    rates: list[Node] = field(default_factory=list)  # the right-hand sides
    flows: list[Flow] = field(default_factory=list)
    pulses: list[Flow] = field(default_factory=list)  # each `rate` is the amount that is moved
    jumps: list[Node] = field(default_factory=list)  # with pulses: what one adds to each state
    pulse_interval: Node | None = None
    period: Node | None = None  # if the file gives it
    events: list[Event] = field(default_factory=list)
    event_inputs: dict[str, Node] = field(default_factory=dict)  # by which events replace the formulas of parameters
    looked_back: list[tuple[str, str, list[Any]]] = field(default_factory=list)  # each `delay`: its place and operand
    equation_keys: dict[int, str] = field(default_factory=dict)  # each state's entry in [equations]
    infected: list[int] = field(default_factory=list)
    new_infections: dict[int, Node] = field(default_factory=dict)  # as the file gives them, if it does
    bounds: dict[int, tuple[Node | float, Node | float]] = field(default_factory=dict)  # a float is infinite
    channels: list[Channel] = field(default_factory=list)
    stay_keys: set[str] = field(default_factory=set)  # the keys of the flows that come from [stays]
    aside: dict[str, Node] = field(default_factory=dict)  # counters, which are not among the states
    overrides: Mapping[str, float] = field(default_factory=dict)  # that it was built with
    proportions: Proportions | None = None
    _derived: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def graph(self) -> Graph:
        return self.scope.graph

    @property
    def size(self) -> int:
        return len(self.states)

    @property
    def time(self) -> Node:
        return self.graph.input(TIME)

    @property
    def pulsing(self) -> Node:
        return self.graph.input(PULSING)

    @property
    def depends_on_time(self) -> bool:
        """Whether there are pulses, or rates with the time in them."""
        return bool(self.pulses) or self.derived(_has_time_in_rates)

    @property
    def entries_with_rates(self) -> list[tuple[str, str, Node]]:
        """The table, the key and the formula of each flow, equation and pulse."""
        entries = [("stays" if flow.key in self.stay_keys else "flows", flow.key, flow.rate) for flow in self.flows]
        entries += [("pulses", pulse.key, pulse.rate) for pulse in self.pulses]
        return entries + [("equations", key, self.rates[state]) for state, key in self.equation_keys.items()]

    @property
    def all_present(self) -> Flags:
        """The face on which no state is held at zero."""
        return np.ones(self.size, dtype=bool)

    @property
    def name_and_size(self) -> str:
        """The model's name, for a message."""
        noun = "state" if self.size == 1 else "states"
        return f"{self.definition.origin}, which has {self.size:,} {noun}"

    @property
    def infected_names(self) -> list[str]:
        names = list(self.states)
        return [names[state] for state in self.infected]

    @property
    def counted_rates(self) -> list[Node]:
        """The rates as the model gives them, also where the states are proportions."""
        return self.proportions.counted_rates if self.proportions else self.rates

    @property
    def has_memory(self) -> bool:
        """If so, `rates` hold only at rest: see `continuation.model.language.memory`."""
        return bool(self.channels)

    def refuse_memory(self, what: str) -> None:
        if self.channels:
            channel = self.channels[0]
            kind = "a stay that is not exponential" if channel.is_stay else "a delay"
            advice = " A chain of stages, as in the catalogue's staged_progression, can stand in for it."
            raise self.definition.fault(*channel.place, f"{what} is not supported for a model with {kind}.{advice}")

    @property
    def acting_events(self) -> list[Event]:
        """The events that set a state, or a parameter that a rate needs. The others change only what is reported."""
        return self.derived(_acting_events)

    @property
    def is_autonomous(self) -> bool:
        """Whether the states follow from themselves alone: no time, pulse or event acts on them."""
        return not (self.depends_on_time or self.acting_events)

    @property
    def set_parameters(self) -> list[str]:
        """The parameters that events set."""
        names = dict.fromkeys(name for event in self.events for name in event.targets)
        return [name for name in names if name not in self.states and name not in self.aside]

    def refuse_events(self, what: str) -> None:
        if events := self.acting_events:
            names = listing([event.name for event in events], 4)
            cause = f"the model has events ({names}), which {what} cannot use; `simulate` follows them. {FREEZE_ADVICE}"
            raise self.definition.fault("events", events[0].name, cause)

    def derived(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """`make(self, *arguments)`, worked out once. It must not depend on parameter values."""
        return made_once(self._derived, (make, arguments), make, self, *arguments)

    def inputs(self, values: Mapping[str, Any], state: Any = ()) -> dict[Node, Any]:
        """What `Graph.evaluate` needs, from parameters by name and states in order."""
        given = {node: values[name] for name, node in self.parameters.items()}
        if self.event_inputs:
            given.update((node, values.get(name, 0.0)) for name, node in self.event_inputs.items())
        if len(state):
            given.update(zip(self.states.values(), state, strict=False))
        return given

    def evaluate(self, nodes: list[Node], values: Mapping[str, float], state: Any = ()) -> Floats:
        return np.array(self.graph.evaluate(nodes, self.inputs(values, state)), dtype=float)

    def expression(self, text: str, further: Mapping[str, Node]) -> Node:
        """A formula in the model's names, and in some further ones unless the model has those itself."""
        scope = copy.copy(self.scope)
        scope.names_for_time = {}
        if self.proportions:
            further = {**further, **self.proportions.growth}
        scope.symbols = {name: Quantity((), {(): node}) for name, node in further.items()} | scope.symbols
        with pointing_into(text):
            node = scope.translate(parse(text), {})
        if counted := [name for name, own in self.aside.items() if own in self.graph.needed([node])]:
            raise InputError(f"{text}: {counted[0]} only accumulates, and has no value at rest; use `simulate`")
        return node

    @property
    def notes(self) -> list[str]:
        """What a reader should know about how the model was taken."""
        notes = self.definition.data.get("notes", "").splitlines()
        if self.aside:
            notes.append(f"Set aside, since no rate depends on what only accumulates: {listing(self.aside)}.")
        if self.events and not self.acting_events:
            names = listing([event.name for event in self.events], 4)
            notes.append(f"No rate uses what these events set, so only a time course follows them: {names}.")
        return notes

    def entries(self, text: str, kind: str, known: Mapping[str, Any]) -> list[str]:
        """The entries that a user means by `beta`, `beta[old]` or `beta[2]`, which must be in `known`."""
        if text in known:
            return [text]
        bases = dict.fromkeys(map(base_name, known))
        with pointing_into(text):
            tree = parse(text)
            if tree.kind != "name" or tree.text not in bases:
                raise InputError(f"the model has no {kind} '{text}'{suggestion(text, bases)}")
            shape, nodes = self.scope.symbols[tree.text]
            chosen = [self.scope.position(tree, shape, {})] if tree.children else list(nodes)
        return [entry_name(tree.text, shape, position) for position in chosen]


def _acting_events(system: System) -> list[Event]:
    if not system.events:
        return []
    graph, states = system.graph, [*system.states.values(), *system.aside.values()]
    needed = {*states, *graph.needed(system.rates)}
    return [event for event in system.events if any(graph.input(name) in needed for name in event.targets)]


def _has_time_in_rates(system: System) -> bool:
    return TIME in system.graph.inputs.values() and system.graph.depends(system.rates, [system.time])
