"""Versions of `math`, NumPy and Python's built-in functions that take symbols."""

import builtins
import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from types import MappingProxyType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from continuation.common.errors import InputError
from continuation.model.formats.formulas import remainder
from continuation.model.formats.python.symbols import UNARY, SymbolicNumber, formula_of

_CONSTRUCTORS = ("zeros", "ones", "empty", "full", "array", "asarray")
_MORE_CONSTRUCTORS = ("zeros_like", "ones_like", "empty_like", "full_like", "eye", "identity", "asanyarray")


class StandIns(NamedTuple):
    """What a copy of the user's function sees in place of the real things."""

    by_id: Mapping[int, Any]  # of a module or a function
    built_in: Mapping[str, Any]  # by name
    array: type[np.ndarray]  # the class of its states


def _has_symbols(*values: Any) -> bool:
    return any(isinstance(one, SymbolicNumber) for value in values for one in np.array(value, dtype=object).flat)


def _elementwise(plain: Callable[..., Any], name: str, count: int) -> Callable[..., Any]:
    """`plain`, which for symbols writes the function `name` of a model file."""

    def of_scalars(*values: Any) -> Any:
        if name == "if" and not isinstance(values[0], SymbolicNumber):
            return values[1] if values[0] else values[2]
        tape = next((value.tape for value in values if isinstance(value, SymbolicNumber)), None)
        if tape is None:
            return plain(*values)
        for k, value in enumerate(values):
            if not isinstance(value, SymbolicNumber) and (name, value) in (("min", math.inf), ("max", -math.inf)):
                return values[1 - k]
        formulas = [formula_of(value) for value in values]
        return SymbolicNumber(tape, tape.apply(name, *formulas))

    def of_arrays(*values: Any, **options: Any) -> Any:
        if len(values) != count or not any(np.asarray(value).dtype == object for value in values):
            return plain(*values, **options)
        return np.frompyfunc(of_scalars, count, 1)(*values, **options)

    return of_arrays


_maximum, _minimum = _elementwise(np.maximum, "max", 2), _elementwise(np.minimum, "min", 2)
_where, _exp = _elementwise(np.where, "if", 3), _elementwise(np.exp, "exp", 1)


def _clip(values: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, nearer in ((a_min, _maximum), (min, _maximum), (a_max, _minimum), (max, _minimum)):
        values = values if bound is None else nearer(values, bound)
    return values


def _heaviside(x: Any, at_zero: Any) -> Any:
    return np.frompyfunc(lambda one, middle: 1.0 * (one > 0) + middle * (one == 0), 2, 1)(x, at_zero)


def _fmod(a: Any, b: Any) -> Any:
    tape = next((value.tape for value in (a, b) if isinstance(value, SymbolicNumber)), None)
    if tape is None:
        return math.fmod(a, b)
    return SymbolicNumber(tape, tape.draft.shortened(remainder(formula_of(a), formula_of(b), tape.draft.time_name)))


def _divide(a: Any, b: Any, out: Any = None, where: Any = True) -> Any:
    if out is None:
        return np.divide(a, b)
    out[...] = _where(where, np.divide(a, b), out)
    return out


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = _where(condition, choice, default)
    return default


def _for_symbols(plain: Callable[..., Any], instead: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values, **options: (instead if _has_symbols(*values) else plain)(*values, **options)


def _constant_test(plain: Callable[..., Any], answer: bool) -> Callable[..., Any]:
    """isnan, isinf or isfinite. A formula is taken to be finite; the comparison with numbers checks that."""
    return _for_symbols(plain, lambda values: np.full(np.shape(values), answer)[()])


def _extreme(plain: Callable[..., Any], of_two: Callable[..., Any]) -> Callable[..., Any]:
    """The built-in `min` or `max` as one formula, where Python's would branch."""

    def extreme(*values: Any, **options: Any) -> Any:
        items = list(values[0] if len(values) == 1 else values)
        if options or not any(isinstance(item, SymbolicNumber) for item in items):
            return plain(items, **options)
        return reduce(of_two, items)

    return extreme


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def compared(self: np.ndarray, other: Any) -> Any:
        each = np.frompyfunc(compare, 2, 1)(self, other)
        return each if _has_symbols(each) else np.asarray(each, dtype=bool)

    return compared


class Array(np.ndarray):
    """An array of symbols whose comparisons are formulas. NumPy's own would branch once for each entry."""

    __lt__, __le__, __gt__, __ge__ = map(_comparison, (operator.lt, operator.le, operator.gt, operator.ge))
    __eq__, __ne__ = map(_comparison, (operator.eq, operator.ne))
    clip = _clip  # type: ignore[assignment]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(Array if array.dtype == object else np.ndarray)

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, Array) and key.shape == self.shape and np.ndim(value) == 0:  # as in y[y < 0] = 0
            key, value = ..., _where(key, value, self)
        super().__setitem__(key, value)

    def astype(self, dtype: Any, *others: Any, **options: Any) -> Any:
        is_float = np.dtype(_plain_dtype(dtype)).kind == "f"
        return self.copy() if is_float else np.asarray(self).astype(dtype, *others, **options)


class _TakesSymbols(type):
    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, float | SymbolicNumber)

    def __call__(cls, value: Any = 0.0) -> Any:
        return np.ravel(value).item() if _has_symbols(value) else float(value)


class _FloatStandIn(metaclass=_TakesSymbols):
    """In place of `float`, as a function and as a type."""


def _plain_dtype(kind: Any) -> Any:
    return float if kind is _FloatStandIn else kind


def _object_constructor(make: Callable[..., Any], kind: type[np.ndarray]) -> Callable[..., Any]:
    """An array constructor such as np.zeros, changed to give arrays whose entries can be set to symbols."""

    def made(first: Any, *others: Any, **options: Any) -> Any:
        others = tuple(map(_plain_dtype, others))
        options = {key: _plain_dtype(value) for key, value in options.items()}
        try:
            array = make(first, *others, **options)
        except InputError:  # symbols were to become floats
            wanted = options.get("dtype", others[-1] if others else None)
            if make not in (np.array, np.asarray, np.asanyarray) or np.dtype(wanted).kind != "f":
                raise
            array = make(first, dtype=object)
        return array.astype(object, copy=False).view(kind) if array.dtype.kind in "fO" else array

    return made


def _module(module: ModuleType, changed: dict[str, Any]) -> dict[int, Any]:
    """Stand-ins for a module, and for the functions that may have been imported from it."""
    unary = {name: _elementwise(vars(module)[name], UNARY[name], 1) for name in UNARY.keys() & vars(module).keys()}
    changed = unary | changed
    found = {id(getattr(module, name)): value for name, value in changed.items()}
    whole = type("Module", (SimpleNamespace,), {"__getattr__": lambda _, name: getattr(module, name)})
    return found | {id(module): whole(**changed)}


def _stand_ins(kind: type[np.ndarray], in_numpy: dict[str, Any], built_in: dict[str, Any]) -> StandIns:
    in_math: dict[str, Any] = {"pow": pow, "fsum": _for_symbols(math.fsum, sum)}
    in_numpy = in_numpy | {"maximum": _maximum, "minimum": _minimum, "where": _where, "heaviside": _heaviside}
    in_numpy |= {name: _object_constructor(getattr(np, name), kind) for name in _CONSTRUCTORS}
    for module, table in ((math, in_math), (np, in_numpy)):
        table["fmod"] = _for_symbols(module.fmod, np.frompyfunc(_fmod, 2, 1))
        for name, answer in (("isnan", False), ("isinf", False), ("isfinite", True)):
            table[name] = _constant_test(getattr(module, name), answer)
    in_special = {"expit": _for_symbols(special.expit, lambda x: 1 / (1 + _exp(-x)))}
    by_id = _module(special, in_special) | _module(math, in_math) | _module(np, in_numpy)

    def imported(*arguments: Any, **options: Any) -> Any:
        module = builtins.__import__(*arguments, **options)
        return by_id.get(id(module), module)

    return StandIns(MappingProxyType(by_id), MappingProxyType(built_in | {"__import__": imported}), kind)


NONE = StandIns(MappingProxyType({}), MappingProxyType({}), np.ndarray)
BASIC = _stand_ins(np.ndarray, {}, {})
FULL = _stand_ins(
    Array,
    {
        **{name: _object_constructor(getattr(np, name), Array) for name in _MORE_CONSTRUCTORS},
        "clip": _for_symbols(np.clip, _clip),
        "divide": _for_symbols(np.divide, _divide),
        "fmax": _elementwise(np.fmax, "max", 2),
        "fmin": _elementwise(np.fmin, "min", 2),
        "float64": _FloatStandIn,
        "isclose": _for_symbols(np.isclose, lambda a, b, rtol=1e-5, atol=1e-8: abs(a - b) <= atol + rtol * abs(b)),
        "isscalar": lambda value: isinstance(value, SymbolicNumber) or np.isscalar(value),
        "select": _select,
        "nan_to_num": _for_symbols(np.nan_to_num, lambda values, **_: values),
    },
    {"float": _FloatStandIn, "max": _extreme(max, _maximum), "min": _extreme(min, _minimum)},
)
