"""Dimensional analysis: how each expression changes when the states are measured in other units.

The size of a product is a product of powers of its states and numbers. The terms of a sum must have one dimension,
and the argument of a function must have none. Solved exactly, these conditions give the scalings that leave a model
unchanged. Solved by least squares, they give the sizes at which the terms of each sum are in balance.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.model.expressions.graph import Graph, Node, Op
from continuation.model.structure.elimination import Elimination, Row
from continuation.model.structure.intervals import NOUGHT, UNIT, Interval
from continuation.model.structure.polynomials import add_to
from continuation.model.structure.totals import as_typed

# Beside the balance of terms, the weight given to a state's own first guess: enough to fix what nothing else does.
_WEIGHT_OF_A_GUESS = 1e-3


class Dimensions(NamedTuple):
    """A dimension is a row of powers, by node: of states, and of expressions that hold no state."""

    of_rates: list[Row | None]  # None for a rate of zero, which has any dimension
    pure: list[Row]  # the ratios that must have none: of two terms of a sum, and the arguments of functions


def dimensions(graph: Graph, rates: Sequence[Node], of_states: set[Node], known: Mapping[Node, Interval]) -> Dimensions:
    """`of_states` are the nodes that depend on a state. `known` has the interval of every node."""
    found: dict[Node, Row | None] = {}
    pure: list[Row] = []
    for node in graph.needed(rates):
        op, a, b = graph.nodes[node]
        if known[node] == NOUGHT:
            found[node] = None
        elif node not in of_states or op is Op.INPUT:
            found[node] = {node: 1}
        elif op is Op.SIDE or known[node] == UNIT:
            found[node] = {}
        elif op in (Op.ADD, Op.SUB, Op.NEG):
            first, second = found[a], found[b]
            found[node] = second if first is None else first
            if first is not None and second is not None:
                pure.append(add_to(dict(first), second, -1))
        else:
            first, second = found[a] or {}, found[b] or {}
            if op in (Op.MUL, Op.GATE, Op.DIV):
                found[node] = add_to(dict(first), second, -1 if op is Op.DIV else 1)
            elif op is Op.SQRT or (op is Op.POW and known[b][0] == known[b][1]):
                found[node] = add_to({}, first, Fraction(1, 2) if op is Op.SQRT else as_typed(known[b][0]))
            else:
                found[node] = {}
                pure += [first, second]
    return Dimensions([found[rate] for rate in rates], [row for row in pure if row])


def scalable_sets(found: Dimensions, states: Sequence[Node]) -> list[list[int]]:
    """The sets of states that can be multiplied by any factor: their rates follow suit, and no other rate changes."""
    position, elimination = {node: k for k, node in enumerate(states)}, Elimination()
    per_head = [add_to({node: -1}, rate) for node, rate in zip(states, found.of_rates, strict=True) if rate is not None]
    for row in sorted(found.pure + per_head, key=len):
        elimination.require({position[node]: power for node, power in row.items() if node in position})
    sets = [
        sorted(powers) for powers in elimination.solutions(range(len(states))).values() if {*powers.values()} == {1}
    ]
    members = [state for one in sets for state in one]
    return sorted(sets) if len(set(members)) == len(members) else []


class Balance(NamedTuple):
    """The logarithms of the balanced sizes, as a linear function of those of some numbers and of first guesses."""

    numbers: list[Node]
    by_numbers: Floats
    by_guesses: Floats


def balance(found: Dimensions, states: Sequence[Node]) -> Balance:
    column = {node: k for k, node in enumerate(states)}
    rows = [row for row in found.pure if not column.keys().isdisjoint(row)]
    numbers = sorted({node for row in rows for node in row} - column.keys())
    column |= {node: k for k, node in enumerate(numbers, len(states))}
    normal = np.zeros((len(states), len(column)))  # the normal equations, which are smaller than the rows
    for row in rows:
        for state in (node for node in row if column[node] < len(states)):
            for node, power in row.items():
                normal[column[state], column[node]] += row[state] * power
    inverse = np.linalg.inv(normal[:, : len(states)] + _WEIGHT_OF_A_GUESS**2 * np.eye(len(states)))
    return Balance(numbers, -inverse @ normal[:, len(states) :], _WEIGHT_OF_A_GUESS**2 * inverse)
