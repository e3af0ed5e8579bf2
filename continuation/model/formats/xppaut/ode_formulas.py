"""XPPAUT's formulas, which bind in their own way: 2^3^2 is 64, and 2*3>4 is 2*(3>4)."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from continuation.common.errors import InputError, suggestion
from continuation.model.formats.draft import MAX_STEPS, Draft
from continuation.model.formats.formulas import Formula, binary, call, denied, negative, numeral, signed_sum
from continuation.model.language.functions import FUNCTIONS
from continuation.model.language.syntax import MAX_DEPTH, TYPESET

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|i'|[^\W\d]\w*|\*\*|[<>=!]=|\S", re.IGNORECASE)
_BINDING = (("+", "-", "|"), ("*", "/", "&"), ("^", "**", "<", ">", "<=", ">=", "==", "!="))
_SPELLINGS = {"|": "or", "&": "and", "**": "^"}
_UNSUPPORTED = {
    **dict.fromkeys(("besselj", "bessely", "besseli"), "is a special function"),
    **dict.fromkeys(("hom_bcs", "set"), "reaches into XPPAUT's own arrays"),
}
_RANDOM = {"ran": 1, "normal": 2, "poisson": 1}  # with their numbers of arguments
# Functions that model files lack: each with its number of arguments, and why it is taken of constants only.
_OF_CONSTANTS: dict[str, tuple[Callable[..., float], int, str]] = {
    "mod": (lambda a, b: math.fmod(a, b) + b * (math.fmod(a, b) < 0), 2, "jumps"),
    "flr": (math.floor, 1, "jumps"),
    "ceil": (math.ceil, 1, "jumps"),
    "atan2": (math.atan2, 2, "jumps"),
    **{name: (getattr(math, name), 1, "is a special function") for name in ("erf", "erfc", "lgamma")},
}


class Function(NamedTuple):
    arguments: list[str]
    body: str


class Names(NamedTuple):
    """All by their lower case."""

    spelt: dict[str, str]  # every parameter, state and fixed quantity, as it was declared
    functions: dict[str, Function]
    rows: list[list[str]]  # the parameters, the states and the fixed quantities, in the order that `shift` counts
    written_in: dict[str, str]  # the names that are replaced by their formulas
    arrays: dict[str, Callable[[Formula], Formula]]  # tables and special sums, which are called with an index
    noises: list[str]  # the Wiener processes
    random: Callable[[str, Formula], Formula]  # what stands for a random number, from its name and its mean

    def meaning(self, name: str, draft: Draft) -> Formula:
        """Of a name that is declared."""
        if name in self.written_in:
            return translate(self.written_in[name], draft, self, {})
        return self.random(self.spelt[name], numeral(0)) if name in self.noises else Formula(self.spelt[name])

    def shifted(self, first: str, steps: int, draft: Draft) -> Formula:
        """What was declared so many places after a name."""
        row = next((row for row in self.rows if first in row), [])
        place = row.index(first) + steps if row else -1
        if not 0 <= place < len(row):
            raise InputError(f"shift({self.spelt.get(first, first)}, {steps}) leads to no name of the same kind")
        return self.meaning(row[place], draft)


def translate(text: str, draft: Draft, names: Names, given: Mapping[str, Formula]) -> Formula:
    """`given` holds a function's arguments."""
    if re.search(r"\bint\s*[\[{]", text, re.IGNORECASE):
        raise InputError("a Volterra integral equation (int) is not supported")
    reader = _Reader(text, draft, names, given)
    formula = reader.chain(0)
    reader.expect("")
    return formula


class _Reader:
    def __init__(self, text: str, draft: Draft, names: Names, given: Mapping[str, Formula]) -> None:
        self.tokens = [*_TOKEN.findall(text.translate(TYPESET).lower()), ""]
        self.draft, self.names, self.given = draft, names, dict(given)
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

    def chain(self, level: int) -> Formula:
        if level == len(_BINDING):
            return self.atom()
        if level == 1 and (sign := self.accept("-", "+")):
            return self.nested(lambda: (negative if sign == "-" else _same)(self.chain(1)))
        formula = self.chain(level + 1)
        while sign := self.accept(*_BINDING[level]):
            formula = self.draft.short(binary(_SPELLINGS.get(sign, sign), formula, self.chain(level + 1)))
        return formula

    def nested(self, read: Callable[[], Formula]) -> Formula:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"the formula is nested more than {MAX_DEPTH} deep")
        formula = self.draft.short(read())
        self.depth -= 1
        return formula

    def arguments(self) -> list[Formula]:
        self.expect("(")
        found = [self.nested(lambda: self.chain(0))]
        while self.accept(","):
            found.append(self.nested(lambda: self.chain(0)))
        self.expect(")")
        return found

    def exactly(self, name: str, count: int) -> list[Formula]:
        if len(found := self.arguments()) != count:
            raise InputError(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(found)}")
        return found

    def atom(self) -> Formula:
        if self.tokens[self.position] == "(":
            return self.exactly("a bracket", 1)[0]
        token = self.take()
        if token == "-":
            return self.nested(lambda: negative(self.chain(2)))
        if re.match(r"\.?\d", token):
            return numeral(float(token))
        if not re.match(r"\w", token):
            raise InputError(f"expected a number, a name or '(' but found {_shown(token)}")
        if self.tokens[self.position] == "(":
            return self.function(token)
        if token in self.given:
            return self.given[token]
        if token in self.names.spelt:
            return self.names.meaning(token, self.draft)
        if token in ("t", "pi"):
            return self.draft.time() if token == "t" else Formula("pi")
        raise InputError(f"unknown name '{token}'{suggestion(token, self.names.spelt.values())}")

    def function(self, name: str) -> Formula:
        if name in self.names.functions:
            own, body = self.names.functions[name]
            return translate(body, self.draft, self.names, dict(zip(own, self.exactly(name, len(own)), strict=True)))
        if name in self.names.arrays:
            return self.names.arrays[name](*self.exactly(name, 1))
        if name == "if":
            parts = self.exactly(name, 1)
            for word in ("then", "else"):
                self.expect(word)
                parts += self.exactly(word, 1)
            return call("if", *parts)
        if name == "heav":
            return binary(">=", self.exactly(name, 1)[0], numeral(0))
        if name == "not":
            return denied(self.exactly(name, 1)[0])
        if name == "sum":
            return self.sum()
        if name in ("shift", "ishift"):
            return self.shifted(name, 2)[0]
        if name == "del_shft":
            return call("delay", *self.shifted(name, 3))
        if name in _RANDOM:
            first = self.exactly(name, _RANDOM[name])[0]
            return self.names.random(name, binary("/", first, numeral(2)) if name == "ran" else first)
        if name in _OF_CONSTANTS:
            function, count, fault = _OF_CONSTANTS[name]
            refusal = f"the function {name} is not supported, unless its arguments are constant: it {fault}"
            return self.draft.computed(name, function, self.exactly(name, count), refusal)
        if name in _UNSUPPORTED:
            raise InputError(f"the function {name} is not supported: it {_UNSUPPORTED[name]}")
        if name in FUNCTIONS or name == "delay":
            return call(name, *self.arguments())
        if name in self.names.spelt:
            raise InputError(f"'{name}' is not a function; for a product write {name}*(")
        raise InputError(f"unknown function '{name}'{suggestion(name, [*self.names.functions, *FUNCTIONS, 'heav'])}")

    def sum(self) -> Formula:
        first, last = (self.whole(limit, "a limit of sum") for limit in self.exactly("sum", 2))
        self.expect("of")
        if last - first > MAX_STEPS:
            raise InputError(f"this sum needs more than {MAX_STEPS:,} operations")
        start, terms = self.position, []
        for index in range(first, max(first, last) + 1):
            self.position, self.given["i'"] = start, numeral(index)
            terms.append((1.0, self.exactly("of", 1)[0]))
        return self.draft.short(signed_sum(terms if first <= last else []))

    def shifted(self, name: str, count: int) -> list[Formula]:
        """The arguments of a shift, with what it leads to in place of the first two."""
        token = self.tokens[min(self.position + 1, len(self.tokens) - 1)]
        first, steps, *rest = self.exactly(name, count)
        start = token if token in self.names.written_in and token not in self.given else first.text.lower()
        return [self.names.shifted(start, self.whole(steps, "the distance of a shift"), self.draft), *rest]

    def whole(self, formula: Formula, what: str) -> int:
        return int(self.draft.constant(formula, f"{what} that is not constant is not supported"))


def _same(formula: Formula) -> Formula:
    return formula


def _shown(token: str) -> str:
    return f"'{token}'" if token else "the end"
