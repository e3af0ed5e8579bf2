"""Sparse matrices of derivatives, for SciPy's own methods: a large model's F and V, and its time course."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from continuation.common.arrays import Floats, Integers
from continuation.model.evaluation.field import coordinates
from continuation.model.expressions.calculus import Gradient, jacobian
from continuation.model.expressions.graph import Node
from continuation.model.expressions.program import Program, tabulate
from continuation.model.language.system import System
from continuation.model.setting import Setting


class SparseProgram:
    """A program for the entries of a sparse matrix, and for some further values."""

    def __init__(
        self, system: System, varied: tuple[str, ...], rows: list[Gradient], width: int, further: list[Node]
    ) -> None:
        self.shape, self.states = (len(rows), width), system.size
        self.starts = np.cumsum([0, *map(len, rows)])
        self.columns = np.array([column for row in rows for column in sorted(row)], dtype=np.int32)
        nodes = [row[column] for row in rows for column in sorted(row)] + further
        self.program = Program(system.graph, coordinates(system, varied), [nodes])
        self.outputs: Integers = self.program.registers_of(nodes)

    def at(self, registers: Floats, point: Floats) -> tuple[Any, Floats]:
        """The matrix and the further values, at a point: all states, then the parameters."""
        values = np.empty((1, len(self.outputs)))
        tabulate(self.program.code, registers, point[None], self.states, self.outputs, values)
        entries, further = np.split(values[0], [len(self.columns)])
        return sparse.csr_array((entries, self.columns, self.starts), self.shape), further


class Values(NamedTuple):
    jacobian: Any  # by the states, then the parameter
    rates: Floats


def _assemble(system: System, varied: tuple[str, ...]) -> SparseProgram:
    unknowns = coordinates(system, varied)
    return SparseProgram(system, varied, jacobian(system.graph, system.rates, unknowns), len(unknowns), system.rates)


class SparseField:
    def __init__(self, setting: Setting) -> None:
        self._code = setting.system.derived(_assemble, tuple(setting.ranges))
        self._registers = self._code.program.load(setting.values)

    def at(self, point: Floats) -> Values:
        """A point is all states, then the parameter."""
        return Values(*self._code.at(self._registers, point))
