"""A program as machine code, for one that is run often enough to repay the wait.

It does the same operations in the same order as the interpreter, so results do not change by a bit.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding
from numba.core.registry import cpu_target

from continuation.model.expressions.graph import ELEMENTARY, Op

# LLVM assembly for each operation, with the operands a and b and the result r. Each is a vector of `lanes` numbers.
_TEMPLATES = {
    Op.ADD: "%{r} = fadd {lanes} {a}, {b}",
    Op.SUB: "%{r} = fsub {lanes} {a}, {b}",
    Op.MUL: "%{r} = fmul {lanes} {a}, {b}",
    Op.DIV: "%{r} = fdiv {lanes} {a}, {b}",
    Op.NEG: "%{r} = fneg {lanes} {a}",
    Op.SIZE: "%{r} = call {lanes} @llvm.fabs.v{width}f64({lanes} {a})",
    Op.SQRT: "%{r} = call {lanes} @llvm.sqrt.v{width}f64({lanes} {a})",
    Op.SIGN: "%{r}.up = fcmp oge {lanes} {a}, {zero}\n"
    "%{r} = select {flags} %{r}.up, {lanes} {one}, {lanes} {minus_one}",
    Op.GATE: "%{r}.zero = fcmp oeq {lanes} {a}, {zero}\n"
    "%{r}.open = fmul {lanes} {a}, {b}\n%{r} = select {flags} %{r}.zero, {lanes} {zero}, {lanes} %{r}.open",
    Op.SIDE: "%{r}.zero = fcmp oeq {lanes} {b}, {zero}\n"
    "%{r}.gap = select {flags} %{r}.zero, {lanes} {a}, {lanes} {b}\n"
    "%{r}.up = fcmp ogt {lanes} %{r}.gap, {zero}\n%{r} = select {flags} %{r}.up, {lanes} {one}, {lanes} {zero}",
}
_C_FUNCTIONS = [op.name.lower() for op in ELEMENTARY if op is not Op.SQRT]
_PRELUDE = """
declare {lanes} @llvm.fabs.v{width}f64({lanes})
declare {lanes} @llvm.sqrt.v{width}f64({lanes})
declare double @pow(double, double)
define internal double @power(double %a, double %b) {{
  %two = fcmp oeq double %b, 2.0
  br i1 %two, label %square, label %general
square:
  %product = fmul double %a, %a
  ret double %product
general:
  %value = call double @pow(double %a, double %b)
  ret double %value
}}
""" + "".join(f"declare double @{name}(double)\n" for name in _C_FUNCTIONS)


class MachineCode(NamedTuple):
    address: int  # of `void run(double *registers, int64 stop)`; zero if this platform cannot link the code
    engine: Any  # it keeps the code alive


def compile_program(code: np.ndarray, stops: Sequence[int], outputs: Collection[int], width: int) -> MachineCode:
    """Machine code for the `code` and `stops` of a Program, with `width` numbers in each register.

    Of its results, only the outputs reach their registers.
    """
    if not all(binding.address_of_symbol(name) for name in ("pow", *_C_FUNCTIONS)):
        return MachineCode(0, None)
    words: dict[str, Any] = {"width": width, "lanes": f"<{width} x double>", "flags": f"<{width} x i1>"}
    for name, value in (("zero", 0.0), ("one", 1.0), ("minus_one", -1.0)):
        words[name] = "<" + ", ".join([f"double {value}"] * width) + ">"
    module = binding.parse_assembly(_PRELUDE.format(**words) + "\n".join(_lines(code, stops, outputs, words)))
    _, processor, features = cpu_target.target_context.codegen().magic_tuple()
    machine = binding.Target.from_default_triple().create_target_machine(processor, features, opt=1, jit=True)
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return MachineCode(engine.get_function_address("run"), engine)


def _lines(code: np.ndarray, stops: Sequence[int], outputs: Collection[int], words: dict[str, Any]) -> Iterator[str]:
    lanes = words["lanes"]
    yield f"define void @run({lanes}* %registers, i64 %stop) {{"
    known: set[int] = set()
    for line, (op, a, b, target) in enumerate(code.tolist()):
        if line in stops:
            yield f"%done{line} = icmp sle i64 %stop, {line}"
            yield f"br i1 %done{line}, label %end, label %from{line}\nfrom{line}:"
        for register in dict.fromkeys((a, b, target)):
            if register not in known:
                known.add(register)
                yield f"%at{register} = getelementptr {lanes}, {lanes}* %registers, i64 {register}"
                if register != target:
                    yield f"%r{register} = load {lanes}, {lanes}* %at{register}, align 8"
        if op in _TEMPLATES:
            yield _TEMPLATES[op].format(r=f"r{target}", a=f"%r{a}", b=f"%r{b}", **words)
        else:
            name, operands = ("power", (a, b)) if op == Op.POW else (Op(op).name.lower(), (a,))
            yield from _calls(name, operands, target, words)
        if target in outputs:
            yield f"store {lanes} %r{target}, {lanes}* %at{target}, align 8"
    yield "br label %end\nend:\nret void\n}"


def _calls(function: str, operands: Sequence[int], target: int, words: dict[str, Any]) -> Iterator[str]:
    """A function of single numbers is called for each lane in turn."""
    lanes, so_far = words["lanes"], "undef"
    for lane in range(words["width"]):
        value = f"%r{target}.{lane}"
        for k, operand in enumerate(operands):
            yield f"{value}.{k} = extractelement {lanes} %r{operand}, i32 {lane}"
        yield f"{value} = call double @{function}({', '.join(f'double {value}.{k}' for k in range(len(operands)))})"
        joined = f"%r{target}" if lane == words["width"] - 1 else f"{value}.joined"
        yield f"{joined} = insertelement {lanes} {so_far}, double {value}, i32 {lane}"
        so_far = joined
