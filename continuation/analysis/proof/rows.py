"""Each row of a traced branch must be near an equilibrium. Ball arithmetic shows where one cannot be."""

import math
import operator
from collections.abc import Callable
from typing import Any

from continuation.analysis.proof.tolerances import Tolerances
from continuation.model.expressions.graph import Node, Op
from continuation.results.branches import Branch

Ball = Any  # flint.arb


def first_false_row(branch: Branch, tolerances: Tolerances) -> int | None:
    """One with a rate that cannot be zero anywhere within the tolerances of its states and its parameter."""
    from flint import arb  # it is loaded only once there is a proof

    setting = branch._setting
    system, graph, (name,) = setting.system, setting.system.graph, setting.ranges
    steps = [(node, *graph.nodes[node]) for node in graph.needed(system.rates)]
    balls: dict[Node, Ball] = {node: arb(graph.constants.get(node, 0)) for node, *_ in steps}
    balls |= {node: arb(value) for node, value in system.inputs(setting.values).items()}
    steps = [step for step in steps if step[1] not in (Op.CONSTANT, Op.INPUT)]
    for row, (value, state) in enumerate(zip(branch.parameters[:, 0].tolist(), branch.states.tolist(), strict=True)):
        balls[system.parameters[name]] = arb(value, float(tolerances.of_parameter(value)))
        for k, node in enumerate(system.states.values()):
            balls[node] = arb(state[k], float(tolerances.of_state(k, state[k])))
        for node, op, a, b in steps:
            balls[node] = _BINARY[op](balls[a], balls[b]) if op in _BINARY else getattr(balls[a], op.name.lower())()
        if any(balls[rate] > 0 or balls[rate] < 0 for rate in system.rates):
            return row
    return None


def is_finite(branch: Branch) -> bool:
    return math.isfinite(branch.states.sum() + branch.parameters.sum())


def _side(a: Ball, _: Ball) -> Ball:
    """One, zero, or a ball that holds both."""
    return type(a)(1) if a > 0 else type(a)(0) if a <= 0 else type(a)(0.5, 0.5)


_BINARY: dict[Op, Callable[[Ball, Ball], Ball]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.GATE: operator.mul,
    Op.DIV: operator.truediv,
    Op.POW: operator.pow,
    Op.SIDE: _side,
}
