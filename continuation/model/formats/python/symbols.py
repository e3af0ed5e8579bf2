"""Symbols: numbers whose overloaded operators build a formula, and the tape that records their branches."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from continuation.common.errors import InputError
from continuation.model.formats.draft import Draft
from continuation.model.formats.formulas import COMPARISON, FormulaText, binary, call, logical_not, negative, numeral
from continuation.model.language.functions import FUNCTIONS

# The model file's name for each function of one argument, by its name in NumPy or `math`.
UNARY = {name: name for name, function in FUNCTIONS.items() if function.arguments == 1}
UNARY |= {f"arc{name[1:]}": name for name in UNARY if name[1:4] in ("sin", "cos", "tan")} | {"fabs": "abs"}

MAX_CONDITIONS = 100  # on one pass; more are taken for a loop that would never end

_ZERO = numeral(0)
_IDENTITIES = {"+": 0, "*": 1}

Term = tuple[str, FormulaText]  # of a sum, with its sign


class Tape:
    """The record of the passes through a function. In a pass, a condition is true unless `forced` says otherwise."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.forced: dict[FormulaText, bool] = {}
        self.new_conditions: list[FormulaText] = []  # the conditions of this pass that were not forced
        self.integers: list[FormulaText] = []  # what was wanted as a whole number: an index, a size or a key
        self._parts: dict[FormulaText, tuple[str, tuple[FormulaText, ...]]] = {}  # each one's operator and operands

    def decide(self, condition: FormulaText) -> bool:
        if condition not in self.forced and condition not in self.new_conditions:
            self.new_conditions.append(condition)
        if len(self.new_conditions) > MAX_CONDITIONS:
            raise InputError("a loop runs for as long as a state says; write its result as a formula")
        return self.forced.get(condition, True)

    def apply(self, name: str, *operands: FormulaText) -> FormulaText:
        """An operator, a function, or "neg"."""
        if name == "neg":
            formula = negative(*operands)
        elif name in ("and", "or") or not name.isidentifier():
            formula = binary(name, *operands)
        else:
            formula = call(name, *operands)
        formula = self.draft.shortened(formula)
        self._parts[formula] = name, operands
        return formula

    def either(self, condition: FormulaText, yes: FormulaText, no: FormulaText) -> FormulaText:
        """if(condition, yes, no), around only what differs, so that terms such as new infections stay apart."""
        if yes == no:
            return yes
        if_so, if_not = self._terms(yes), self._terms(no)
        alike = [sign for sign, _ in if_so] == [sign for sign, _ in if_not]
        if not alike and set(if_so) & set(if_not):
            return self._either_by_term(condition, if_so, if_not)
        name, ours = self._parts.get(yes, ("", ()))
        other, theirs = self._parts.get(no, ("", ()))
        if alike and name and name == other:
            return self.apply(name, *(self.either(condition, a, b) for a, b in zip(ours, theirs, strict=True)))
        return self.apply("if", condition, yes, no)

    def _terms(self, formula: FormulaText) -> list[Term]:
        found: list[Term] = []
        waiting = [("+", formula)]
        while waiting:
            sign, formula = waiting.pop()
            name, operands = self._parts.get(formula, ("", ()))
            opposite = "-" if sign == "+" else "+"
            if name == "neg":
                waiting.append((opposite, operands[0]))
            elif name in ("+", "-"):
                waiting += [(sign if name == "+" else opposite, operands[1]), (sign, operands[0])]
            elif formula.value != 0:
                found.append((sign, formula))
        return found

    def _either_by_term(self, condition: FormulaText, yes: list[Term], no: list[Term]) -> FormulaText:
        """The terms that two sums share stand as they are. Each of the others is zero on the other side."""
        terms = []
        rest = list(no)
        for sign, term in yes:
            if (sign, term) in rest:
                rest.remove((sign, term))
                terms.append((sign, term))
            else:
                terms.append((sign, self.apply("if", condition, term, _ZERO)))
        terms += [(sign, self.apply("if", condition, _ZERO, term)) for sign, term in rest]
        (sign, first), *later = terms
        total = first if sign == "+" else self.apply("neg", first)
        for sign, term in later:
            total = self.apply(sign, total, term)
        return total


def formula_of(value: Any) -> FormulaText:
    value = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if isinstance(value, SymbolicNumber):
        return value.formula
    if not isinstance(value, Real):
        raise InputError(f"expected a real number, not {value!r}")
    return numeral(float(value))


def _operator(sign: str, reflected: bool = False) -> Callable[["SymbolicNumber", Any], Any]:
    def apply(self: "SymbolicNumber", other: Any) -> Any:
        if sign == "*" and isinstance(other, list | tuple):  # as in [0]*n
            return self.__index__()
        if not isinstance(other, SymbolicNumber | Real | np.bool_):
            return NotImplemented
        a, b = (formula_of(other), self.formula) if reflected else (self.formula, formula_of(other))
        if sign in _IDENTITIES and _IDENTITIES[sign] in (a.value, b.value):  # x + 0 and x*1 are x
            return SymbolicNumber(self.tape, b if a.value == _IDENTITIES[sign] else a)
        return SymbolicNumber(self.tape, self.tape.apply(sign, a, b))

    return apply


class SymbolicNumber:
    """What the function gets in place of a float. Its truth value is decided by the tape."""

    def __init__(self, tape: Tape, formula: FormulaText) -> None:
        self.tape, self.formula = tape, formula

    __add__, __sub__, __mul__, __truediv__, __pow__, __and__, __or__ = map(_operator, [*"+-*/^", "and", "or"])
    __radd__, __rsub__, __rmul__, __rtruediv__, __rpow__ = (_operator(sign, True) for sign in "+-*/^")
    __rand__, __ror__ = (_operator(sign, True) for sign in ("and", "or"))
    __lt__, __le__, __gt__, __ge__ = map(_operator, ("<", "<=", ">", ">="))
    __eq__, __ne__ = map(_operator, ("==", "!="))
    __mod__, __rmod__ = _operator("mod"), _operator("mod", True)

    def __neg__(self) -> "SymbolicNumber":
        return SymbolicNumber(self.tape, self.tape.apply("neg", self.formula))

    def __floor__(self) -> "SymbolicNumber":
        return SymbolicNumber(self.tape, self.tape.apply("floor", self.formula))

    def __ceil__(self) -> "SymbolicNumber":
        return SymbolicNumber(self.tape, self.tape.apply("ceil", self.formula))

    def __floordiv__(self, other: Any) -> Any:
        return np.floor(self / other)

    def __rfloordiv__(self, other: Any) -> Any:
        return np.floor(other / self)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __pos__(self) -> "SymbolicNumber":
        return self

    def __abs__(self) -> "SymbolicNumber":
        return SymbolicNumber(self.tape, self.tape.apply("abs", self.formula))

    def __bool__(self) -> bool:
        return self.tape.decide(self.formula)

    def __invert__(self) -> "SymbolicNumber":
        return SymbolicNumber(self.tape, logical_not(self.formula))

    def __format__(self, _: str) -> str:
        return self.formula.text

    def __copy__(self) -> "SymbolicNumber":
        return SymbolicNumber(self.tape, self.formula)

    def __deepcopy__(self, _: Any) -> "SymbolicNumber":
        return self

    def __float__(self) -> float:
        raise InputError(
            f"a plain number is wanted here, but {self.formula.text} has to stay a formula. Use arithmetic and "
            "NumPy's elementary functions, with np.floor in place of int() or round(), and no interpolation, "
            "lookup or compiled code; and return a list"
        )

    def __index__(self, *_: Any) -> int:
        """Raises, as `float` does. The tape keeps a record, because NumPy replaces this error with its own."""
        self.tape.integers.append(self.formula)
        return int(float(self))

    def __int__(self) -> int:
        return int(bool(self)) if self.formula.level <= COMPARISON else self.__index__()

    __round__ = __trunc__ = __hash__ = __index__

    @property
    def value(self) -> "SymbolicNumber":
        """As lmfit's parameters have it."""
        return self

    def item(self) -> "SymbolicNumber":
        return self

    copy = conjugate = sum = item

    def __getattr__(self, name: str) -> Callable[[], "SymbolicNumber"]:
        """NumPy calls `x.exp()` for `np.exp(x)`."""
        if name not in UNARY:
            raise AttributeError(f"a symbol has no attribute '{name}'")
        return lambda: SymbolicNumber(self.tape, self.tape.apply(UNARY[name], self.formula))
