"""The operators and functions that expressions may use, in terms of graph nodes."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from continuation.model.expressions.graph import ELEMENTARY, ONE, ZERO, Graph, Node, Op


class BuiltinFunction(NamedTuple):
    arguments: int  # or MANY
    build: Callable[..., Node]  # takes the graph, then the arguments


MANY = -1


def truth(graph: Graph, node: Node) -> Node:
    """A condition as 1 or 0. A plain number is true unless it is zero."""
    return node if _is_condition(graph, node) else _differs(graph, node, ZERO)


def _is_condition(graph: Graph, node: Node) -> bool:
    op, a, b = graph.nodes[node]
    if op is Op.MUL:
        return _is_condition(graph, a) and _is_condition(graph, b)
    if op is Op.SUB:
        return a == ONE and _is_condition(graph, b)
    return op is Op.SIDE or node in (ZERO, ONE)


def _not(graph: Graph, a: Node) -> Node:
    return graph.sub(ONE, truth(graph, a))


def _all(graph: Graph, *conditions: Node) -> Node:
    return reduce(graph.mul, (truth(graph, condition) for condition in conditions))


def _any(graph: Graph, *conditions: Node) -> Node:
    return _not(graph, _all(graph, *(_not(graph, condition) for condition in conditions)))


def _differs(graph: Graph, a: Node, b: Node) -> Node:
    return _any(graph, graph.above(a, b), graph.above(b, a))


def _maximum(graph: Graph, *values: Node) -> Node:
    return reduce(lambda a, b: graph.select(graph.above(a, b), a, b), values)


def _minimum(graph: Graph, *values: Node) -> Node:
    return reduce(lambda a, b: graph.select(graph.above(a, b), b, a), values)


def _elementary(op: Op) -> BuiltinFunction:
    return BuiltinFunction(1, lambda graph, a: graph.apply(op, a))


def _logarithm(base: float) -> BuiltinFunction:
    return BuiltinFunction(1, lambda graph, a: graph.div(graph.apply(Op.LOG, a), graph.constant(math.log(base))))


def _ceiling(graph: Graph, a: Node) -> Node:
    return graph.neg(graph.apply(Op.FLOOR, graph.neg(a)))


def _modulo(graph: Graph, a: Node, divisor: Node) -> Node:
    """The remainder, with the divisor's sign as in Python: mod(-1, 7) is 6."""
    return graph.sub(a, graph.mul(divisor, graph.apply(Op.FLOOR, graph.div(a, divisor))))


def _asinh(graph: Graph, a: Node) -> Node:
    return _atanh(graph, graph.div(a, graph.apply(Op.SQRT, graph.add(ONE, graph.mul(a, a)))))


def _acosh(graph: Graph, a: Node) -> Node:
    return graph.apply(Op.LOG, graph.add(a, graph.apply(Op.SQRT, graph.sub(graph.mul(a, a), ONE))))


def _atanh(graph: Graph, a: Node) -> Node:
    return graph.mul(graph.constant(0.5), graph.apply(Op.LOG, graph.div(graph.add(ONE, a), graph.sub(ONE, a))))


OPERATORS: dict[str, Callable[..., Node]] = {
    "+": lambda graph, *terms: graph.total(terms),
    "-": Graph.neg,
    "^": Graph.power,
    ">": Graph.above,
    "<": lambda graph, a, b: graph.above(b, a),
    "<=": lambda graph, a, b: _not(graph, graph.above(a, b)),
    ">=": lambda graph, a, b: _not(graph, graph.above(b, a)),
    "!=": _differs,
    "==": lambda graph, a, b: _not(graph, _differs(graph, a, b)),
    "and": _all,
    "or": _any,
    "not": _not,
}

FUNCTIONS: dict[str, BuiltinFunction] = {
    **{op.name.lower(): _elementary(op) for op in ELEMENTARY},
    "ln": _elementary(Op.LOG),
    "log2": _logarithm(2),
    "log10": _logarithm(10),
    "asinh": BuiltinFunction(1, _asinh),
    "acosh": BuiltinFunction(1, _acosh),
    "atanh": BuiltinFunction(1, _atanh),
    "ceil": BuiltinFunction(1, _ceiling),
    "mod": BuiltinFunction(2, _modulo),
    "pow": BuiltinFunction(2, Graph.power),
    "abs": BuiltinFunction(1, lambda graph, a: graph.select(graph.above(a, ZERO), a, graph.neg(a))),
    "sign": BuiltinFunction(1, lambda graph, a: graph.sub(graph.above(a, ZERO), graph.above(ZERO, a))),
    "min": BuiltinFunction(MANY, _minimum),
    "max": BuiltinFunction(MANY, _maximum),
    "sum": BuiltinFunction(MANY, lambda graph, *terms: graph.total(terms)),
    "prod": BuiltinFunction(MANY, lambda graph, *factors: reduce(graph.mul, factors)),
}
