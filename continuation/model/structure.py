"""What the form of a model's rates says, whatever the parameter values."""

import numpy as np

from continuation.arrays import Flags
from continuation.model.graph import ZERO, Graph, Node, Op
from continuation.model.system import System


def shows_its_signs(system: System) -> Flags:
    """The rates with no term that could change sign unseen between samples, as a logarithm or a kink can."""
    graph = system.graph
    hidden = [node for node in graph.needed(system.rates) if graph.nodes[node][0] not in _SIGN_PLAIN]
    differences = [node for node in graph.needed(system.rates) if graph.nodes[node][0] in (Op.SUB, Op.NEG)]
    mixed = graph.dependents(system.rates, differences)
    for node in graph.needed(system.rates):
        op, a, b = graph.nodes[node]
        if (op is Op.POW and a in mixed) or (op is Op.DIV and b in mixed):
            hidden.append(node)
    doubtful = graph.dependents(system.rates, hidden)
    return np.array([rate not in doubtful for rate in system.rates])


_SIGN_PLAIN = {Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.NEG, Op.POW, Op.EXP, Op.SQRT, Op.CONSTANT, Op.INPUT}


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


_THROUGH_ORIGIN = {Op.DIV, Op.NEG, Op.POW, Op.SQRT, Op.SIN, Op.TAN, Op.ASIN, Op.ATAN, Op.SINH, Op.TANH}
