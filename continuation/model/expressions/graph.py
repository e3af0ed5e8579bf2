"""Expressions as one shared graph, in which equal subexpressions are one node.

A node is an integer, and its operands are smaller integers, so increasing order is an order of evaluation.
Nothing is rearranged beyond folding constants: a rate is computed the way its author wrote it.
"""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import Context
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np

from continuation.common.errors import InputError
from continuation.common.threads import DERIVING

MAX_NODES = 5_000_000
_KEPT_SEARCHES = 16  # results of `needed`; each job of a batch asks the same few questions
_LONGEST_CHAIN = 8  # terms that are added one after another; a longer sum is split in halves

# A constant that only keeps a quotient from being 0/0. Closed forms take it as zero.
NEGLIGIBLE = 1.2345e-14

Node = int

# Where a rate is 0/0 or 0*inf at a state of exactly zero, its limit from above is taken at this distance.
ALMOST_ZERO = 1e-100
LIMIT_OF_ZERO = 1e-60  # a value below this is what is left of a limit that is zero
LIMIT_OF_INFINITY = 1e40  # and one above this, of a limit that is infinite, as the second derivative of I^1.5 is


class Op(IntEnum):
    ADD = 0
    SUB = 1
    MUL = 2
    DIV = 3
    NEG = 4
    GATE = 5  # a*b, but zero wherever a is, even if b is not finite
    SIDE = 6  # 1 where a > 0, else 0; the input b, unless zero, holds it to the side of its own sign
    SIZE = 7  # |a|, in measures of size only: a user's abs is a kink, made with SIDE
    SIGN = 8  # the slope of SIZE
    POW = 9
    EXP = 10
    LOG = 11
    SQRT = 12
    SIN = 13
    COS = 14
    TAN = 15
    ASIN = 16
    ACOS = 17
    ATAN = 18
    SINH = 19
    COSH = 20
    EXPM1 = 21
    LOG1P = 22
    FLOOR = 23
    TANH = 24
    CONSTANT = 25
    INPUT = 26


# The functions of one argument that have the same name in the model language and in C.
ELEMENTARY = tuple(op for op in Op if Op.EXP <= op <= Op.TANH)

# The operations that are constant between their jumps.
STEPWISE = (Op.SIDE, Op.FLOOR)

_NUMPY_NAMES = {Op.NEG: "negative", Op.SIZE: "abs", Op.ASIN: "arcsin", Op.ACOS: "arccos", Op.ATAN: "arctan"}


def _unary(op: Op) -> Callable[[Any, Any], Any]:
    function = getattr(np, _NUMPY_NAMES.get(op, op.name.lower()))
    return lambda a, _: function(a)


NUMPY: dict[Op, Any] = {
    Op.ADD: operator.add,  # on plain numbers these are far quicker than NumPy's
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: np.divide,
    Op.POW: np.power,
    Op.GATE: lambda a, b: np.where(a == 0, 0.0, a * b),
    Op.SIDE: lambda a, _: np.where(a > 0, 1.0, 0.0),
    **{op: _unary(op) for op in (Op.NEG, Op.SIZE, Op.SIGN, *ELEMENTARY)},
}

# A context in which NumPy gives infinities and NaN without a warning. A large model folds millions of constants, and
# `np.errstate` would set a context variable for each, which crashes the interpreter if memory runs out just there.
_SILENT = Context()
_SILENT.run(np.seterr, all="ignore")

ZERO: Node = 0
ONE: Node = 1


class Graph:
    """Each method that makes an expression returns its node, which is an old one if the graph has it already."""

    def __init__(self) -> None:
        self.nodes: list[tuple[Op, Node, Node]] = []  # a missing operand is ZERO
        self.constants: dict[Node, float] = {}
        self.inputs: dict[Node, str] = {}
        self.choices: dict[Node, tuple[Node, Node, Node]] = {}  # what `select` made, for showing to people
        self._known: dict[object, Node] = {}
        self._needed = lru_cache(_KEPT_SEARCHES)(self._search)
        self.constant(0.0)
        self.constant(1.0)

    def _node(self, key: object, entry: tuple[Op, Node, Node]) -> Node:
        node = self._known.get(key)
        if node is None:
            with DERIVING:
                node = self._known.get(key)  # another thread may have made it meanwhile
                if node is None:
                    node = len(self.nodes)
                    if node >= MAX_NODES:
                        raise InputError(f"the model is too large: it needs more than {MAX_NODES:,} operations")
                    self.nodes.append(entry)
                    self._known[key] = node
        return node

    def constant(self, value: float) -> Node:
        node = self._node(float(value), (Op.CONSTANT, ZERO, ZERO))
        self.constants.setdefault(node, float(value))
        return node

    def input(self, name: str) -> Node:
        node = self._node(name, (Op.INPUT, ZERO, ZERO))
        self.inputs[node] = name
        return node

    def duplicate(self, node: Node) -> Node:
        """An equal expression with a node of its own, which can have a name of its own."""
        if self.nodes[node][0] in (Op.CONSTANT, Op.INPUT, Op.SIDE):
            return node
        duplicate = self._node(object(), self.nodes[node])
        if node in self.choices:
            self.choices[duplicate] = self.choices[node]
        return duplicate

    def apply(self, op: Op, a: Node, b: Node = ZERO) -> Node:
        if a in self.constants and b in self.constants:
            return self.constant(self.folded(op, a, b))
        entry = (op, a, b)
        return self._node(entry, entry)

    def folded(self, op: Op, a: Node, b: Node) -> float:
        """The result of an operation on constants."""
        return _SILENT.copy().run(NUMPY[op], self.constants[a], self.constants[b])

    def add(self, a: Node, b: Node) -> Node:
        if a == ZERO:
            return b
        if b == ZERO:
            return a
        if self.nodes[b][0] is Op.NEG:
            return self.sub(a, self.nodes[b][1])
        return self.apply(Op.ADD, a, b)

    def sub(self, a: Node, b: Node) -> Node:
        if b == ZERO:
            return a
        if a == b:
            return ZERO
        return self.neg(b) if a == ZERO else self.apply(Op.SUB, a, b)

    def neg(self, a: Node) -> Node:
        return self.nodes[a][1] if self.nodes[a][0] is Op.NEG else self.apply(Op.NEG, a)

    def mul(self, a: Node, b: Node) -> Node:
        if a == ZERO or b == ONE:
            return a
        if b == ZERO or a == ONE:
            return b
        return self.apply(Op.MUL, a, b)

    def div(self, a: Node, b: Node) -> Node:
        return a if b == ONE or (a == ZERO and b != ZERO) else self.apply(Op.DIV, a, b)

    def gate(self, a: Node, b: Node) -> Node:
        if a in self.constants or b in self.constants:
            return self.mul(a, b)
        return self.apply(Op.GATE, a, b)

    def power(self, base: Node, exponent: Node) -> Node:
        if exponent == ZERO:
            return ONE
        if exponent == ONE:
            return base
        return self.apply(Op.POW, base, exponent)

    def total(self, terms: Sequence[Node]) -> Node:
        """A sum, split in halves when long, so that the gradients of its parts stay short."""
        if len(terms) > _LONGEST_CHAIN:
            half = len(terms) // 2
            return self.add(self.total(terms[:half]), self.total(terms[half:]))
        result = ZERO
        for term in terms:
            result = self.add(result, term)
        return result

    def above(self, a: Node, b: Node) -> Node:
        """1 where a > b, and 0 elsewhere. Every kink of a model is one of these."""
        gap = self.sub(a, b)
        if gap in self.constants:
            return ONE if self.constants[gap] > 0 else ZERO
        return self.apply(Op.SIDE, gap, self.input(f"side of {gap}"))

    def select(self, condition: Node, yes: Node, no: Node) -> Node:
        """`yes` where the condition is 1, and `no` where it is 0."""
        node = self.add(self.gate(condition, yes), self.gate(self.sub(ONE, condition), no))
        if node > max(condition, yes, no) and node not in self.constants:
            self.choices[node] = condition, yes, no
        return node

    def substitute(self, root: Node, replacements: Mapping[Node, Node]) -> Node:
        """The same expression, with some nodes replaced."""
        return self.substitute_all([root], replacements)[0]

    def substitute_all(self, roots: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
        makers = {Op.ADD: self.add, Op.SUB: self.sub, Op.MUL: self.mul, Op.DIV: self.div, Op.GATE: self.gate}
        new = dict(replacements)
        for node in self.needed(roots):
            op, a, b = self.nodes[node]
            if node not in new and (a in new or b in new):
                a, b = new.get(a, a), new.get(b, b)
                if op in makers:
                    new[node] = makers[op](a, b)
                elif op is Op.SIDE:
                    new[node] = self.above(a, ZERO)
                else:
                    new[node] = self.apply(op, a, b)
        return [new.get(root, root) for root in roots]

    def needed(self, roots: Iterable[Node]) -> list[Node]:
        """The roots and all that they are computed from, in an order of evaluation."""
        return self._needed(tuple(roots))

    def _search(self, roots: tuple[Node, ...]) -> list[Node]:
        seen = set(roots)
        waiting = list(seen)
        while waiting:
            _, a, b = self.nodes[waiting.pop()]
            if a not in seen:
                seen.add(a)
                waiting.append(a)
            if b not in seen:
                seen.add(b)
                waiting.append(b)
        return sorted(seen)

    def dependents(self, roots: Iterable[Node], sources: Iterable[Node]) -> set[Node]:
        """Those of the sources, and of the nodes needed by the roots, that change with a source."""
        found = set(sources)
        for node in self.needed(roots):
            _, a, b = self.nodes[node]
            if a in found or b in found:
                found.add(node)
        return found

    def depends(self, roots: Sequence[Node], sources: Iterable[Node]) -> bool:
        """Whether any of the roots changes with a source."""
        return not self.dependents(roots, sources).isdisjoint(roots)

    def evaluate(self, roots: Sequence[Node], inputs: Mapping[Node, Any]) -> list[Any]:
        """Values by NumPy, for numbers or arrays. It needs no compiler; inputs not given are zero."""
        return _SILENT.copy().run(self._evaluate, roots, inputs)

    def _evaluate(self, roots: Sequence[Node], inputs: Mapping[Node, Any]) -> list[Any]:
        values: dict[Node, Any] = {}
        nodes, constants, known_inputs = self.nodes, self.constants, self.inputs
        for node in self.needed(roots):
            if node in constants:
                values[node] = constants[node]
            elif node in known_inputs:
                values[node] = inputs.get(node, 0.0)
            else:
                op, a, b = nodes[node]
                values[node] = NUMPY[op](values[a], values[b])
        return [values[root] for root in roots]
