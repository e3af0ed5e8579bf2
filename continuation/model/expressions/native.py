"""A program as machine code, for one that is run often enough to repay the wait.

It does the same operations in the same order as the interpreter, so results do not change by a bit.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding

from continuation.model.expressions.graph import ELEMENTARY, Op

# LLVM assembly for each operation, with the operands a and b and the result r.
_TEMPLATES = {
    Op.ADD: "%{r} = fadd double {a}, {b}",
    Op.SUB: "%{r} = fsub double {a}, {b}",
    Op.MUL: "%{r} = fmul double {a}, {b}",
    Op.DIV: "%{r} = fdiv double {a}, {b}",
    Op.NEG: "%{r} = fneg double {a}",
    Op.SIZE: "%{r} = call double @llvm.fabs.f64(double {a})",
    Op.SQRT: "%{r} = call double @llvm.sqrt.f64(double {a})",
    Op.SIGN: "%{r}.up = fcmp oge double {a}, 0.0\n%{r} = select i1 %{r}.up, double 1.0, double -1.0",
    Op.GATE: "%{r}.zero = fcmp oeq double {a}, 0.0\n"
    "%{r}.open = fmul double {a}, {b}\n%{r} = select i1 %{r}.zero, double 0.0, double %{r}.open",
    Op.SIDE: "%{r}.zero = fcmp oeq double {b}, 0.0\n"
    "%{r}.gap = select i1 %{r}.zero, double {a}, double {b}\n"
    "%{r}.up = fcmp ogt double %{r}.gap, 0.0\n%{r} = uitofp i1 %{r}.up to double",
    Op.POW: "%{r} = call double @power(double {a}, double {b})",
}
_C_FUNCTIONS = [op for op in ELEMENTARY if op is not Op.SQRT]
_TEMPLATES |= {op: f"%{{r}} = call double @{op.name.lower()}(double {{a}})" for op in _C_FUNCTIONS}
_PRELUDE = """
declare double @llvm.fabs.f64(double)
declare double @llvm.sqrt.f64(double)
declare double @pow(double, double)
define internal double @power(double %a, double %b) {
  %two = fcmp oeq double %b, 2.0
  br i1 %two, label %square, label %general
square:
  %product = fmul double %a, %a
  ret double %product
general:
  %value = call double @pow(double %a, double %b)
  ret double %value
}
""" + "".join(f"declare double @{op.name.lower()}(double)\n" for op in _C_FUNCTIONS)


class MachineCode(NamedTuple):
    address: int  # of `void run(double *registers, int64 stop)`; zero if this platform cannot link the code
    engine: Any  # it keeps the code alive


def compile_program(code: np.ndarray, stops: Sequence[int], outputs: Collection[int]) -> MachineCode:
    """Machine code for the `code` and `stops` of a Program. Of its results, only the outputs reach their registers."""
    if not all(binding.address_of_symbol(name) for name in ("pow", *(op.name.lower() for op in _C_FUNCTIONS))):
        return MachineCode(0, None)
    module = binding.parse_assembly(_PRELUDE + "\n".join(_lines(code, stops, outputs)))
    machine = binding.Target.from_default_triple().create_target_machine(opt=1, jit=True)
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return MachineCode(engine.get_function_address("run"), engine)


def _lines(code: np.ndarray, stops: Sequence[int], outputs: Collection[int]) -> Iterator[str]:
    yield "define void @run(double* %registers, i64 %stop) {"
    known: set[int] = set()
    for line, (op, a, b, target) in enumerate(code.tolist()):
        if line in stops:
            yield f"%done{line} = icmp sle i64 %stop, {line}"
            yield f"br i1 %done{line}, label %end, label %from{line}\nfrom{line}:"
        for register in dict.fromkeys((a, b, target)):
            if register not in known:
                known.add(register)
                yield f"%at{register} = getelementptr double, double* %registers, i64 {register}"
                if register != target:
                    yield f"%r{register} = load double, double* %at{register}"
        yield _TEMPLATES[op].format(r=f"r{target}", a=f"%r{a}", b=f"%r{b}")
        if target in outputs:
            yield f"store double %r{target}, double* %at{target}"
    yield "br label %end\nend:\nret void\n}"
