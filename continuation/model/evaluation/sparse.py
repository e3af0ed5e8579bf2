"""Sparse matrices of derivatives, for SciPy's own methods: a large model's F and V."""

from typing import Any

import numpy as np
from scipy import sparse

from continuation.common.arrays import Floats, Integers
from continuation.model.evaluation.field import coordinates
from continuation.model.expressions.calculus import Gradient
from continuation.model.expressions.graph import Node
from continuation.model.expressions.program import Program, tabulate
from continuation.model.language.system import System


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
