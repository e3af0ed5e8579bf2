"""XPPAUT's formulas, which bind in their own way: 2^3^2 is 64, and 2*3>4 is 2*(3>4)."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from continuation.common.errors import InputError, suggestion
from continuation.model.formats.draft import MAX_STEPS, Draft, names_in
from continuation.model.formats.formulas import (
    FormulaText,
    binary,
    call,
    logical_not,
    negative,
    numeral,
    remainder,
    weighted_sum,
)
from continuation.model.language.functions import FUNCTIONS
from continuation.model.language.syntax import MAX_DEPTH, TYPESET

VOLTERRA_INTEGRAL = re.compile(r"\bint\s*[\[{]", re.IGNORECASE)

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|i'|[^\W\d]\w*|\*\*|[<>=!]=|\S", re.IGNORECASE)
_PRECEDENCE = (("+", "-", "|"), ("*", "/", "&"), ("^", "**", "<", ">", "<=", ">=", "==", "!="))
_SUMS, _PRODUCTS, _POWERS = range(len(_PRECEDENCE))
_OPERATORS = {"|": "or", "&": "and", "**": "^"}
_UNSUPPORTED = {
    **dict.fromkeys(("besselj", "bessely", "besseli"), "is a special function"),
    **dict.fromkeys(("hom_bcs", "set"), "reaches into XPPAUT's own arrays"),
}
_RANDOM = {"ran": 1, "normal": 2, "poisson": 1}  # with their numbers of arguments


# Functions that model files lack: each with its number of arguments, and why it is taken of constants only.
_CONSTANTS_ONLY: dict[str, tuple[Callable[..., float], int, str]] = {
    "atan2": (math.atan2, 2, "jumps"),
    **{name: (getattr(math, name), 1, "is a special function") for name in ("erf", "erfc", "lgamma")},
}


class XppFunction(NamedTuple):
    arguments: list[str]
    body: str


class XppScope(NamedTuple):
    """The names that a formula may use, all in lower case, since XPPAUT ignores letter case."""

    spellings: dict[str, str]  # every parameter, state and fixed quantity, as it was declared
    functions: dict[str, XppFunction]
    rows: list[list[str]]  # the parameters, the states and the fixed quantities, in the order that `shift` counts
    inlined: dict[str, str]  # the names that are replaced by their formulas
    arrays: dict[str, Callable[[FormulaText], FormulaText]]  # tables and special sums, which are called with an index
    noises: list[str]  # the Wiener processes
    random: Callable[[str, FormulaText], FormulaText]  # what stands for a random number, from its name and its mean
    signed: set[str]  # the names that may well be negative: all but those of positive parameters
    just_set: dict[str, FormulaText]  # within a `global`: the new values of states

    def meaning(self, name: str, draft: Draft) -> FormulaText:
        """The formula for a declared name."""
        if name in self.just_set:
            return self.just_set[name]
        if name in self.inlined:
            return translate(self.inlined[name], draft, self, {})
        return (
            self.random(self.spellings[name], numeral(0)) if name in self.noises else FormulaText(self.spellings[name])
        )

    def shifted(self, first: str, steps: int, draft: Draft) -> FormulaText:
        """XPPAUT's `shift`: the formula for the name that was declared so many places after `first`."""
        row = next((row for row in self.rows if first in row), [])
        place = row.index(first) + steps if row else -1
        if not 0 <= place < len(row):
            raise InputError(f"shift({self.spellings.get(first, first)}, {steps}) leads to no name of the same kind")
        return self.meaning(row[place], draft)


def translate(text: str, draft: Draft, scope: XppScope, given: Mapping[str, FormulaText]) -> FormulaText:
    """An XPPAUT formula in the syntax of a model file. `given` holds a function's arguments."""
    if VOLTERRA_INTEGRAL.search(text):
        raise InputError("a Volterra integral equation (int) is not supported")
    parser = _XppFormulaParser(text, draft, scope, given)
    formula = parser.expression()
    parser.expect("")
    return formula


class _XppFormulaParser:
    """Recursive descent, with one level of `expression` for each row of _PRECEDENCE."""

    def __init__(self, text: str, draft: Draft, scope: XppScope, given: Mapping[str, FormulaText]) -> None:
        self.tokens = [*_TOKEN.findall(text.translate(TYPESET).lower()), ""]
        self.draft, self.scope, self.given = draft, scope, dict(given)
        self.position = self.depth = 0

    def take(self) -> str:
        self.position += 1
        return self.tokens[min(self.position, len(self.tokens)) - 1]

    def accept(self, *tokens: str) -> str | None:
        return self.take() if self.tokens[self.position] in tokens else None

    def expect(self, token: str) -> None:
        before, found = self.tokens[self.position - 1], self.take()
        if found != token:
            if re.match(r"[\w(]", found) and token in ("", ")"):
                raise InputError(f"an operator is missing; for a product write {before}*{found}")
            raise InputError(f"expected {_shown(token)} but found {_shown(found)}")

    def expression(self, level: int = _SUMS) -> FormulaText:
        if level == len(_PRECEDENCE):
            return self.atom()
        if level == _PRODUCTS and self.accept("-"):
            return self.nested(lambda: negative(self.expression(_PRODUCTS)))
        if level == _PRODUCTS and self.accept("+"):
            return self.nested(lambda: self.expression(_PRODUCTS))
        formula = self.expression(level + 1)
        while sign := self.accept(*_PRECEDENCE[level]):
            formula = self.draft.shortened(binary(_OPERATORS.get(sign, sign), formula, self.expression(level + 1)))
        return formula

    def nested(self, read: Callable[[], FormulaText]) -> FormulaText:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"the formula is nested more than {MAX_DEPTH} deep")
        formula = self.draft.shortened(read())
        self.depth -= 1
        return formula

    def arguments(self) -> list[FormulaText]:
        self.expect("(")
        found = [self.nested(self.expression)]
        while self.accept(","):
            found.append(self.nested(self.expression))
        self.expect(")")
        return found

    def exactly(self, name: str, count: int) -> list[FormulaText]:
        """The arguments of the function `name`, which must be `count` in number."""
        found = self.arguments()
        if len(found) != count:
            noun = "arguments" if count > 1 else "argument"
            raise InputError(f"{name} takes {count} {noun}, not {len(found)}")
        return found

    def atom(self) -> FormulaText:
        if self.tokens[self.position] == "(":
            return self.exactly("a bracket", 1)[0]
        token = self.take()
        if token == "-":
            return self.nested(lambda: negative(self.expression(_POWERS)))
        if re.match(r"\.?\d", token):
            return numeral(float(token))
        if not re.match(r"\w", token):
            raise InputError(f"expected a number, a name or '(' but found {_shown(token)}")
        if self.tokens[self.position] == "(":
            return self.function(token)
        if token in self.given:
            return self.given[token]
        if token in self.scope.spellings:
            return self.scope.meaning(token, self.draft)
        if token == "t":
            return self.draft.time()
        if token == "pi":
            return FormulaText("pi")
        raise InputError(f"unknown name '{token}'{suggestion(token, self.scope.spellings.values())}")

    def function(self, name: str) -> FormulaText:
        if name in self.scope.functions:
            parameters, body = self.scope.functions[name]
            given = dict(zip(parameters, self.exactly(name, len(parameters)), strict=True))
            return translate(body, self.draft, self.scope, given)
        if name in self.scope.arrays:
            return self.scope.arrays[name](*self.exactly(name, 1))
        if name == "if":
            parts = self.exactly(name, 1)
            for word in ("then", "else"):
                self.expect(word)
                parts += self.exactly(word, 1)
            return call("if", *parts)
        if name == "heav":
            return binary(">=", self.exactly(name, 1)[0], numeral(0))
        if name == "flr":
            return call("floor", *self.exactly(name, 1))
        if name == "mod":
            return self.modulo(*self.exactly(name, 2))
        if name == "not":
            return logical_not(self.exactly(name, 1)[0])
        if name == "sum":
            return self.sum()
        if name in ("shift", "ishift"):
            return self.shifted(name, 2)[0]
        if name == "del_shft":
            return call("delay", *self.shifted(name, 3))
        if name in _RANDOM:
            first = self.exactly(name, _RANDOM[name])[0]
            return self.scope.random(name, binary("/", first, numeral(2)) if name == "ran" else first)
        if name in _CONSTANTS_ONLY:
            function, count, fault = _CONSTANTS_ONLY[name]
            refusal = f"the function {name} is not supported, unless its arguments are constant: it {fault}"
            return self.draft.computed(name, function, self.exactly(name, count), refusal)
        if name in _UNSUPPORTED:
            raise InputError(f"the function {name} is not supported: it {_UNSUPPORTED[name]}")
        if name in FUNCTIONS or name == "delay":
            return call(name, *self.arguments())
        if name in self.scope.spellings:
            raise InputError(f"'{name}' is not a function; for a product write {name}*(")
        raise InputError(f"unknown function '{name}'{suggestion(name, [*self.scope.functions, *FUNCTIONS, 'heav'])}")

    def modulo(self, a: FormulaText, divisor: FormulaText) -> FormulaText:
        """XPPAUT adds the divisor to a negative remainder. For a positive divisor, that is the mod of model files."""
        if "-" not in divisor.text and self.scope.signed.isdisjoint(names_in(divisor.text)):
            return call("mod", a, divisor)
        rest = self.draft.shortened(remainder(a, divisor, self.draft.time_name))
        return binary("+", rest, binary("*", divisor, binary("<", rest, numeral(0))))

    def sum(self) -> FormulaText:
        """sum(first, last)of(term). The term is parsed again for each value of i', and once if there is none."""
        first, last = (self.integer(limit, "a limit of sum") for limit in self.exactly("sum", 2))
        self.expect("of")
        if last - first > MAX_STEPS:
            raise InputError(f"this sum needs more than {MAX_STEPS:,} operations")
        start, terms = self.position, []
        for index in range(first, max(first, last) + 1):
            self.position = start
            self.given["i'"] = numeral(index)
            terms.append((1.0, self.exactly("of", 1)[0]))
        return self.draft.shortened(weighted_sum(terms if first <= last else []))

    def shifted(self, name: str, count: int) -> list[FormulaText]:
        """The arguments of a shift, with what it leads to in place of the first two."""
        token = self.tokens[min(self.position + 1, len(self.tokens) - 1)]
        first, steps, *rest = self.exactly(name, count)
        start = token if token in self.scope.inlined and token not in self.given else first.text.lower()
        return [self.scope.shifted(start, self.integer(steps, "the distance of a shift"), self.draft), *rest]

    def integer(self, formula: FormulaText, what: str) -> int:
        return int(self.draft.constant(formula, f"{what} that is not constant is not supported"))


def _shown(token: str) -> str:
    return f"'{token}'" if token else "the end"
