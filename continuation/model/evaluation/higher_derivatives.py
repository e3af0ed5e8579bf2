"""Second and third derivatives, in the form that compiled code uses."""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.model.evaluation import forms
from continuation.model.evaluation.field import SLOPE, Field, coordinates, kinks_of
from continuation.model.expressions.calculus import along, jacobian
from continuation.model.expressions.program import Program, run, run_to_limit
from continuation.model.language.system import System
from continuation.model.setting import Setting
from continuation.numerics.jit import bundle, kernel


@bundle
class Derivative(NamedTuple):
    """A program whose registers begin as a field's do. Its directions follow, each as long as a point."""

    code: np.ndarray
    registers: Floats
    entries: np.ndarray  # the row, the column and the register of each output that is not always zero


def _assemble_hessian(system: System, varied: tuple[str, ...]) -> tuple[Program, np.ndarray]:
    graph, unknowns = system.graph, coordinates(system, varied)
    direction = {node: graph.input(f"direction 0 of {node}") for node in unknowns}
    jacobian_times_v = along(graph, system.rates, {node: direction[node] for node in system.states.values()})
    rows = jacobian(graph, jacobian_times_v, unknowns)
    moving = [*unknowns, *(side for _, side in system.derived(kinks_of, varied)), *direction.values()]
    program = Program(graph, moving, [[node for row in rows for node in row.values()]])
    entries = [(i, j, program.register[node]) for i, row in enumerate(rows) for j, node in row.items()]
    return program, np.array(entries, dtype=np.uint32).reshape(-1, 3)


def make_second_derivative(setting: Setting) -> Derivative:
    """The matrix B(v, .): how the Jacobian times v changes with each state and varied parameter."""
    program, entries = setting.system.derived(_assemble_hessian, tuple(setting.ranges))
    return Derivative(program.code, program.load(setting.values), entries)


def make_third_derivative(setting: Setting) -> Derivative:
    """The vector C(u, v, w), as a matrix of one column that has an entry for every state."""
    system = setting.system
    program, outputs = system.derived(forms.assemble, tuple(setting.ranges), tuple(system.rates), 3)
    entries = np.column_stack([np.arange(system.size), np.zeros(system.size), outputs]).astype(np.uint32)
    return Derivative(program.code, program.load(setting.values), entries)


@kernel
def set_direction(derivative: Derivative, field: Field, which: int, direction: Floats) -> None:
    """Set one of the directions, from a vector of states."""
    width = field.jacobian.shape[1]
    start = width + len(field.kinks) + which * width
    for state in range(len(direction)):
        derivative.registers[start + state] = direction[state]


@kernel
def differentiate(derivative: Derivative, field: Field, values: Floats) -> None:
    """Fill in the value of each entry, at the field's point."""
    registers = derivative.registers
    for k in range(field.jacobian.shape[1] + len(field.kinks)):
        registers[k] = field.registers[k]
    run(derivative.code, registers, len(derivative.code))
    total = 0.0
    for entry in range(len(values)):
        total += registers[derivative.entries[entry, SLOPE]]
    if not math.isfinite(total):
        run_to_limit(derivative.code, registers, len(derivative.code), len(field.outputs))
    for entry in range(len(values)):
        values[entry] = registers[derivative.entries[entry, SLOPE]]
