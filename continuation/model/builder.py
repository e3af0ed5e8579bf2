"""From a definition's tables to a system. Every fault is reported with its entry's place."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from continuation.common.errors import InputError, memory_for, suggestion
from continuation.model.expressions.graph import ZERO, Node
from continuation.model.language.definition import Definition
from continuation.model.language.groups import Shape, entries, entry_name, make_group, positions, shape_of
from continuation.model.language.memory import Recorder
from continuation.model.language.scope import Indices, OutOfRangeError, Scope, Symbol, assignments, names_in
from continuation.model.language.stays import AGE, distribution_of
from continuation.model.language.syntax import ExpressionError, Tree, parse, pointing
from continuation.model.language.system import Flow, System
from continuation.model.structure.counters import set_aside

MAX_STATES = 20_000

Overrides = Mapping[str, float]  # numbers in place of group sizes, initial values or derived parameters


class _Declaration(NamedTuple):
    table: str
    key: str
    name: str
    shape: Shape
    index_names: tuple[str, ...]
    values: list[Any]  # a number or a text for each entry


def build(definition: Definition, overrides: Overrides, remember: bool = False, aside: tuple[str, ...] = ()) -> System:
    with memory_for(lambda: f"the equations of {definition.origin}, with all their groups written out"):
        return _build(definition, overrides, remember, aside)


def _build(definition: Definition, overrides: Overrides, remember: bool, aside: tuple[str, ...]) -> System:
    builder = _Builder(definition, overrides, remember)
    builder.declare()
    builder.read_rates()
    builder.read_infection()
    builder.read_bounds()
    if aside:
        set_aside(builder.system, aside)
    builder.recorder.finish()
    return builder.system


def with_memory(system: System) -> System:
    """The twin that has_memory: see `continuation.model.language.memory`. Use it through `system.derived`."""
    return build(system.definition, system.overrides, remember=True, aside=tuple(system.aside))


class _Builder:
    def __init__(self, definition: Definition, overrides: Overrides, remember: bool) -> None:
        self.definition, self.overrides = definition, overrides
        self.scope = Scope()
        self.graph = self.scope.graph
        self.system = System(definition, self.scope, overrides=overrides)
        self.recorder = Recorder(self.system, remember)
        self.scope.delayed = self.recorder.delayed
        self.trees: dict[str, Tree] = {}
        self.state_position: dict[Node, int] = {}
        self.state_names: dict[str, None] = {}  # without their indices
        self.first_names: dict[Node, str] = {}  # of the formulas, without their indices
        self.reading = ""  # the text that an ExpressionError points into

    @contextmanager
    def at(self, table: str, key: str) -> Iterator[None]:
        self.recorder.place = table, key
        try:
            yield
        except ExpressionError as error:
            raise self.definition.fault(table, key, pointing(self.reading, error)) from None
        except InputError as error:
            raise self.definition.fault(table, key, str(error)) from None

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

    def fixed(self, nodes: list[Node], what: str) -> None:
        if self.graph.dependents(nodes, self.state_position) & set(nodes):
            raise InputError(f"{what} cannot depend on a state")

    def declare(self) -> None:
        """Give a meaning to every name, in an order in which each is known before it is used."""
        for key, value in self.definition.table("groups").items():
            with self.at("groups", key):
                if not key.isidentifier():
                    raise InputError("a group needs a plain name")
                self.scope.groups[key] = make_group(key, self.overrides.get(key, value))
        declared: dict[str, _Declaration] = {}
        uses: dict[str, set[str]] = {}
        for table in ("parameters", "states", "define"):
            for key, value in self.definition.table(table).items():
                with self.at(table, key):
                    entry = self.declaration(table, key, value)
                    if entry.name in declared or entry.name in self.scope.groups:
                        other = declared[entry.name].table if entry.name in declared else "groups"
                        raise InputError(f"the name '{entry.name}' is already taken in [{other}]")
                    declared[entry.name] = entry
                    texts = {value for value in entry.values if isinstance(value, str)}
                    used = {name for text in texts for name in names_in(self.tree(text))}
                    uses[entry.name] = used - set(entry.index_names)
                    self.scope.symbols[entry.name] = Symbol(entry.shape, {})
                    if table == "states":
                        self.declare_state(entry)
        formulas = {name: entry for name, entry in declared.items() if entry.table != "states"}
        try:
            needs = {name: sorted(uses[name] & formulas.keys()) for name in formulas}
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle, first = error.args[1][::-1], formulas[error.args[1][0]]
            cause = f"the definition is circular: {' uses '.join(circle)}"
            raise self.definition.fault(first.table, first.key, cause) from None
        for entry in [formulas[name] for name in order] + [e for e in declared.values() if e.table == "states"]:
            with self.at(entry.table, entry.key):
                self.define(entry)
        rank = {name: k for k, name in enumerate(declared)}
        for mapping in (self.system.parameters, self.system.defaults, self.system.named):
            for name in sorted(mapping, key=lambda name: rank[name.partition("[")[0]]):
                mapping[name] = mapping.pop(name)  # type: ignore[assignment]

    def declaration(self, table: str, key: str, value: Any) -> _Declaration:
        tree = self.tree(key)
        if tree.kind != "name":
            raise InputError('expected a name, such as beta or "beta[age]"')
        shape = tuple(self.scope.declared_group(index) for index in tree.children)
        shape = shape or shape_of(value, list(self.scope.groups.values()))
        index_names = tuple(index.text for index in tree.children)
        return _Declaration(table, key, tree.text, shape, index_names, entries(value, shape))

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
        system, nodes = self.system, []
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
            else:
                node = system.named[name] = self.apart_from_equals(entry, node)
            self.scope.symbols[entry.name].nodes[position] = node
        if entry.table != "define":
            self.fixed(nodes, "a parameter" if entry.table == "parameters" else "an initial value")

    def apart_from_equals(self, entry: _Declaration, node: Node) -> Node:
        """Equal formulas are one node, but a report must not call one quantity by the name of another."""
        is_taken = self.first_names.setdefault(node, entry.name) != entry.name
        if is_taken or entry.table == "parameters":
            node = self.graph.twin(node)
            self.first_names[node] = entry.name
        return node

    def reference(self, text: str) -> Tree:
        """The state that a key names."""
        tree = self.tree(text)
        states = self.state_names
        if tree.kind != "name":
            raise InputError(f"expected one state, not '{text}'")
        if tree.text not in states:
            raise InputError(f"'{tree.text}' is not in [states]{suggestion(tree.text, states)}")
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
        """The entries of a table with one expression a state."""
        seen: set[int | None] = set()
        for key, value in self.definition.table(table).items():
            with self.at(table, key):
                found = [(state, self.node(value, indices)) for (state,), indices in self.expand(key)]
                if twice := [state for state, _ in found if state in seen]:
                    raise InputError(f"'{list(self.system.states)[twice[0] or 0]}' already has an entry")
            seen.update(state for state, _ in found)
            yield from ((key, state, node) for state, node in found if state is not None)

    def ends(self, key: str) -> Iterator[tuple[list[int | None], Indices]]:
        """The source and the target of each flow that a key stands for."""
        sides = [side.strip() for side in re.split(r"[-−–]+>|→|⟶", key)]
        if len(sides) != 2 or not any(sides):
            raise InputError('a flow is written "S -> I", "-> S" or "I ->"')
        if sides[0] == sides[1]:
            raise InputError("a flow must lead to another state")
        return (found for found in self.expand(*sides) if found[0][0] != found[0][1])

    def read_stays(self) -> None:
        system, symbols = self.system, self.scope.symbols
        for key, spec in self.definition.table("stays").items():
            with self.at("stays", key):
                if key in self.definition.table("flows"):
                    raise InputError("this is in [flows] as well")
                for (source, target), indices in self.ends(key):
                    if source is None:
                        raise InputError('a stay is written "I -> R" or "I ->": it is in the state on the left')
                    if isinstance(spec, Mapping) and "survival" in spec:  # here t is the age, whatever else it is
                        self.scope.symbols = symbols | {"t": Symbol((), {(): self.graph.input(AGE)})}
                    stay = distribution_of(self.graph, spec, partial(self.node, indices=indices))
                    self.scope.symbols = symbols
                    system.flows.append(self.recorder.stay(source, target, stay))
                    system.stay_keys.add(key)

    def read_rates(self) -> None:
        system = self.system
        terms: list[list[Node]] = [[] for _ in system.states]
        for key, value in self.definition.table("flows").items():
            with self.at("flows", key):
                for (source, target), indices in self.ends(key):
                    system.flows.append(Flow(source, target, self.node(value, indices), key))
        self.read_stays()
        for flow in system.flows:
            if flow.source is not None:
                terms[flow.source].append(self.graph.neg(flow.rate))
            if flow.target is not None:
                terms[flow.target].append(flow.rate)
        names = list(system.states)
        for key, state, node in self.by_state("equations"):
            if terms[state]:
                raise self.definition.fault("equations", key, f"'{names[state]}' has flows as well")
            terms[state].append(node)
            system.equation_keys[state] = key
        for name, own in zip(names, terms, strict=True):
            if not own:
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
                low, high = (float(end) if end in _INFINITE else self.node(end, {}) for end in value)
                self.fixed([end for end in (low, high) if isinstance(end, int)], "a bound")
                system.bounds |= dict.fromkeys(self.states_named(key), (low, high))


_INFINITE = ("inf", "-inf")
