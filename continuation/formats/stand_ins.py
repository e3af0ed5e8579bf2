"""Versions of `math` and NumPy that take symbols, put into a copy of the user's function."""

import math
from collections.abc import Callable
from functools import partial
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from continuation.errors import InputError
from continuation.formats.symbols import UNARY, Symbol, formula_of


def for_symbols(function: Any, done: dict[int, dict[str, Any]]) -> Any:
    """A copy of a function in which `math` and NumPy's makers of arrays take symbols. So for those that it calls."""
    if isinstance(function, MethodType):
        return MethodType(for_symbols(function.__func__, done), function.__self__)
    if isinstance(function, partial):
        return partial(for_symbols(function.func, done), *function.args, **function.keywords)
    if not isinstance(function, FunctionType):
        return function
    if id(function.__globals__) not in done:
        names = done[id(function.__globals__)] = {}
        for name, value in function.__globals__.items():
            own = isinstance(value, FunctionType) and value.__globals__ is function.__globals__
            names[name] = for_symbols(value, done) if own else _STAND_INS.get(id(value), value)
    twin = FunctionType(
        function.__code__, done[id(function.__globals__)], None, function.__defaults__, function.__closure__
    )
    twin.__kwdefaults__ = function.__kwdefaults__
    return twin


def _elementwise(plain: Callable[..., Any], name: str, count: int) -> Callable[..., Any]:
    def one(*values: Any) -> Any:
        tapes = [value.tape for value in values if isinstance(value, Symbol)]
        return Symbol(tapes[0], tapes[0].apply(name, *map(formula_of, values))) if tapes else plain(*values)

    return lambda *values: np.frompyfunc(one, count, 1)(*values) if len(values) == count else plain(*values)


def _of_objects(make: Callable[..., Any]) -> Callable[..., Any]:
    def made(first: Any, *others: Any, **options: Any) -> Any:
        try:
            array = make(first, *others, **options)
        except InputError:
            return np.array(first, dtype=object)
        return array.astype(object) if array.dtype.kind == "f" else array

    return made


def _stand_in(module: ModuleType, changed: dict[str, Any]) -> dict[int, Any]:
    changed |= {name: _elementwise(vars(module)[name], UNARY[name], 1) for name in UNARY.keys() & vars(module).keys()}
    found = {id(getattr(module, name)): value for name, value in changed.items()}
    whole = type("Module", (SimpleNamespace,), {"__getattr__": lambda _, name: getattr(module, name)})
    return found | {id(module): whole(**changed)}


def _heaviside(x: Any, at_zero: Any) -> Any:
    return np.frompyfunc(lambda one, middle: 1.0 * (one > 0) + middle * (one == 0), 2, 1)(x, at_zero)


_MAKERS = ("zeros", "ones", "empty", "full", "array", "asarray")
_CHOICES = {"maximum": ("max", 2), "minimum": ("min", 2), "where": ("if", 3)}
_STAND_INS = _stand_in(math, {"pow": pow}) | _stand_in(
    np,
    {"heaviside": _heaviside}
    | {name: _of_objects(getattr(np, name)) for name in _MAKERS}
    | {name: _elementwise(getattr(np, name), *how) for name, how in _CHOICES.items()},
)
