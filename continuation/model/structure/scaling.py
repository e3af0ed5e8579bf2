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
from continuation.model.structure.intervals import ONLY_ONE, ONLY_ZERO, Interval
from continuation.model.structure.polynomials import add_to
from continuation.model.structure.totals import as_typed

# Beside the balance of terms, the weight given to a state's own first guess: enough to fix what nothing else does.
_WEIGHT_OF_A_GUESS = 1e-3


class Dimensions(NamedTuple):
    """A dimension is a row of powers, by node: of states, and of expressions that hold no state."""

    of_rates: list[Row | None]  # None for a rate of zero, which has any dimension
    dimensionless: list[Row]  # the ratios of two terms of a sum, and the arguments of functions


def dimensions(graph: Graph, rates: Sequence[Node], of_states: set[Node], known: Mapping[Node, Interval]) -> Dimensions:
    """`of_states` are the nodes that depend on a state. `known` has the interval of every node."""
    found: dict[Node, Row | None] = {}
    dimensionless: list[Row] = []
    for node in graph.needed(rates):
        op, a, b = graph.nodes[node]
        if known[node] == ONLY_ZERO:
            found[node] = None
        elif node not in of_states or op is Op.INPUT:
            found[node] = {node: 1}
        elif op is Op.SIDE or known[node] == ONLY_ONE:
            found[node] = {}
        elif op in (Op.ADD, Op.SUB, Op.NEG):
            first, second = found[a], found[b]
            found[node] = second if first is None else first
            if first is not None and second is not None:
                dimensionless.append(add_to(dict(first), second, -1))
        else:
            first, second = found[a] or {}, found[b] or {}
            if op in (Op.MUL, Op.GATE, Op.DIV):
                found[node] = add_to(dict(first), second, -1 if op is Op.DIV else 1)
            elif op is Op.SQRT:
                found[node] = add_to({}, first, Fraction(1, 2))
            elif op is Op.POW and known[b][0] == known[b][1]:
                found[node] = add_to({}, first, as_typed(known[b][0]))
            else:
                found[node] = {}
                dimensionless += [first, second]
    return Dimensions([found[rate] for rate in rates], [row for row in dimensionless if row])


def scalable_sets(found: Dimensions, position: Mapping[Node, int]) -> list[list[int]]:
    """The sets of states that can be multiplied by any factor: their rates follow suit, and no other rate changes."""
    elimination = Elimination()
    rates = zip(position, found.of_rates, strict=True)
    per_head = [add_to({node: -1}, rate) for node, rate in rates if rate is not None]
    for row in sorted(found.dimensionless + per_head, key=len):
        elimination.require({position[node]: power for node, power in row.items() if node in position})
    scalings = elimination.solutions(position.values()).values()
    sets = [sorted(powers) for powers in scalings if set(powers.values()) == {1}]
    members = [state for one in sets for state in one]
    return sorted(sets) if len(set(members)) == len(members) else []


class Balance(NamedTuple):
    """The logarithms of the balanced sizes, as a linear function of those of some numbers and of first guesses."""

    numbers: list[Node]
    by_numbers: Floats
    by_guesses: Floats


def balance(found: Dimensions, states: Sequence[Node]) -> Balance:
    """The sizes of the states that bring the dimensionless ratios nearest to one, by least squares in logarithms."""
    column = {node: k for k, node in enumerate(states)}
    rows = [row for row in found.dimensionless if not column.keys().isdisjoint(row)]
    numbers = sorted({node for row in rows for node in row} - column.keys())
    column |= {node: k for k, node in enumerate(numbers, len(states))}
    normal = np.zeros((len(states), len(column)))  # the normal equations, which are smaller than the rows
    for row in rows:
        for state in (node for node in row if column[node] < len(states)):
            for node, power in row.items():
                normal[column[state], column[node]] += row[state] * power
    inverse = np.linalg.inv(normal[:, : len(states)] + _WEIGHT_OF_A_GUESS**2 * np.eye(len(states)))
    return Balance(numbers, -inverse @ normal[:, len(states) :], _WEIGHT_OF_A_GUESS**2 * inverse)
