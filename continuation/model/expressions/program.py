"""Graph nodes as straight-line code, and the compiled loop that runs it.

A program needs no compiler run of its own, so a model is ready in about a millisecond and the machine
code on disk serves every model. One that is loaded again and again gets machine code of its own, and so
does any while that loop is still waiting to be compiled.
"""

import math
import weakref
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from continuation.common.arrays import Floats, Integers
from continuation.model.expressions.graph import ALMOST_ZERO, Graph, Node, Op
from continuation.model.expressions.native import MachineCode, compile_program
from continuation.numerics.jit import bundle, call, checkpoint, compiled, kernel
from continuation.numerics.jit.compiling import OPTIONS
from continuation.numerics.jit.lanes import Number, Truth, where
from continuation.numerics.jit.orders import COMPILER
from continuation.numerics.jit.stacks import STACKED, Stack, StackType

_LOADS_BEFORE_COMPILING = 20  # so many take about as long to work through as the compiler does
_LONGEST_COMPILED = 4000  # instructions; a larger model spends its time in linear algebra


class Program:
    """Code for some outputs. Register k holds the k-th moving input; each instruction has one of its own.

    What depends on no moving input is computed once, by `load`. The rest is ordered by stage, and the
    first `stops[k]` instructions of `code` compute stages 0 to k. An instruction is a row of four: the operation,
    the registers of its two operands, and that of its result. The last two registers hold the address of the
    machine code, or zero: that for a stack of points, and that for one.
    """

    def __init__(
        self, graph: Graph, moving: Sequence[Node], stages: Sequence[Sequence[Node]], in_stacks: bool = False
    ) -> None:
        """`in_stacks` says that it will be run on stacks of points too."""
        outputs = [node for stage in stages for node in stage]
        changing = graph.dependents(outputs, moving)
        register = self.register = {node: k for k, node in enumerate(moving)}
        self._fixed_inputs: dict[str, int] = {}
        constants: dict[int, float] = {}
        once: list[int] = []  # the instructions end to end, which NumPy converts faster than rows
        repeated: list[int] = []
        self.stops = []
        for stage in stages:
            for node in graph.needed(stage):
                if node in register:
                    continue
                op, a, b = graph.nodes[node]
                target = register[node] = len(register)
                if op is Op.CONSTANT:
                    constants[target] = graph.constants[node]
                elif op is Op.INPUT:
                    self._fixed_inputs[graph.inputs[node]] = target
                elif node in changing:
                    repeated += op, register[a], register[b], target
                else:
                    once += op, register[a], register[b], target
            self.stops.append(len(repeated) // 4)
        self.code = np.array(repeated, dtype=np.uint32).reshape(-1, 4)
        self._once = np.array(once, dtype=np.uint32).reshape(-1, 4)
        self._blank = np.zeros(len(self.register) + 2)
        self._blank[list(constants)] = list(constants.values())
        self._outputs = {self.register[node] for node in outputs}
        self._loads = 0
        self._widths = (STACKED, 1) if in_stacks else (1,)
        self._machine_code: list[MachineCode] = []  # for each of those

    def registers_of(self, nodes: Sequence[Node]) -> Integers:
        return np.array([self.register[node] for node in nodes], dtype=np.int64)

    def load(self, values: Mapping[str, float], hot: bool = False, into: Floats | None = None) -> Floats:
        """Registers for these parameter values: fresh ones, or those given. A `hot` program will be run very often."""
        self._loads += _LOADS_BEFORE_COMPILING if hot else 1
        if not self._machine_code and (self._loads >= _LOADS_BEFORE_COMPILING or COMPILER.is_behind):
            self._compile()
        registers = np.empty_like(self._blank) if into is None else into
        registers[:] = self._blank
        for name, target in self._fixed_inputs.items():
            registers[target] = values.get(name, 0.0)
        execute(self._once, registers, len(self._once))
        for place, machine_code in enumerate(self._machine_code, -len(self._machine_code)):
            registers[place] = machine_code.address
        return registers

    def fixed_input(self, name: str) -> "FixedInput":
        return FixedInput(self._once, self._fixed_inputs.get(name, -1))

    def _compile(self) -> None:
        """Once only. The machine code lasts as long as the instructions do, without which no registers are run."""
        if len(self.code) <= _LONGEST_COMPILED and not numba.config.DISABLE_JIT:
            with global_compiler_lock:
                if not self._machine_code:
                    made = [compile_program(self.code, self.stops, self._outputs, width) for width in self._widths]
                    weakref.finalize(self.code.base, id, made)
                    self._machine_code = made


def run(code: np.ndarray, registers: Floats, stop: int) -> None:
    """Carry out the first `stop` instructions: at one point, or with a stack of registers at several."""
    checkpoint()
    (_run_stacked if isinstance(registers, Stack) else _run_singly)(code, registers, stop)


@overload(run, jit_options=OPTIONS, strict=False)
def _compiled_run(code: Any, registers: Any, stop: Any) -> Any:
    return _run_stacked if isinstance(registers, StackType) else _run_singly


def _run_singly(code: np.ndarray, registers: Floats, stop: int) -> None:
    if registers[-1]:
        call(int(registers[-1]), (registers.ctypes.data, stop))
        return
    for line in range(stop):
        op, a, b = code[line, 0], registers[code[line, 1]], registers[code[line, 2]]
        registers[code[line, 3]] = _arithmetic(op, a, b) if op <= Op.SIGN.value else _function(op, a, b)


def _run_stacked(code: np.ndarray, registers: Any, stop: int) -> None:
    address = registers[len(registers) - 2][0]
    if address:
        call(int(address), (registers.numbers.ctypes.data, stop))
        return
    for line in range(stop):
        op, a, b = code[line, 0], registers[code[line, 1]], registers[code[line, 2]]
        if op <= Op.SIGN.value:
            registers[code[line, 3]] = _arithmetic(op, a, b)
        else:
            for lane in range(STACKED):
                registers.numbers[code[line, 3], lane] = _function(op, a[lane], b[lane])


@kernel
def _arithmetic(op: int, a: Number, b: Number) -> Number:
    if op == Op.MUL.value:
        return a * b
    if op == Op.ADD.value:
        return a + b
    if op == Op.SUB.value:
        return a - b
    if op == Op.NEG.value:
        return -a
    if op == Op.SIZE.value:
        return abs(a)
    if op == Op.DIV.value:
        return a / b
    if op == Op.GATE.value:
        return where(a == 0, 0.0, a * b)
    if op == Op.SIDE.value:
        return where(where(b == 0, a, b) > 0, 1.0, 0.0)
    return where(a >= 0, 1.0, -1.0)


@kernel
def _function(op: int, a: float, b: float) -> float:
    """With NumPy's functions, since those of `math` raise outside their domains when they run uncompiled."""
    if op == Op.POW.value:
        return a * a if b == 2 else a**b
    if op == Op.EXP.value:
        return np.exp(a)
    if op == Op.LOG.value:
        return np.log(a)
    if op == Op.SQRT.value:
        return np.sqrt(a)
    if op == Op.SIN.value:
        return np.sin(a)
    if op == Op.COS.value:
        return np.cos(a)
    if op == Op.TAN.value:
        return np.tan(a)
    if op == Op.ASIN.value:
        return np.arcsin(a)
    if op == Op.ACOS.value:
        return np.arccos(a)
    if op == Op.ATAN.value:
        return np.arctan(a)
    if op == Op.SINH.value:
        return np.sinh(a)
    if op == Op.COSH.value:
        return np.cosh(a)
    if op == Op.EXPM1.value:
        return np.expm1(a)
    if op == Op.LOG1P.value:
        return np.log1p(a)
    if op == Op.FLOOR.value:
        return np.floor(a)
    return np.tanh(a)


@kernel
def run_to_limit(code: np.ndarray, registers: Floats, stop: int, states: int, wanted: Truth = True) -> None:
    """Run with the states that are zero moved just above it; in a stack, only in the lanes where that is `wanted`."""
    for state in range(states):
        registers[state] = where((registers[state] == 0) & wanted, ALMOST_ZERO, registers[state])
    run(code, registers, stop)
    for state in range(states):
        registers[state] = where(registers[state] == ALMOST_ZERO, 0.0, registers[state])


@kernel
def run_for(code: np.ndarray, registers: Floats, outputs: Integers, states: int) -> bool:
    """Run, and take the limit if an output has no value. Says whether all have one in the end."""
    run(code, registers, len(code))
    if _have_values(registers, outputs):
        return True
    run_to_limit(code, registers, len(code), states)
    return _have_values(registers, outputs)


@kernel
def _have_values(registers: Floats, outputs: Integers) -> bool:
    total = 0.0
    for register in outputs:
        total += registers[register]
    return not math.isnan(total)


@compiled
def execute(code: np.ndarray, registers: Floats, stop: int) -> None:
    """`run`, for callers in Python."""
    run(code, registers, stop)


@bundle
class FixedInput(NamedTuple):
    """A parameter that is not varied."""

    code: np.ndarray  # for all that depends on such parameters alone
    register: int  # -1 if the program has no use for it


@kernel
def change_input(fixed: FixedInput, registers: Floats, value: float) -> None:
    """Give it another value, in registers that have been loaded."""
    if fixed.register >= 0:
        address = registers[-1]  # of the machine code, which is for the rest of the program
        registers[-1], registers[fixed.register] = 0.0, value
        run(fixed.code, registers, len(fixed.code))
        registers[-1] = address


@compiled
def set_input(fixed: FixedInput, registers: Floats, value: float) -> None:
    """`change_input`, for callers in Python."""
    change_input(fixed, registers, value)


@compiled
def tabulate(
    code: np.ndarray, registers: Floats, inputs: Floats, states: int, outputs: Integers, table: Floats
) -> None:
    """Fill a row of the table with the output registers for each row of inputs, which begin with the states."""
    for row in range(len(inputs)):
        for k in range(inputs.shape[1]):
            registers[k] = inputs[row, k]
        if not run_for(code, registers, outputs, states):  # then it is a parameter of zero that makes 0/0
            run_to_limit(code, registers, len(code), inputs.shape[1])
        for k in range(len(outputs)):
            table[row, k] = registers[outputs[k]]
