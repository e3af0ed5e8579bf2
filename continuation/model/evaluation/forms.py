"""Higher derivatives, as multilinear forms B(u, v), C(u, v, w), ... and never as full tensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.model.evaluation.field import coordinates, kinks_of
from continuation.model.expressions.calculus import along
from continuation.model.expressions.graph import Node
from continuation.model.expressions.program import Program, run_for
from continuation.model.language.system import System
from continuation.model.setting import Setting
from continuation.numerics.jit import compiled


def _direction(system: System, varied: tuple[str, ...], which: int) -> dict[Node, Node]:
    """The placeholder for each component of one of the directions."""
    return {node: system.graph.input(f"direction {which} of {node}") for node in coordinates(system, varied)}


def _derivatives(system: System, varied: tuple[str, ...], expressions: tuple[Node, ...], order: int) -> list[Node]:
    lower = expressions if order == 1 else system.derived(_derivatives, varied, expressions, order - 1)
    return along(system.graph, lower, _direction(system, varied, order - 1))


def assemble(
    system: System, varied: tuple[str, ...], expressions: tuple[Node, ...], order: int
) -> tuple[Program, Integers]:
    """A form's program, which reads the point, the kinks' sides and the directions; and its values' registers."""
    moving = coordinates(system, varied) + [side for _, side in system.derived(kinks_of, varied)]
    moving += [part for which in range(order) for part in _direction(system, varied, which).values()]
    outputs = system.derived(_derivatives, varied, expressions, order)
    program = Program(system.graph, moving, [outputs])
    return program, program.registers_of(outputs)


class Forms:
    """The derivatives of some expressions, by default the right-hand sides, at the point last given to `at`.

    Points and directions list the states, then the varied parameters; a direction may leave the latter out.
    """

    def __init__(self, setting: Setting, expressions: Sequence[Node] | None = None) -> None:
        self._setting = setting
        self._expressions = tuple(setting.system.rates if expressions is None else expressions)
        self._width = len(coordinates(setting.system, tuple(setting.ranges)))
        self._loaded: dict[int, tuple[Program, Integers, Floats]] = {}
        self._inputs = np.zeros(self._width + len(setting.system.derived(kinks_of, tuple(setting.ranges))))

    def at(self, point: Floats, sides: Floats | float = 0.0) -> "Forms":
        """`sides` holds each min, max or condition on one side: 1, -1, or 0 to let the point decide."""
        self._inputs[: self._width] = point
        if len(self._inputs) > self._width:
            self._inputs[self._width :] = sides
        return self

    def __call__(self, *directions: np.ndarray) -> Any:
        """The derivative along each of the directions in turn. They may be complex."""
        order, system = len(directions), self._setting.system
        if order not in self._loaded:
            program, outputs = system.derived(assemble, tuple(self._setting.ranges), self._expressions, order)
            self._loaded[order] = program, outputs, program.load(self._setting.values)
        program, outputs, registers = self._loaded[order]
        packed, result = np.zeros((order, self._width), complex), np.zeros(len(outputs), complex)
        is_complex = False
        for k, direction in enumerate(directions):
            packed[k, : len(direction)] = direction
            is_complex |= direction.dtype.kind == "c"
        _multilinear(program.code, registers, self._inputs, system.size, packed, outputs, result)
        return result if is_complex else result.real


@compiled
def _multilinear(
    code: np.ndarray,
    registers: Floats,
    inputs: Floats,
    states: int,
    directions: Complexes,
    outputs: Integers,
    result: Complexes,
) -> None:
    """Add up the program's outputs for each choice of the directions' real and imaginary parts."""
    order, width = directions.shape
    for k in range(len(inputs)):
        registers[k] = inputs[k]
    for choice in range(1 << order):
        turns, is_zero = 0, False  # the power of i, and whether some chosen part vanishes
        for which in range(order):
            imaginary, size = (choice >> which) & 1, 0.0
            for k in range(width):
                part = directions[which, k].imag if imaginary else directions[which, k].real
                registers[len(inputs) + which * width + k] = part
                size += abs(part)
            turns += imaginary
            is_zero |= size == 0 and choice > 0  # the real term is always computed
        if not is_zero:
            run_for(code, registers, outputs, states)
            for k in range(len(outputs)):
                value = -registers[outputs[k]] if turns % 4 >= 2 else registers[outputs[k]]
                result[k] += complex(0.0, value) if turns % 2 else complex(value, 0.0)
