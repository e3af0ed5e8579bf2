"""Arithmetic on several numbers at once, each in a lane of the processor's vector instructions.

Lanes can be added, multiplied and compared like numbers, and with numbers. In place of `if`, `max` and the functions
of `math` they have those below, which take plain numbers too. So one kernel can serve both. Uncompiled, lanes are a
NumPy vector, and the results are the same to the bit.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, lower_builtin, lower_cast, lower_getattr, models, register_model

Number = Any  # a float, or lanes of them
Truth = Any  # a bool, or lanes of them; join two with & or |


def where(condition: Truth, if_so: Number, if_not: Number) -> Number:
    if isinstance(condition, np.ndarray):
        return np.where(condition, if_so, if_not)
    return if_so if condition else if_not


def larger(a: Number, b: Number) -> Number:
    return where(b > a, b, a)


def smaller(a: Number, b: Number) -> Number:
    return where(b < a, b, a)


def in_any_lane(condition: Truth) -> bool:
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)


def is_finite(number: Number) -> Truth:
    return abs(number) < math.inf


def is_not_finite(number: Number) -> Truth:
    return number * 0.0 != 0


def copysign(size: Number, sign: Number) -> Number:
    return np.copysign(size, sign)


def sqrt(number: Number) -> Number:
    return np.sqrt(number)


def log(number: Number) -> Number:
    """Lane by lane, since NumPy's own may differ from the C library's in the last bit."""
    if isinstance(number, np.ndarray):
        return np.array([log(one) for one in number.tolist()])
    return math.log(number) if number > 0 else np.log(number)  # where `math` would raise


def power_of_two(whole: Number) -> Number:
    """For an exponent from -1022 to 1023."""
    return np.exp2(whole)


# The rest teaches these to Numba.


class LanesOf(types.Type):
    def __init__(self, kind: Any, width: int) -> None:
        self.kind, self.width = kind, width
        super().__init__(f"{width} lanes of {kind}")

    def unify(self, _: Any, other: Any) -> Any:
        """A variable may begin as a number, as a sum does."""
        return self if other == self.kind else None


@register_model(LanesOf)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesOf) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.kind).get_value_type(), lanes.width))


@lower_cast(types.Number, LanesOf)
@lower_cast(types.Boolean, LanesOf)
def _in_every_lane(context: Any, code: Any, given: Any, lanes: LanesOf, value: Any) -> Any:
    empty, numbers = context.get_value_type(lanes)(ir.Undefined), ir.VectorType(ir.IntType(32), lanes.width)
    first = code.insert_element(empty, context.cast(code, value, given, lanes.kind), numbers.element(0))
    return code.shuffle_vector(first, empty, numbers(None))


def _define(function: Any, kinds: tuple[Any, ...], result: Any, write: Callable[..., Any]) -> None:
    """Let a function take lanes of these kinds, or single values in their place. `write` gives its instructions."""
    is_own = function.__module__ == __name__  # any other has its meaning for single values already

    @infer_global(function)
    class Signatures(AbstractTemplate):
        def generic(self, given: tuple[Any, ...], _: Any) -> Any:
            widths = [one.width for one in given if isinstance(one, LanesOf)]
            is_allowed = all(isinstance(one, LanesOf | types.Float | types.Integer | types.Boolean) for one in given)
            if len(given) != len(kinds) or not is_allowed or not (widths or is_own):
                return None
            returned, *taken = (LanesOf(kind, widths[0]) if widths else kind for kind in (result, *kinds))
            return (result if function is in_any_lane else returned)(*taken)

    for taken in [[LanesOf] * len(kinds), *[kinds] * is_own]:
        lower_builtin(function, *taken)(lambda context, code, signature, values: write(code, *values))


def _instruction(name: str, *leading: str) -> Callable[..., Any]:
    return lambda code, *values: getattr(code, name)(*leading, *values)


def _intrinsic(name: str) -> Callable[..., Any]:
    def write(code: Any, *values: Any) -> Any:
        kind = values[0].type
        width = f"v{kind.count}" if isinstance(kind, ir.VectorType) else ""
        form = ir.FunctionType(kind, [kind] * len(values))
        return code.call(cgutils.get_or_insert_function(code.module, form, f"llvm.{name}.{width}f64"), values)

    return write


def _write_any(code: Any, condition: Any) -> Any:
    if not isinstance(condition.type, ir.VectorType):
        return condition
    return cgutils.is_not_null(code, code.bitcast(condition, ir.IntType(condition.type.count)))


def _is_finite(code: Any, number: Any) -> Any:
    return code.fcmp_ordered("ord", code.fsub(number, number), number)


def _write_power_of_two(code: Any, whole: Any) -> Any:
    """Added to 2^52, the biased exponent is the number's last bits, and is shifted from there into its place."""
    bits = ir.VectorType(ir.IntType(64), whole.type.count) if isinstance(whole.type, ir.VectorType) else ir.IntType(64)
    biased = code.bitcast(code.fadd(whole, whole.type(2.0**52 + 1023)), bits)
    return code.bitcast(code.shl(biased, bits(52)), whole.type)


def _define_all() -> None:
    real, truth = types.float64, types.boolean
    for name, instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        for spelling in (name, f"i{name}"):
            _define(getattr(operator, spelling), (real, real), real, _instruction(instruction))
    for name, sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        _define(getattr(operator, name), (real, real), truth, _instruction("fcmp_ordered", sign))
    _define(operator.ne, (real, real), truth, _instruction("fcmp_unordered", "!="))
    _define(operator.and_, (truth, truth), truth, _instruction("and_"))
    _define(operator.or_, (truth, truth), truth, _instruction("or_"))
    _define(operator.neg, (real,), real, _instruction("fneg"))
    _define(abs, (real,), real, _intrinsic("fabs"))
    for function in (sqrt, log):
        _define(function, (real,), real, _intrinsic(function.__name__))
    _define(power_of_two, (real,), real, _write_power_of_two)
    _define(copysign, (real, real), real, _intrinsic("copysign"))
    _define(where, (truth, real, real), real, _instruction("select"))
    _define(larger, (real, real), real, lambda code, a, b: code.select(code.fcmp_ordered(">", b, a), b, a))
    _define(smaller, (real, real), real, lambda code, a, b: code.select(code.fcmp_ordered("<", b, a), b, a))
    _define(in_any_lane, (truth,), truth, _write_any)
    _define(is_finite, (real,), truth, _is_finite)
    _define(is_not_finite, (real,), truth, lambda code, a: code.fcmp_unordered("uno", code.fsub(a, a), a))


_define_all()


@infer_global(operator.getitem)
class _OneLane(AbstractTemplate):
    def generic(self, given: tuple[Any, ...], _: Any) -> Any:
        lanes, lane = given
        return lanes.kind(lanes, types.intp) if isinstance(lanes, LanesOf) and isinstance(lane, types.Integer) else None


lower_builtin(operator.getitem, LanesOf, types.intp)(lambda context, code, _, values: code.extract_element(*values))


@infer_getattr
class _Parts(AttributeTemplate):
    """For kernels that serve complex numbers too."""

    key = LanesOf

    def generic_resolve(self, lanes: LanesOf, name: str) -> Any:
        return {"real": lanes, "imag": lanes.kind}.get(name)


lower_getattr(LanesOf, "real")(lambda context, code, lanes, value: value)
lower_getattr(LanesOf, "imag")(lambda context, code, lanes, value: ir.DoubleType()(0))
