"""Patterns in the graph of the rates: linear rates, and states that are a factor of their own rate.

Use each function through `system.derived`.
"""

import math

import numpy as np

from continuation.common.arrays import Flags
from continuation.model.expressions.graph import ZERO, Graph, Node, Op
from continuation.model.language.system import System

_NONLINEAR = 2  # stands for every degree above one, and for what is no polynomial

# The operations that give zero where their first operand is zero.
_THROUGH_ORIGIN = {Op.DIV, Op.NEG, Op.POW, Op.SQRT, Op.SIN, Op.TAN, Op.ASIN, Op.ATAN, Op.SINH, Op.TANH}
_THROUGH_ORIGIN |= {Op.EXPM1, Op.LOG1P}


def uninfected(system: System) -> Flags:
    return ~np.isin(np.arange(system.size), system.infected)


def linear_among(system: System, present: bytes) -> bool:
    """Whether the rates are linear in the present states while the others are zero."""
    graph = system.graph
    degree = {node: 1 if here else -math.inf for node, here in zip(system.states.values(), present, strict=True)}
    degree[ZERO] = -math.inf
    for node in graph.needed(system.rates):
        op, a, b = graph.nodes[node]
        if op in (Op.CONSTANT, Op.INPUT):
            degree.setdefault(node, 0)
        elif op in (Op.ADD, Op.SUB, Op.NEG):
            degree[node] = max(degree[a], degree[b])
        elif op in (Op.MUL, Op.GATE):
            degree[node] = min(degree[a] + degree[b], _NONLINEAR)
        elif op is Op.DIV and (degree[b] == 0 or degree[a] < 0):
            degree[node] = degree[a]
        else:
            degree[node] = _NONLINEAR if max(degree[a], degree[b]) > 0 else 0
    return all(degree[rate] <= 1 for rate in system.rates)


def stay_at_zero(system: System) -> Flags:
    """The states that are a factor of their own rate, and so never change sign."""
    pairs = zip(system.rates, system.states.values(), strict=True)
    return np.array([_vanishes_with(system.graph, rate, state) for rate, state in pairs])


def _vanishes_with(graph: Graph, root: Node, source: Node) -> bool:
    """Whether the root is zero wherever the source is, as far as its form shows."""
    zero = {ZERO, source}
    for node in graph.needed([root]):
        op, a, b = graph.nodes[node]
        if op in (Op.ADD, Op.SUB):
            vanishes = a in zero and b in zero
        elif op in (Op.MUL, Op.GATE):
            vanishes = a in zero or b in zero
        else:
            vanishes = op in _THROUGH_ORIGIN and a in zero
        if vanishes:
            zero.add(node)
    return root in zero
