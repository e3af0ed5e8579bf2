"""From a definition's tables to a system. Every fault is reported with its entry's place."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from continuation.common.errors import InputError, memory_for, suggestion
from continuation.model.expressions.graph import ZERO, Graph, Node
from continuation.model.language.definition import Definition
from continuation.model.language.events import EventReader, names_set, refuse_unsupported, until_set
from continuation.model.language.groups import Shape, base_name, entries, entry_name, make_group, positions, shape_of
from continuation.model.language.memory import ChannelRecorder
from continuation.model.language.scope import Indices, OutOfRangeError, Quantity, Scope, assignments, names_in
from continuation.model.language.stays import AGE, distribution_of
from continuation.model.language.syntax import ExpressionError, Tree, parse, pointing
from continuation.model.language.system import Flow, System
from continuation.model.structure.counters import set_aside

MAX_STATES = 20_000

_INFINITE = ("inf", "-inf")  # as a definition holds them

Overrides = Mapping[str, float]  # numbers in place of group sizes, initial values or derived parameters


class _Declaration(NamedTuple):
    table: str
    key: str
    name: str
    shape: Shape
    index_names: tuple[str, ...]
    values: list[Any]  # a number or a text for each entry
    uses: set[str]  # the names in those texts


def build(
    definition: Definition,
    overrides: Overrides,
    memory: bool = False,
    aside: tuple[str, ...] = (),
    kind_of_graph: type[Graph] = Graph,
) -> System:
    """The system of a definition, less the counters named in `aside`. For `memory`, see `with_memory`."""
    with memory_for(lambda: f"the equations of {definition.origin}, with all their groups written out"):
        # In a frame of its own, which `memory_for` can clear to free the half-built graph.
        return _SystemBuilder(definition, overrides, memory, kind_of_graph()).build(aside)


def with_memory(system: System) -> System:
    """The system with a state for each channel: see `language.memory`. Use it through `system.derived`."""
    return build(system.definition, system.overrides, memory=True, aside=tuple(system.aside))


class _SystemBuilder:
    def __init__(self, definition: Definition, overrides: Overrides, memory: bool, graph: Graph) -> None:
        self.definition, self.overrides = definition, overrides
        self.scope = Scope(graph)
        self.scope.knows_time = True
        self.graph = self.scope.graph
        self.system = System(definition, self.scope, overrides=overrides)
        self.recorder = ChannelRecorder(self.system, memory)
        self.scope.delayed = self.recorder.delayed
        self.trees: dict[str, Tree] = {}
        self.state_position: dict[Node, int] = {}
        self.state_names: dict[str, None] = {}  # without their indices
        self.first_names: dict[Node, str] = {}  # of the formulas, without their indices
        self.set_by_events = names_set(definition)
        self.reading = ""  # the text that an ExpressionError points into

    def build(self, aside: tuple[str, ...]) -> System:
        self.read_groups()
        self.define_all(self.read_declarations())
        self.read_pulses()
        self.read_events()
        self.read_rates()
        self.read_period()
        self.read_infection()
        self.read_bounds()
        if self.system.events:
            refuse_unsupported(self.system)
        if aside:
            set_aside(self.system, aside)
        self.recorder.finish()
        return self.system

    @contextmanager
    def at(self, table: str, key: str) -> Iterator[None]:
        """Give this entry's place to any fault that is found inside."""
        self.recorder.place = table, key
        with self.definition.at(table, key):
            try:
                yield
            except ExpressionError as error:
                raise InputError(pointing(self.reading, error)) from None

    def tree(self, text: str) -> Tree:
        self.reading = text
        if text not in self.trees:
            self.trees[text] = parse(text)
        return self.trees[text]

    def node(self, value: Any, indices: Indices) -> Node:
        if isinstance(value, str) and (value not in _INFINITE or value.lstrip("-") in self.scope.symbols):
            return self.scope.translate(self.tree(value), indices)
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise InputError(f"expected a finite number or an expression in quotes, not {value!r}")
        return self.graph.constant(value)

    def refuse_states_in(self, nodes: list[Node], what: str) -> None:
        if self.graph.depends(nodes, self.state_position):
            raise InputError(f"{what} cannot depend on a state")

    def constant(self, value: Any, what: str) -> Node:
        """The node of a value that may depend on parameters alone."""
        node = self.node(value, {})
        self.refuse_states_in([node], what)
        if self.graph.depends([node], [self.system.time]):
            raise InputError(f"{what} cannot depend on time")
        return node

    def read_groups(self) -> None:
        for key, value in self.definition.table("groups").items():
            with self.at("groups", key):
                if not key.isidentifier():
                    raise InputError("a group needs a plain name")
                self.scope.groups[key] = make_group(key, self.overrides.get(key, value))

    def read_declarations(self) -> dict[str, _Declaration]:
        """Enter every name in the scope. Only the states get their nodes yet."""
        declared: dict[str, _Declaration] = {}
        for table in ("parameters", "states", "define"):
            for key, value in self.definition.table(table).items():
                with self.at(table, key):
                    entry = self.declaration(table, key, value, declared)
                    declared[entry.name] = entry
                    self.scope.symbols[entry.name] = Quantity(entry.shape, {})
                    if table == "states":
                        self.declare_state(entry)
        return declared

    def declaration(self, table: str, key: str, value: Any, earlier: Mapping[str, _Declaration]) -> _Declaration:
        tree = self.tree(key)
        if tree.kind != "name":
            raise InputError('expected a name, such as beta or "beta[age]"')
        shape = tuple(self.scope.declared_group(index) for index in tree.children)
        shape = shape or shape_of(value, list(self.scope.groups.values()))
        name, values = tree.text, entries(value, shape)
        if name in earlier or name in self.scope.groups:
            other = earlier[name].table if name in earlier else "groups"
            raise InputError(f"the name '{name}' is already taken in [{other}]")
        index_names = tuple(index.text for index in tree.children)
        texts = {value for value in values if isinstance(value, str)}
        uses = {used for text in texts for used in names_in(self.tree(text))} - set(index_names)
        return _Declaration(table, key, name, shape, index_names, values, uses)

    def define_all(self, declared: dict[str, _Declaration]) -> None:
        """Translate the formulas, each after those that it uses, and then the initial values."""
        formulas = {name: entry for name, entry in declared.items() if entry.table != "states"}
        states = [entry for entry in declared.values() if entry.table == "states"]
        needs = {name: sorted(entry.uses & formulas.keys()) for name, entry in formulas.items()}
        try:
            in_order = [formulas[name] for name in TopologicalSorter(needs).static_order()]
        except CycleError as error:
            circle = error.args[1][::-1]
            first = formulas[circle[0]]
            cause = f"the definition is circular: {' uses '.join(circle)}"
            raise self.definition.fault(first.table, first.key, cause) from None
        for entry in in_order + states:
            with self.at(entry.table, entry.key):
                self.define(entry)
        rank = {name: k for k, name in enumerate(declared)}  # back into the order of the file
        for mapping in (self.system.parameters, self.system.defaults, self.system.named):
            for name in sorted(mapping, key=lambda name: rank[base_name(name)]):
                mapping[name] = mapping.pop(name)  # type: ignore[assignment]

    def declare_state(self, entry: _Declaration) -> None:
        if self.system.size + len(entry.values) > MAX_STATES:
            raise InputError(f"the model has more than {MAX_STATES:,} states")
        self.state_names[entry.name] = None
        for position in positions(entry.shape):
            name = entry_name(entry.name, entry.shape, position)
            node = self.scope.symbols[entry.name].nodes[position] = self.graph.input(name)
            self.state_position[node] = self.system.size
            self.system.states[name] = node

    def define(self, entry: _Declaration) -> None:
        system = self.system
        nodes = []
        for position, value in zip(positions(entry.shape), entry.values, strict=True):
            name = entry_name(entry.name, entry.shape, position)
            running = zip(entry.index_names, zip(entry.shape, position, strict=True), strict=False)
            indices = {index: place for index, place in running if index not in self.scope.groups}
            node = self.node(self.overrides.get(name, value), indices)
            nodes.append(node)
            if entry.table == "states":
                system.initial.append(node)
                continue
            if entry.table == "parameters" and node in self.graph.constants:
                system.defaults[name] = self.graph.constants[node]
                node = system.parameters[name] = self.graph.input(name)
            elif entry.table == "parameters" and entry.name in self.set_by_events:
                node = system.named[name] = until_set(system, name, node)
            else:
                node = system.named[name] = self.own_node(entry, node)
            self.scope.symbols[entry.name].nodes[position] = node
        if entry.table != "define":
            self.refuse_states_in(nodes, "a parameter" if entry.table == "parameters" else "an initial value")

    def own_node(self, entry: _Declaration, node: Node) -> Node:
        """Equal formulas are one node, but a report must not call one quantity by the name of another."""
        is_taken = self.first_names.setdefault(node, entry.name) != entry.name
        if is_taken or entry.table == "parameters":
            node = self.graph.duplicate(node)
            self.first_names[node] = entry.name
        return node

    def reference(self, text: str) -> Tree:
        """The state that a key names."""
        tree = self.tree(text)
        if tree.kind != "name":
            raise InputError(f"expected one state, not '{text}'")
        if tree.text not in self.state_names:
            raise InputError(f"'{tree.text}' is not in [states]{suggestion(tree.text, self.state_names)}")
        return tree

    def expand(self, *texts: str) -> Iterator[tuple[list[int | None], Indices]]:
        """The states named by the sides of a key, for each value of its indices that stays in range."""
        references = {text: self.reference(text) for text in texts if text}
        running = self.scope.running(*references.values())
        for indices in assignments(running):
            try:
                found = [self.state_at(text, indices) if text else None for text in texts]
            except OutOfRangeError:
                if running:
                    continue  # the end of a chain of stages
                raise
            yield found, indices

    def state_at(self, text: str, indices: Indices) -> int:
        return self.state_position[self.scope.translate(self.tree(text), indices)]

    def by_state(self, table: str) -> Iterator[tuple[str, int, Node]]:
        """The key, the state and the node of each entry of a table that has one expression for each state."""
        seen: set[int] = set()
        for key, value in self.definition.table(table).items():
            with self.at(table, key):
                pairs = [(state, self.node(value, indices)) for (state,), indices in self.expand(key)]
                found = [(state, node) for state, node in pairs if state is not None]
                if twice := [state for state, _ in found if state in seen]:
                    raise InputError(f"'{list(self.system.states)[twice[0]]}' already has an entry")
            seen.update(state for state, _ in found)
            yield from ((key, state, node) for state, node in found)

    def flow_ends(self, key: str) -> Iterator[tuple[list[int | None], Indices]]:
        """The source and the target of each flow that a key stands for."""
        sides = [side.strip() for side in re.split(r"[-−–]+>|→|⟶", key)]
        if len(sides) != 2 or not any(sides):
            raise InputError('a flow is written "S -> I", "-> S" or "I ->"')
        if sides[0] == sides[1]:
            raise InputError("a flow must lead to another state")
        return ((ends, indices) for ends, indices in self.expand(*sides) if ends[0] != ends[1])

    def read_stays(self) -> None:
        system, symbols = self.system, self.scope.symbols
        for key, spec in self.definition.table("stays").items():
            with self.at("stays", key):
                if key in self.definition.table("flows"):
                    raise InputError("this is in [flows] as well")
                for (source, target), indices in self.flow_ends(key):
                    if source is None:
                        raise InputError('a stay is written "I -> R" or "I ->": it is in the state on the left')
                    if isinstance(spec, Mapping) and "survival" in spec:  # here t is the age, whatever else it is
                        self.scope.symbols = symbols | {"t": Quantity((), {(): self.graph.input(AGE)})}
                    stay = distribution_of(self.graph, spec, partial(self.node, indices=indices))
                    self.scope.symbols = symbols
                    system.flows.append(self.recorder.stay(source, target, stay))
                    system.stay_keys.add(key)

    def read_pulses(self) -> None:
        system, table = self.system, self.definition.table("pulses")
        for key, value in table.items():
            with self.at("pulses", key):
                if key == "every":
                    system.pulse_interval = self.constant(value, "the time between pulses")
                else:
                    for (source, target), indices in self.flow_ends(key):
                        system.pulses.append(Flow(source, target, self.node(value, indices), key))
        if system.pulses and system.pulse_interval is None:
            raise self.definition.fault("pulses", "", 'say how often they come, as in every = 365 or every = "T"')
        if table and not system.pulses:
            raise self.definition.fault("pulses", "every", 'nothing is moved; add an amount, such as "S -> R" = "p*S"')
        if system.pulses:
            system.jumps = [self.graph.total(own) for own in self.terms_by_state(system.pulses)]

    def read_events(self) -> None:
        reader = EventReader(self.system, self.node)
        for name, entry in self.definition.table("events").items():
            with self.at("events", name):
                self.system.events.append(reader.event(name, entry))

    def read_period(self) -> None:
        if "period" in self.definition.data:
            with self.at("period", ""):
                self.system.period = self.constant(self.definition.data["period"], "the period")

    def terms_by_state(self, flows: list[Flow]) -> list[list[Node]]:
        terms: list[list[Node]] = [[] for _ in self.system.states]
        for flow in flows:
            if flow.source is not None:
                terms[flow.source].append(self.graph.neg(flow.rate))
            if flow.target is not None:
                terms[flow.target].append(flow.rate)
        return terms

    def read_rates(self) -> None:
        system = self.system
        for key, value in self.definition.table("flows").items():
            with self.at("flows", key):
                for (source, target), indices in self.flow_ends(key):
                    system.flows.append(Flow(source, target, self.node(value, indices), key))
        self.read_stays()
        terms = self.terms_by_state(system.flows)
        names = list(system.states)
        for key, state, node in self.by_state("equations"):
            if terms[state]:
                raise self.definition.fault("equations", key, f"'{names[state]}' has flows as well")
            terms[state].append(node)
            system.equation_keys[state] = key
        for state, jump in enumerate(system.jumps):
            if jump != ZERO:
                terms[state].append(self.graph.gate(system.pulsing, jump))
        for channel in system.channels:
            if channel.is_stay and system.jumps and system.jumps[channel.state] != ZERO:
                raise self.definition.fault(*channel.place, "pulses into or out of such a stay are not supported")
        targets = {name for event in system.events for name in event.targets}
        for name, own in zip(names, terms, strict=True):
            if not own and name not in targets:
                raise self.definition.fault("states", name, f"the state '{name}' has no equation and no flow")
        system.rates = [self.graph.total(own) for own in terms]

    def states_named(self, text: str) -> list[int]:
        """One state, or all entries of an indexed one."""
        tree = self.reference(text)
        if not tree.children:
            return [self.state_position[node] for node in self.scope.symbols[tree.text].nodes.values()]
        return [state for (state,), _ in self.expand(text) if state is not None]

    def read_infection(self) -> None:
        system = self.system
        with self.at("infected", ""):
            named = self.definition.data.get("infected", [])
            system.infected = sorted({state for text in named for state in self.states_named(text)})
        infected = set(system.infected)
        for key, state, node in self.by_state("new_infections"):
            if state not in infected:
                cause = "new infections can only enter a state that is listed in `infected` (assumption A3)"
                raise self.definition.fault("new_infections", key, cause)
            system.new_infections[state] = node

    def read_bounds(self) -> None:
        system = self.system
        if system.flows or system.infected or self.definition.data.get("nonnegative"):
            system.bounds = dict.fromkeys(range(system.size), (ZERO, math.inf))
        for key, value in self.definition.table("bounds").items():
            with self.at("bounds", key):
                if not isinstance(value, list) or len(value) != 2:
                    raise InputError("expected [lowest, highest], such as [0, inf]")
                low, high = (float(end) if end in _INFINITE else self.constant(end, "a bound") for end in value)
                system.bounds |= dict.fromkeys(self.states_named(key), (low, high))
