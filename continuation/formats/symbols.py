"""Numbers that write down what is done to them, for reading a Python function."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from continuation.errors import InputError
from continuation.formats.draft import Draft
from continuation.formats.formulas import Formula, binary, call, negative, numeral
from continuation.model.functions import FUNCTIONS

UNARY = {name: name for name, function in FUNCTIONS.items() if function.arguments == 1}
UNARY |= {f"arc{name[1:]}": name for name in UNARY if name[1:4] in ("sin", "cos", "tan")} | {"fabs": "abs"}


class Tape:
    """Passes through a function. Each takes the branches that it is told to, and after that the true ones."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.told: dict[Formula, bool] = {}
        self.met: list[Formula] = []  # the conditions of this pass that it was not told about
        self._parts: dict[Formula, tuple[str, tuple[Formula, ...]]] = {}

    def decide(self, condition: Formula) -> bool:
        if condition not in self.told and condition not in self.met:
            self.met.append(condition)
        if len(self.met) > 100:
            raise InputError("a loop runs for as long as a state says; write its result as a formula")
        return self.told.get(condition, True)

    def apply(self, name: str, *operands: Formula) -> Formula:
        """An operator, a function, or "neg"."""
        infix = name in ("and", "or") or not name.isidentifier()
        plain = negative(*operands) if name == "neg" else (binary if infix else call)(name, *operands)
        formula = self.draft.short(plain)
        self._parts[formula] = name, operands
        return formula

    def either(self, condition: Formula, yes: Formula, no: Formula) -> Formula:
        """The choice goes round only what differs, so that the terms of a rate, such as new infections, stay apart."""
        if yes == no:
            return yes
        (name, ours), (other, theirs) = (self._parts.get(one, ("", ())) for one in (yes, no))
        if name in ("+", "-") and ours[0] == no:
            other, theirs = name, (no, numeral(0))
        elif other in ("+", "-") and theirs[0] == yes:
            name, ours = other, (yes, numeral(0))
        if name and name == other:
            return self.apply(name, *(self.either(condition, a, b) for a, b in zip(ours, theirs, strict=True)))
        return self.apply("if", condition, yes, no)


def formula_of(value: Any) -> Formula:
    value = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if isinstance(value, Symbol):
        return value.formula
    if not isinstance(value, Real):
        raise InputError(f"expected a real number, not {value!r}")
    return numeral(float(value))


def _operator(sign: str, reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    def apply(self: "Symbol", other: Any) -> Any:
        if not isinstance(other, Symbol | Real | np.bool_):
            return NotImplemented
        a, b = (formula_of(other), self.formula) if reflected else (self.formula, formula_of(other))
        if sign in ("+", "*") and (sign == "*") in (a.value, b.value):
            return Symbol(self.tape, b if a.value == (sign == "*") else a)
        return Symbol(self.tape, self.tape.apply(sign, a, b))

    return apply


class Symbol:
    def __init__(self, tape: Tape, formula: Formula) -> None:
        self.tape, self.formula = tape, formula

    __add__, __sub__, __mul__, __truediv__, __pow__, __and__, __or__ = map(_operator, [*"+-*/^", "and", "or"])
    __radd__, __rsub__, __rmul__, __rtruediv__, __rpow__ = (_operator(sign, True) for sign in "+-*/^")
    __lt__, __le__, __gt__, __ge__ = map(_operator, ("<", "<=", ">", ">="))
    __eq__, __ne__ = map(_operator, ("==", "!="))

    def __neg__(self) -> "Symbol":
        return Symbol(self.tape, self.tape.apply("neg", self.formula))

    def __pos__(self) -> "Symbol":
        return self

    def __abs__(self) -> "Symbol":
        return Symbol(self.tape, self.tape.apply("abs", self.formula))

    def __bool__(self) -> bool:
        return self.tape.decide(self.formula)

    def __float__(self) -> float:
        raise InputError(
            f"a plain number is wanted here, but {self.formula.text} has to stay a formula. Use arithmetic and "
            "NumPy's elementary functions, with no float(), int(), rounding, interpolation or compiled code, and "
            "return a list"
        )

    __int__ = __index__ = __round__ = __floor__ = __float__

    def __getattr__(self, name: str) -> Callable[[], "Symbol"]:
        """NumPy calls `x.exp()` for `np.exp(x)`."""
        if name not in UNARY:
            raise AttributeError(name)
        return lambda: Symbol(self.tape, self.tape.apply(UNARY[name], self.formula))
