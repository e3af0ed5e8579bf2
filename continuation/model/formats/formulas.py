"""Formulas in the syntax of a model file, put together with no more brackets than they need."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from continuation.common.errors import InputError

LOGIC, COMPARISON, SUM, PRODUCT, POWER, ATOM = range(6)

_LEVELS = {"and": LOGIC, "or": LOGIC, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}


class Formula(NamedTuple):
    text: str
    level: int = ATOM  # how tightly it binds

    def within(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"

    @property
    def value(self) -> float | str:
        """As a table holds it: a plain number is a number."""
        try:
            return float(self.text) if self.text[-1].isdigit() and "_" not in self.text else self.text
        except ValueError:
            return self.text


def numeral(value: float) -> Formula:
    if not math.isfinite(value):
        raise InputError(f"{value} is not a finite number")
    return Formula(repr(float(value)).removesuffix(".0"), SUM if math.copysign(1, value) < 0 else ATOM)


def binary(sign: str, left: Formula, right: Formula) -> Formula:
    level = _LEVELS.get(sign, COMPARISON)
    first = left.within(level + (level not in (SUM, PRODUCT)))
    if level == PRODUCT and left.text.startswith("-") and " " not in left.text:
        return Formula(f"{left.text}{sign}{right.within(level + 1)}", SUM)
    return Formula(f"{first}{sign if level >= PRODUCT else f' {sign} '}{right.within(level + 1)}", level)


def negative(operand: Formula) -> Formula:
    return Formula(f"-{operand.within(PRODUCT)}", SUM)


def call(name: str, *arguments: Formula) -> Formula:
    return Formula(f"{name}({', '.join(argument.text for argument in arguments)})")


def denied(operand: Formula) -> Formula:
    return binary("==", operand, numeral(0))


def signed_sum(terms: Sequence[tuple[float, Formula]]) -> Formula:
    """Each term with its weight."""
    if len(terms) == 1 and terms[0][0] == 1:
        return terms[0][1]
    parts = [
        ("- " if weight < 0 else "+ ") + f"{numeral(abs(weight)).text}*" * (abs(weight) != 1) + term.within(PRODUCT)
        for weight, term in terms
    ]
    text = " ".join(parts) or "0"
    return Formula("-" + text[2:] if text.startswith("- ") else text.removeprefix("+ "), SUM)
