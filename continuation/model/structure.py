"""What the form of a model's rates says, with no need to know the states' values."""

import math

import numpy as np

from continuation.arrays import Flags, Floats
from continuation.jit import compiled
from continuation.model.field import RATE, Field
from continuation.model.graph import ZERO, Graph, Node, Op
from continuation.model.system import System


def signs_of_rates(field: Field, signs: list[float]) -> Floats:
    """The sign that each rate is sure to have, given those of the states and the parameter. NaN is unknown."""
    registers = np.sign(field.registers)
    registers[: len(signs)] = signs
    _run_signs(field.code, registers, field.stages.rates)
    return registers.take(field.outputs[:, RATE])


@compiled
def _run_signs(code: np.ndarray, signs: Floats, stop: int) -> None:
    for line in range(stop):
        op, a, b = code[line, 0], signs[code[line, 1]], signs[code[line, 2]]
        result = math.nan
        if op == Op.ADD.value or op == Op.SUB.value:
            b = b if op == Op.ADD.value else -b
            result = a if b == 0 or a == b else b if a == 0 else math.nan
        elif op == Op.MUL.value or op == Op.GATE.value:
            result = 0.0 if a == 0 or b == 0 else a * b
        elif op == Op.DIV.value:
            result = a * b if b else math.nan
        elif op == Op.NEG.value:
            result = -a
        elif op == Op.EXP.value or (a == 1 and (op == Op.POW.value or op == Op.SQRT.value)):
            result = 1.0
        elif a == 0 and (op == Op.SQRT.value or (op == Op.POW.value and b == 1)):
            result = 0.0
        signs[code[line, 3]] = result


def linear_among(system: System, present: bytes) -> bool:
    """Whether the rates are linear in the present states while the others are zero. Use it through `system.derived`."""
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
            degree[node] = min(degree[a] + degree[b], 2)
        elif op is Op.DIV and (degree[b] == 0 or degree[a] < 0):
            degree[node] = degree[a]
        else:
            degree[node] = 2 * (max(degree[a], degree[b]) > 0)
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


_THROUGH_ORIGIN = {Op.DIV, Op.NEG, Op.POW, Op.SQRT, Op.SIN, Op.TAN, Op.ASIN, Op.ATAN, Op.SINH, Op.TANH}
_THROUGH_ORIGIN |= {Op.EXPM1, Op.LOG1P}
