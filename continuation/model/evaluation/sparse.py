"""A model's right-hand sides with their Jacobian as a sparse matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from continuation.common.arrays import Floats, Integers
from continuation.model.evaluation.field import coordinates
from continuation.model.expressions.calculus import Gradient, along, gross, jacobian
from continuation.model.expressions.graph import ONE, Node
from continuation.model.expressions.program import Program, tabulate
from continuation.model.language.system import System
from continuation.model.setting import Setting


class Table:
    """A program for the entries of a sparse matrix, and for some whole columns beside it."""

    def __init__(
        self, system: System, varied: tuple[str, ...], rows: list[Gradient], width: int, columns: list[list[Node]]
    ) -> None:
        self.shape, self.states = (len(rows), width), system.size
        self.starts = np.cumsum([0, *map(len, rows)])
        self.places = np.array([place for row in rows for place in sorted(row)], dtype=np.int32)
        nodes = [row[place] for row in rows for place in sorted(row)] + [node for one in columns for node in one]
        self.program = Program(system.graph, coordinates(system, varied), [nodes])
        self.outputs: Integers = self.program.registers_of(nodes)

    def at(self, registers: Floats, point: Floats) -> tuple[Any, Floats]:
        values = np.empty((1, len(self.outputs)))
        tabulate(self.program.code, registers, point[None], self.states, self.outputs, values)
        entries, others = np.split(values[0], [len(self.places)])
        return sparse.csr_array((entries, self.places, self.starts), self.shape), others.reshape(-1, self.shape[0])


class Values(NamedTuple):
    jacobian: Any  # by the states, then the parameter
    rates: Floats
    gross: Floats
    initial: Floats
    initial_by_parameter: Floats


def _assemble(system: System, varied: tuple[str, ...]) -> Table:
    graph, unknowns = system.graph, coordinates(system, varied)
    columns = [
        system.rates,
        gross(graph, system.rates),
        system.initial,
        along(graph, system.initial, {unknowns[-1]: ONE}),
    ]
    return Table(system, varied, jacobian(graph, system.rates, unknowns), len(unknowns), columns)


class SparseField:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self._table = setting.system.derived(_assemble, tuple(setting.ranges))
        self._registers = self._table.program.load(setting.values)

    def at(self, point: Floats) -> Values:
        """A point is all states, then the parameter."""
        matrix, columns = self._table.at(self._registers, point)
        return Values(matrix, *columns)
