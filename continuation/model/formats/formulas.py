"""Formulas in the syntax of a model file, put together with no more brackets than they need."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from continuation.common.errors import InputError

LOGIC, COMPARISON, SUM, PRODUCT, POWER, ATOM = range(6)  # levels of precedence, from the loosest

_LEVELS = {"and": LOGIC, "or": LOGIC, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}


class FormulaText(NamedTuple):
    text: str
    level: int = ATOM  # the precedence of its outermost operator

    def within(self, level: int) -> str:
        """The text as an operand at this level of precedence: in brackets, if it binds more loosely."""
        return self.text if self.level >= level else f"({self.text})"

    @property
    def value(self) -> float | str:
        """The entry for a table of a model file: a float if the formula is a plain number, and otherwise the text."""
        try:
            return float(self.text) if self.text[-1].isdigit() and "_" not in self.text else self.text
        except ValueError:
            return self.text


def numeral(value: float) -> FormulaText:
    if not math.isfinite(value):
        raise InputError(f"{value} is not a finite number")
    return FormulaText(repr(float(value)).removesuffix(".0"), SUM if math.copysign(1, value) < 0 else ATOM)


def binary(sign: str, left: FormulaText, right: FormulaText) -> FormulaText:
    level = _LEVELS.get(sign, COMPARISON)
    first = left.within(level if level in (SUM, PRODUCT) else level + 1)  # only these associate to the left
    second = right.within(level + 1)
    if level == PRODUCT and left.text.startswith("-") and " " not in left.text:  # -a*b needs no brackets
        return FormulaText(f"{left.text}{sign}{second}", SUM)
    space = "" if level >= PRODUCT else " "
    return FormulaText(f"{first}{space}{sign}{space}{second}", level)


def negative(operand: FormulaText) -> FormulaText:
    return FormulaText(f"-{operand.within(PRODUCT)}", SUM)


def call(name: str, *arguments: FormulaText) -> FormulaText:
    return FormulaText(f"{name}({', '.join(argument.text for argument in arguments)})")


def logical_not(operand: FormulaText) -> FormulaText:
    return binary("==", operand, numeral(0))


def remainder(a: FormulaText, b: FormulaText, time: str) -> FormulaText:
    """With the sign of `a`, as in C and MathML. `time` is the name of the time, which is never negative."""
    return _signed(a, call("mod", _size(a, time), _size(b, time)), time)


def quotient(a: FormulaText, b: FormulaText, time: str) -> FormulaText:
    """Rounded towards zero."""
    return _signed(a, _signed(b, call("floor", binary("/", _size(a, time), _size(b, time))), time), time)


def _is_never_negative(formula: FormulaText, time: str) -> bool:
    """Whether it is made of the time and plain numbers alone, with no minus."""
    return bool(re.fullmatch(r"[\d.+*/() ]*", re.sub(rf"\b{time}\b", "", formula.text)))


def _size(formula: FormulaText, time: str) -> FormulaText:
    return formula if _is_never_negative(formula, time) else call("abs", formula)


def _signed(like: FormulaText, size: FormulaText, time: str) -> FormulaText:
    return size if _is_never_negative(like, time) else binary("*", call("sign", like), size)


def weighted_sum(terms: Sequence[tuple[float, FormulaText]]) -> FormulaText:
    """The sum of weight*formula over pairs (weight, formula)."""
    if len(terms) == 1 and terms[0][0] == 1:
        return terms[0][1]
    parts = []
    for weight, term in terms:
        sign = "-" if weight < 0 else "+"
        factor = "" if abs(weight) == 1 else f"{numeral(abs(weight)).text}*"
        parts.append(f"{sign} {factor}{term.within(PRODUCT)}")
    text = " ".join(parts) or "0"
    return FormulaText("-" + text[2:] if text.startswith("- ") else text.removeprefix("+ "), SUM)
