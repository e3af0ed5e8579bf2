"""Bounds on expressions while the time runs through an interval, by interval arithmetic.

The bounds are themselves expressions, of the interval's ends and of whatever else the originals need. So NumPy
evaluates them for many intervals at once, and compiled code at each event of a stochastic run. They close in on the
value as the interval shrinks. Where an expression may have a pole in the interval, they are not finite.
"""

import math
from collections.abc import Sequence

from continuation.model.expressions.graph import ONE, ZERO, Graph, Node, Op
from continuation.model.language.functions import FUNCTIONS
from continuation.model.language.system import System

EARLIEST, LATEST = "the start of an interval", "the end of an interval"  # the names of two inputs

Bounds = tuple[Node, Node]  # the lower and the upper

_RISING = (Op.EXP, Op.ATAN, Op.SINH, Op.EXPM1, Op.TANH, Op.FLOOR)
# Functions that rise on a domain with a lower end. An interval may reach past it where a condition guards the function.
_RISING_FROM = {Op.SQRT: 0.0, Op.LOG: 0.0, Op.LOG1P: -1.0}


def enclosures(system: System, roots: Sequence[Node]) -> list[Bounds]:
    """The bounds of each root, for the times from the input EARLIEST to the input LATEST."""
    graph = system.graph
    rules = _IntervalRules(graph)
    known = {system.time: (graph.input(EARLIEST), graph.input(LATEST))}
    for node in graph.needed(roots):
        op, a, b = graph.nodes[node]
        if a in known or b in known:
            known[node] = rules.apply(op, known.get(a, (a, a)), known.get(b, (b, b)))
    return [known.get(root, (root, root)) for root in roots]


def greatest_size(graph: Graph, bounds: Bounds) -> Node:
    """A bound on the absolute value. It has no value if either end has none."""
    middle, radius = _IntervalRules(graph).middle_and_radius(bounds)
    return graph.add(graph.apply(Op.SIZE, middle), radius)


class _IntervalRules:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def apply(self, op: Op, a: Bounds, b: Bounds) -> Bounds:
        graph, (low, high) = self.graph, a
        if op in _RISING_FROM:
            low, high = (self.most(end, graph.constant(_RISING_FROM[op])) for end in a)
        if op in _RISING or op in _RISING_FROM:
            return graph.apply(op, low), graph.apply(op, high)
        match op:
            case Op.ADD:
                return graph.add(low, b[0]), graph.add(high, b[1])
            case Op.SUB:
                return graph.sub(low, b[1]), graph.sub(high, b[0])
            case Op.NEG:
                return graph.neg(high), graph.neg(low)
            case Op.MUL:
                return self.power(a, (graph.constant(2),) * 2) if a == b else self.product(a, b)
            case Op.GATE:
                is_open = graph.above(greatest_size(graph, a), ZERO)
                low, high = self.product(a, b)
                return graph.gate(is_open, low), graph.gate(is_open, high)
            case Op.DIV:
                return self.product(a, self.reciprocal(b))
            case Op.SIDE:
                return graph.above(low, ZERO), graph.above(high, ZERO)
            case Op.POW:
                return self.power(a, b)
            case Op.SIN | Op.COS:  # their slopes are at most one
                middle, radius = self.middle_and_radius(a)
                value = graph.apply(op, middle)
                return self.most(graph.sub(value, radius), graph.neg(ONE)), self.least(graph.add(value, radius), ONE)
            case Op.TAN:
                return self.apply(Op.DIV, self.apply(Op.SIN, a, b), self.apply(Op.COS, a, b))
            case Op.ASIN | Op.ACOS:
                first, last = (graph.apply(op, self.least(self.most(end, graph.neg(ONE)), ONE)) for end in a)
                return (first, last) if op is Op.ASIN else (last, first)
            case Op.COSH:
                nearest = self.most(self.most(low, graph.neg(high)), ZERO)
                return graph.apply(op, nearest), graph.apply(op, greatest_size(graph, a))
        raise NotImplementedError(f"no bounds for {op.name}")

    def least(self, a: Node, b: Node) -> Node:
        return FUNCTIONS["min"].build(self.graph, a, b)

    def most(self, a: Node, b: Node) -> Node:
        return FUNCTIONS["max"].build(self.graph, a, b)

    def middle_and_radius(self, a: Bounds) -> tuple[Node, Node]:
        graph, half = self.graph, self.graph.constant(0.5)
        if a[0] == a[1]:
            return a[0], ZERO
        return graph.mul(half, graph.add(*a)), graph.mul(half, graph.sub(a[1], a[0]))

    def product(self, a: Bounds, b: Bounds) -> Bounds:
        graph = self.graph
        for (factor, same), other in ((a, b), (b, a)):
            if factor == same:
                first, last = (graph.mul(factor, end) for end in other)
                is_positive = graph.above(factor, ZERO)
                return graph.select(is_positive, first, last), graph.select(is_positive, last, first)
        (a_middle, a_radius), (b_middle, b_radius) = self.middle_and_radius(a), self.middle_and_radius(b)
        middle = graph.mul(a_middle, b_middle)
        radius = graph.add(
            graph.mul(graph.apply(Op.SIZE, a_middle), b_radius), graph.mul(a_radius, greatest_size(graph, b))
        )
        return graph.sub(middle, radius), graph.add(middle, radius)

    def reciprocal(self, a: Bounds) -> Bounds:
        graph, (low, high) = self.graph, a
        if low == high:
            return (graph.div(ONE, low),) * 2
        pole = graph.apply(Op.GATE, self.has_both_signs(a), graph.constant(math.inf))
        return graph.sub(graph.div(ONE, high), pole), graph.add(graph.div(ONE, low), pole)

    def has_both_signs(self, a: Bounds) -> Node:
        return self.graph.mul(self.graph.above(ZERO, a[0]), self.graph.above(a[1], ZERO))

    def power(self, base: Bounds, exponent: Bounds) -> Bounds:
        """With a fixed exponent, the extremes lie at the ends of the base, or where that is zero."""
        graph, (fixed, other) = self.graph, exponent
        if fixed != other:
            logarithm = self.apply(Op.LOG, base, base) if base[0] != base[1] else (graph.apply(Op.LOG, base[0]),) * 2
            return self.apply(Op.EXP, self.product(exponent, logarithm), base)
        is_fraction = graph.above(fixed, graph.apply(Op.FLOOR, fixed))
        low, high = (graph.select(is_fraction, self.most(end, ZERO), end) for end in base)
        first, last = graph.power(low, fixed), graph.power(high, fixed)
        lowest, highest = self.least(first, last), self.most(first, last)
        at_zero = graph.power(ZERO, fixed)  # zero, or infinite for a negative exponent
        has_zero = self.has_both_signs((low, high))
        return (
            graph.select(has_zero, self.least(lowest, graph.neg(at_zero)), lowest),
            graph.select(has_zero, self.most(highest, at_zero), highest),
        )
