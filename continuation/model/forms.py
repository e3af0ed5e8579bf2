"""Higher derivatives, as multilinear forms B(u, v), C(u, v, w), ... and never as full tensors."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.model.calculus import along
from continuation.model.field import coordinates, kinks_of
from continuation.model.graph import Node
from continuation.model.program import ALMOST_ZERO, Program, execute
from continuation.model.setting import Setting
from continuation.model.system import System


def assemble(system: System, varied: tuple[str, ...], roots: tuple[Node, ...], order: int) -> tuple[Program, Integers]:
    graph, unknowns = system.graph, coordinates(system, varied)
    moving, outputs = unknowns + [side for _, side in system.derived(kinks_of, varied)], list(roots)
    for k in range(order):
        direction = {node: graph.input(f"direction {k} of {node}") for node in unknowns}
        moving += direction.values()
        outputs = along(graph, outputs, direction)
    program = Program(graph, moving, [outputs])
    return program, program.registers_of(outputs)


class Forms:
    """The derivatives of some expressions, by default the right-hand sides, at the point last given to `at`.

    Points and directions list the states, then the varied parameters; a direction may leave the latter out.
    """

    def __init__(self, setting: Setting, roots: Sequence[Node] | None = None) -> None:
        self._setting = setting
        self._roots = tuple(setting.system.rates if roots is None else roots)
        self._width = len(coordinates(setting.system, tuple(setting.ranges)))
        self._loaded: dict[int, tuple[Program, Integers, Floats]] = {}
        self._inputs = np.zeros(self._width + len(setting.system.derived(kinks_of, tuple(setting.ranges))))

    def at(self, point: Floats, sides: Floats | float = 0.0) -> "Forms":
        self._inputs[: self._width] = point
        self._inputs[self._width :] = sides
        return self

    def __call__(self, *directions: np.ndarray) -> Any:
        """The derivative along each of the directions in turn. They may be complex."""
        parts = [[(1, d.real), (1j, d.imag)] if np.iscomplexobj(d) else [(1, d)] for d in directions]
        total: Any = 0.0
        for choice in product(*parts):
            factor: complex = 1
            for unit, _ in choice:
                factor *= unit
            total = total + factor * self._real([vector for _, vector in choice])
        return total

    def _real(self, directions: list[Floats]) -> Floats:
        order, system = len(directions), self._setting.system
        if order not in self._loaded:
            program, outputs = system.derived(assemble, tuple(self._setting.ranges), self._roots, order)
            self._loaded[order] = program, outputs, program.load(self._setting.values)
        program, outputs, registers = self._loaded[order]
        start = len(self._inputs)
        registers[:start] = self._inputs
        for direction in directions:
            registers[start + system.size : start + self._width] = 0.0
            registers[start : start + len(direction)] = direction
            start += self._width
        execute(program.code, registers, len(program.code))
        values = registers[outputs]
        if np.isnan(values).any():
            states = registers[: system.size]
            states[states == 0] = ALMOST_ZERO
            execute(program.code, registers, len(program.code))
            values = registers[outputs]
        return values
