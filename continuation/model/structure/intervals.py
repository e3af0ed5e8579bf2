"""Interval arithmetic on the graph, which proves that an expression is zero, positive or negative.

An interval with two different ends is open: (0, inf) means positive. Where nothing is known, it is the whole line.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from continuation.model.expressions.graph import NUMPY, Graph, Node, Op

Interval = tuple[float, float]

ONLY_ZERO: Interval = (0.0, 0.0)
ONLY_ONE: Interval = (1.0, 1.0)
POSITIVE: Interval = (0.0, math.inf)
NEGATIVE: Interval = (-math.inf, 0.0)
ANYTHING: Interval = (-math.inf, math.inf)

_KEEP_THE_SIGN = (Op.ASIN, Op.ATAN, Op.SINH, Op.TANH, Op.EXPM1, Op.LOG1P)


def intervals(graph: Graph, roots: Iterable[Node], given: Mapping[Node, Interval]) -> dict[Node, Interval]:
    """The interval of each node that the roots need. Those of some nodes, inputs or not, are given."""
    found: dict[Node, Interval] = {}
    for node in graph.needed(roots):
        op, a, b = graph.nodes[node]
        if node in given:
            found[node] = given[node]
        elif op is Op.CONSTANT:
            found[node] = graph.constants[node], graph.constants[node]
        elif op is Op.INPUT:
            found[node] = ANYTHING
        else:
            found[node] = _apply(op, found[a], found[b])
            if found[node] == ANYTHING and node in graph.choices:
                yes, no = (sign_of(found.get(side, ANYTHING)) for side in graph.choices[node][1:])
                found[node] = yes if yes == no else ANYTHING
    return found


def sign_of(interval: Interval) -> Interval:
    """The widest interval of the same sign."""
    low, high = interval
    if low >= 0:
        return POSITIVE if high > 0 else ONLY_ZERO
    return NEGATIVE if high <= 0 else ANYTHING


def product(a: Interval, b: Interval) -> Interval:
    corners = [x * y if x and y else 0.0 for x in a for y in b]  # zero times infinity is zero
    return min(corners), max(corners)


def reciprocal(a: Interval) -> Interval:
    low, high = a
    if low >= 0 and high > 0:
        return 1 / high, (1 / low if low else math.inf)
    if high <= 0 and low < 0:
        return (1 / high if high else -math.inf), 1 / low
    return ANYTHING


def _apply(op: Op, a: Interval, b: Interval) -> Interval:
    if op is Op.MUL or op is Op.GATE:
        return product(a, b)
    if op is Op.ADD:
        return a[0] + b[0], a[1] + b[1]
    if op is Op.SUB:
        return a[0] - b[1], a[1] - b[0]
    if op is Op.NEG:
        return -a[1], -a[0]
    if op is Op.DIV:
        exact = a[0] == a[1] and b[0] == b[1] != 0  # so that 1 - x/x is zero, as it is in the rates
        return (a[0] / b[0], a[0] / b[0]) if exact else product(a, reciprocal(b))
    if op is Op.SIDE:
        if a[1] <= 0:
            return ONLY_ZERO
        return ONLY_ONE if a[0] >= 0 else ANYTHING
    return _function(op, a, b)


def _function(op: Op, a: Interval, b: Interval) -> Interval:
    if op is Op.POW and (b == ONLY_ZERO or a == ONLY_ONE):
        return ONLY_ONE
    if a[0] == a[1] and b[0] == b[1]:
        with np.errstate(all="ignore"):
            value = float(NUMPY[op](a[0], b[0]))
        return (value, value) if math.isfinite(value) else ANYTHING
    if op is Op.POW and a == ONLY_ZERO:
        return ONLY_ZERO if b[0] >= 0 else ANYTHING
    if op is Op.EXP:
        if a[1] <= 0:
            return 0.0, 1.0
        return (1.0, math.inf) if a[0] >= 0 else POSITIVE
    if op is Op.COSH or (op in (Op.POW, Op.SQRT) and a[0] >= 0):
        return POSITIVE
    if op in (Op.SIN, Op.COS):
        return -1.0, 1.0
    if op is Op.LOG:
        return sign_of((a[0] - 1, a[1] - 1))
    return sign_of(a) if op in _KEEP_THE_SIGN else ANYTHING
