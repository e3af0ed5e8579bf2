"""Higher derivatives, as multilinear forms B(u, v), C(u, v, w), ... and never as full tensors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.model.evaluation.field import coordinates, kinks_of
from continuation.model.expressions.calculus import along
from continuation.model.expressions.graph import Node
from continuation.model.expressions.program import Program, run_for
from continuation.model.language.system import System
from continuation.model.setting import Setting
from continuation.numerics.jit import compiled, kernel, lasting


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


@lasting
class Form(NamedTuple):
    """One order of derivative, for compiled code."""

    code: np.ndarray
    registers: Floats
    outputs: Integers
    states: int
    width: int  # of a point, and of the room for each direction


class Forms:
    """The derivatives of some expressions, by default the right-hand sides, at the point last given to `at`.

    Points and directions list the states, then the varied parameters; a direction may leave the latter out.
    """

    def __init__(self, setting: Setting, expressions: Sequence[Node] | None = None) -> None:
        self._expressions = tuple(setting.system.rates if expressions is None else expressions)
        self._width = len(coordinates(setting.system, tuple(setting.ranges)))
        self._place = np.zeros(self._width + len(setting.system.derived(kinks_of, tuple(setting.ranges))))
        self._forms: dict[int, tuple[Program, Form]] = {}  # by order
        self.reload(setting)

    def reload(self, setting: Setting) -> None:
        """Take the values of another setting, of the same system and with the same parameters varied."""
        self._setting = setting
        self._current: set[int] = set()  # the orders whose registers have these values

    def of_order(self, order: int) -> Form:
        if order not in self._forms:
            system = self._setting.system
            program, outputs = system.derived(assemble, tuple(self._setting.ranges), self._expressions, order)
            form = Form(program.code, program.load(self._setting.values), outputs, system.size, self._width)
            self._forms[order] = program, form
        elif order not in self._current:
            program, form = self._forms[order]
            program.load(self._setting.values, into=form.registers)
        self._current.add(order)
        return self._forms[order][1]

    def at(self, point: Floats, sides: Floats | float = 0.0) -> "Forms":
        """`sides` holds each min, max or condition on one side: 1, -1, or 0 to let the point decide."""
        self._place[: self._width] = point
        if len(self._place) > self._width:
            self._place[self._width :] = sides
        return self

    def __call__(self, *directions: np.ndarray) -> Any:
        """The derivative along each of the directions in turn. They may be complex."""
        form = self.of_order(len(directions))
        packed, result = np.zeros((len(directions), self._width), complex), np.empty(len(form.outputs), complex)
        is_complex = False
        for k, direction in enumerate(directions):
            packed[k, : len(direction)] = direction
            is_complex |= direction.dtype.kind == "c"
        _apply(form, self._place, packed, result)
        return result if is_complex else result.real


@compiled
def _apply(form: Form, place: Floats, directions: Complexes, result: Complexes) -> None:
    apply_form(form, place, directions, result)


@kernel
def apply_form(form: Form, place: Floats, directions: Any, result: Complexes) -> None:
    """Add up the program's outputs for each choice of the complex directions' real and imaginary parts.

    `place` is the point, and then the kinks' sides.
    """
    registers, outputs = form.registers, form.outputs
    for k in range(len(place)):
        registers[k] = place[k]
    for k in range(len(outputs)):
        result[k] = 0.0
    for choice in range(1 << len(directions)):
        turns, is_zero = 0, False  # the power of i, and whether some chosen part vanishes
        for which in range(len(directions)):
            direction, imaginary, size = directions[which], (choice >> which) & 1, 0.0
            for k in range(form.width):
                entry = direction[k] if k < len(direction) else 0j
                registers[len(place) + which * form.width + k] = part = entry.imag if imaginary else entry.real
                size += abs(part)
            turns += imaginary
            is_zero |= size == 0 and choice > 0  # the real term is always computed
        if not is_zero:
            run_for(form.code, registers, outputs, form.states)
            for k in range(len(outputs)):
                value = -registers[outputs[k]] if turns % 4 >= 2 else registers[outputs[k]]
                result[k] += complex(0.0, value) if turns % 2 else complex(value, 0.0)
