"""What the names of a model mean, and the translation of syntax trees into graph nodes."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from continuation.common.errors import listing, suggestion
from continuation.model.expressions.graph import ONE, ZERO, Graph, Node
from continuation.model.language.functions import FUNCTIONS, MANY, OPERATORS, truth
from continuation.model.language.groups import Group, Position, Shape, positions, shape_name
from continuation.model.language.syntax import ExpressionError, Tree

MAX_TERMS = 5_000_000  # of all the sums and products over groups in one model
_SHORT_INDEX = 2  # letters; a longer index that resembles a member's name is taken for a misspelling

TIME = "the time"  # the name of the graph's input, which no name in a model can be

Indices = Mapping[str, tuple[Group, int]]  # each running index: its group, and its position there


class Quantity(NamedTuple):
    """A parameter, state or named expression. A plain one has the empty shape and one entry."""

    shape: Shape
    nodes: dict[Position, Node]


class OutOfRangeError(ExpressionError):
    """A running index has gone past either end of its group."""


class Scope:
    def __init__(self, graph: Graph | None = None) -> None:
        self.graph = graph or Graph()
        self.groups: dict[str, Group] = {}
        self.symbols: dict[str, Quantity] = {}
        self.delayed: Callable[[Node, Node], Node] = lambda value, lag: value  # delay(value, lag); this holds at rest
        self.knows_time = False  # a number that is typed on its own cannot depend on it
        self.names_for_time: dict[str, None] = {}  # those that have been used
        self._term_count = 0
        self._in_index = False

    def translate(self, tree: Tree, indices: Indices) -> Node:
        """The node for an expression, at these values of the running indices."""
        graph = self.graph
        if tree.kind == "number":
            return self._finite(graph.constant(float(tree.text)), tree)
        if tree.kind == "name":
            return self._name(tree, indices)
        if tree.kind == "call":
            return self._finite(self._call(tree, indices), tree)
        if tree.kind != "operator":
            raise ExpressionError(f"'{tree.kind}' belongs in a sum, as in sum(I[j] for j in age)", tree.column)
        if tree.text != "*":
            operands = [self.translate(child, indices) for child in tree.children]
            return self._finite(OPERATORS[tree.text](graph, *operands), tree)
        result = ONE
        for child in tree.children:
            if child.kind == "operator" and child.text == "/":
                divisor = self.translate(child.children[0], indices)
                if divisor == ZERO:
                    raise ExpressionError("division by zero", child.column)
                result = graph.div(result, divisor)
            else:
                result = graph.mul(result, self.translate(child, indices))
        return self._finite(result, tree)

    def _finite(self, node: Node, tree: Tree) -> Node:
        if not math.isfinite(self.graph.constants.get(node, 0.0)):
            raise ExpressionError("this is not a finite number", tree.column)
        return node

    def _name(self, tree: Tree, indices: Indices) -> Node:
        name = tree.text
        if not tree.children and name in indices:
            if name in self.symbols and not self._in_index:
                cause = f"'{name}' is both a running index and a name of the model; rename one"
                raise ExpressionError(cause, tree.column)
            return self.graph.constant(indices[name][1] + 1)
        if name in self.symbols:
            shape, nodes = self.symbols[name]
            return nodes[self.position(tree, shape, indices)]
        if not tree.children and name in self.groups:
            return self.graph.constant(self.groups[name].size)
        if not tree.children and name in ("pi", "π"):
            return self.graph.constant(math.pi)
        if not tree.children and self.knows_time and is_name_for_time(name):
            self.names_for_time[name] = None
            return self.graph.input(TIME)
        raise ExpressionError(f"unknown name '{name}'{suggestion(name, self.symbols)}", tree.column)

    def position(self, tree: Tree, shape: Shape, indices: Indices) -> Position:
        """Which entry a reference such as `c[i, old]` means."""
        if len(tree.children) != len(shape):
            cause = f"needs an index for each group of {shape_name(tree.text, shape)}" if shape else "takes no index"
            raise ExpressionError(f"'{tree.text}' {cause}", tree.column)
        if not shape:
            return ()
        return tuple([self._index(child, group, indices) for child, group in zip(tree.children, shape, strict=True)])

    def _index(self, tree: Tree, group: Group, indices: Indices) -> int:
        if tree.kind in ("name", "in") and tree.text in indices:
            own, index = indices[tree.text]
            if own is not group:
                cause = f"'{tree.text}' runs over '{own.name}', but this index belongs to '{group.name}'"
                raise ExpressionError(cause, tree.column)
            return index
        if tree.kind == "name" and tree.text in group.labels:
            return group.labels.index(tree.text)
        if tree.kind == "name" and tree.text == "last":
            return group.size - 1
        if tree.kind == "name":
            cause = f"'{tree.text}' is not a running index, 'last', or one of {listing(group.labels)}"
            raise ExpressionError(cause, tree.column)
        self._in_index = True
        try:
            number = self.graph.constants.get(self.translate(tree, indices))
        finally:
            self._in_index = False
        if number is None or number != int(number):
            raise ExpressionError("an index must be a whole number that is known in advance", tree.column)
        if not 1 <= number <= group.size:
            cause = f"index {number:g} is outside the group '{group.name}' (1 to {group.size})"
            if any(name in indices for name in names_in(tree)):
                raise OutOfRangeError(cause, tree.column)
            raise ExpressionError(cause, tree.column)
        return int(number) - 1

    def _call(self, tree: Tree, indices: Indices) -> Node:
        name = tree.text
        if name == "if":
            return self._conditional(tree, indices)
        if name == "delay":
            if len(tree.children) != 2:
                raise ExpressionError("write delay(state, time ago)", tree.column)
            return self.delayed(*(self.translate(child, indices) for child in tree.children))
        if name not in FUNCTIONS:
            if name in self.symbols:
                raise ExpressionError(f"'{name}' is not a function; for a product write {name}*(", tree.column)
            raise ExpressionError(f"unknown function '{name}'{suggestion(name, FUNCTIONS)}", tree.column)
        count, build = FUNCTIONS[name]
        if count == MANY:
            return build(self.graph, *(node for child in tree.children for node in self._values_of(child, indices)))
        if len(tree.children) != count:
            noun = "argument" if count == 1 else "arguments"
            raise ExpressionError(f"{name} takes {count} {noun}, not {len(tree.children)}", tree.column)
        return build(self.graph, *(self.translate(child, indices) for child in tree.children))

    def _conditional(self, tree: Tree, indices: Indices) -> Node:
        if len(tree.children) != 3:
            raise ExpressionError("write if(condition, value if true, value if false)", tree.column)
        test, yes, no = tree.children
        condition = truth(self.graph, self.translate(test, indices))
        if condition in (ZERO, ONE):  # the other side may hold an index that is out of range
            return self.translate(yes if condition == ONE else no, indices)
        return self.graph.select(condition, self.translate(yes, indices), self.translate(no, indices))

    def _values_of(self, tree: Tree, indices: Indices) -> list[Node]:
        """The values that one argument of sum, prod, min or max stands for."""
        if tree.kind == "for":
            term, group = tree.children[0], self.group(tree.children[1])
            self._term_count += group.size
            if self._term_count > MAX_TERMS:
                raise ExpressionError(f"the model's sums have more than {MAX_TERMS:,} terms", tree.column)
            return [self.translate(term, {**indices, tree.text: (group, k)}) for k in range(group.size)]
        if tree.kind == "name" and not tree.children and tree.text in self.symbols:
            return list(self.symbols[tree.text].nodes.values())
        return [self.translate(tree, indices)]

    def group(self, tree: Tree) -> Group:
        if tree.text not in self.groups:
            advice = suggestion(tree.text, self.groups) or "; declare it in [groups]"
            raise ExpressionError(f"unknown group '{tree.text}'{advice}", tree.column)
        return self.groups[tree.text]

    def declared_group(self, index: Tree) -> Group:
        """The group of `beta[age]` or `beta[i in age]`; with one group only, also of `beta[i]`."""
        if index.kind == "in":
            return self.group(index.children[0])
        if index.kind != "name" or any(index.text in group.labels for group in self.groups.values()):
            raise ExpressionError("expected a group here; give all entries together, as a list", index.column)
        if len(self.groups) == 1 and len(index.text) == 1:
            return next(iter(self.groups.values()))
        return self.group(index)

    def running(self, *references: Tree) -> dict[str, Group]:
        """The free indices in a key such as `I[k] -> I[k+1]`, each with the group it runs over."""
        found: dict[str, Group] = {}
        for reference in references:
            for index, group in zip(reference.children, self.symbols[reference.text].shape, strict=False):
                names = [index.text] if index.kind == "in" else names_in(index)
                for name in names:
                    if name in group.labels or name in self.groups or name == "last":
                        continue
                    advice = suggestion(name, group.labels) if len(name) > _SHORT_INDEX else ""
                    if "did you mean" in advice:
                        raise ExpressionError(f"'{name}' is not in the group '{group.name}'{advice}", index.column)
                    found.setdefault(name, group)
        return found


def is_name_for_time(name: str) -> bool:
    """Each of t, time, time_ and so on means the time, unless the model has given it a meaning of its own."""
    return name == "t" or name.rstrip("_") == "time"


def assignments(running: Mapping[str, Group]) -> Iterator[Indices]:
    """Every combination of values of some running indices."""
    for position in positions(tuple(running.values())):
        yield {name: (group, k) for (name, group), k in zip(running.items(), position, strict=True)}


def names_in(tree: Tree) -> Iterator[str]:
    if tree.kind == "name":
        yield tree.text
    for child in tree.children:
        yield from names_in(child)
