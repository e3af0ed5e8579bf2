"""The parser of expressions: text in, a syntax tree out. Nothing is evaluated here."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from continuation.common.errors import InputError

MAX_DEPTH = 60  # of nesting; each level takes several of Python's stack frames
_SHOWN_BEFORE, _SHOWN_AFTER = 60, 40  # characters on each side of a fault, in a message

TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"})
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "&&": "and", "&": "and", "||": "or", "|": "or"}
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|<=|>=|==|!=|&&|\|\||[-+*/^()\[\],<>&|≤≥≠])"
    r"|(?P<stray>\S))"
)
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class ExpressionError(Exception):
    """A fault at a character of an expression. Whoever knows the file adds the rest of the place."""

    def __init__(self, cause: str, column: int) -> None:
        super().__init__(cause)
        self.cause, self.column = cause, column


def pointing(text: str, error: ExpressionError) -> str:
    """The cause, and under it the expression with a mark at the fault."""
    start = max(0, error.column - _SHOWN_BEFORE)
    shown = text[start : error.column + _SHOWN_AFTER].replace("\n", " ").replace("\t", " ")
    return f"{error.cause}\n    {shown}\n    {' ' * (error.column - start)}^"


@contextmanager
def pointing_into(text: str) -> Iterator[None]:
    """Turn an ExpressionError about this text into an InputError that shows the place."""
    try:
        yield
    except ExpressionError as error:
        raise InputError(pointing(text, error)) from None


class Tree(NamedTuple):
    """A node of the syntax tree.

    kind        text                children
    number      its digits
    name        the name            its indices, if any
    call        function's name     the arguments
    operator    the sign or word    the operands; "+" and "*" take any number, "-" and "/" one
    for         the index           the term, then the group
    in          the index           the group
    """

    kind: str
    text: str
    column: int
    children: tuple["Tree", ...] = ()


def parse(text: str) -> Tree:
    """The syntax tree of an expression. A lone number may have a decimal comma."""
    if found := re.fullmatch(r"\s*[-+−]?(\d+),(\d+)([eE][-+]?\d+)?\s*", text):
        before, after = found[1], found[2]
        if len(after) == 3 and len(before) <= 3 and before[0] != "0":
            cause = f"the comma may mark decimals or thousands; write {before}.{after} or {before}{after}"
            raise ExpressionError(cause, found.end(1))
        text = text.replace(",", ".")
    parser = _ExpressionParser(text)
    if parser.next.kind == "end":
        raise ExpressionError("the expression is empty", 0)
    tree = parser.expression()
    parser.expect("")
    return tree


def _tokens(text: str) -> list[Tree]:
    tokens = []
    for match in _TOKEN.finditer(text.translate(TYPESET).rstrip()):
        kind = str(match.lastgroup)
        word, column = match[kind], match.start(kind)
        if kind == "stray":
            advice = "; write == to compare" if word == "=" else ""
            raise ExpressionError(f"unexpected character {word!r}{advice}", column)
        tokens.append(Tree(kind, _SPELLINGS.get(word, word), column))
    return [*tokens, Tree("end", "", len(text.rstrip()))]


class _ExpressionParser:
    """Recursive descent, from the loosest binding to the tightest.

    Words such as `if` and `in` are keywords only where an operator may stand, so any identifier is a name.
    """

    def __init__(self, text: str) -> None:
        self.tokens = _tokens(text)
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Tree:
        return self.tokens[self.position]

    def take(self) -> Tree:
        self.position += 1
        return self.tokens[self.position - 1]

    def accept(self, text: str) -> bool:
        found = self.next.text == text
        if found:
            self.position += 1
        return found

    def expect(self, text: str) -> None:
        found, before = self.next, self.tokens[self.position - 1]
        if self.accept(text):
            return
        if found.kind in ("name", "number") or found.text == "(":
            product = f"{before.text}*{found.text}"
            raise ExpressionError(f"an operator is missing; for a product write {product}", found.column)
        if text:
            raise ExpressionError(f"expected '{text}' but found {_described(found)}", found.column)
        advice = "; a decimal mark is a point" if found.text == "," and before.kind == "number" else ""
        raise ExpressionError(f"unexpected {_described(found)}{advice}", found.column)

    def nested(self, read: Callable[[], Tree]) -> Tree:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ExpressionError(f"the expression is nested more than {MAX_DEPTH} deep", self.next.column)
        tree = read()
        self.depth -= 1
        return tree

    def expression(self) -> Tree:
        value = self.chain("or", "", lambda: self.chain("and", "", self.comparison))
        if not self.accept("if"):
            return value
        condition = self.nested(self.expression)
        self.expect("else")
        return Tree("call", "if", value.column, (condition, value, self.nested(self.expression)))

    def chain(self, sign: str, inverse: str, operand: Callable[[], Tree]) -> Tree:
        """`a + b - c` as one flat node, so that a long sum does not make a deep tree."""
        parts = [operand()]
        while self.next.kind != "end" and self.next.text in (sign, inverse):
            token, part = self.take(), operand()
            parts.append(part if token.text == sign else Tree("operator", inverse, token.column, (part,)))
        return parts[0] if len(parts) == 1 else Tree("operator", sign, parts[0].column, tuple(parts))

    def comparison(self) -> Tree:
        if self.next.text == "not":
            after = self.tokens[self.position + 1]
            if after.kind in ("name", "number") or after.text == "(":
                return Tree("operator", "not", self.take().column, (self.nested(self.comparison),))
        left = self.sum()
        tests = []  # a < b < c is a < b and b < c
        while self.next.text in _COMPARISONS:
            token, right = self.take(), self.sum()
            tests.append(Tree("operator", token.text, token.column, (left, right)))
            left = right
        return Tree("operator", "and", tests[0].column, tuple(tests)) if tests else left

    def sum(self) -> Tree:
        return self.chain("+", "-", lambda: self.chain("*", "/", self.power))

    def power(self) -> Tree:
        if self.accept("+"):
            return self.nested(self.power)
        if self.next.text == "-":
            return Tree("operator", "-", self.take().column, (self.nested(self.power),))
        base = self.atom()
        if self.next.text == "^":
            return Tree("operator", "^", self.take().column, (base, self.nested(self.power)))
        return base

    def atom(self) -> Tree:
        token = self.take()
        if token.kind == "number":
            return token
        if token.kind == "name":
            if self.accept("("):
                return token._replace(kind="call", children=self.arguments(")"))
            indices: tuple[Tree, ...] = ()
            while self.accept("["):
                indices += self.arguments("]")
            return token._replace(children=indices)
        if token.text == "(":
            inner = self.nested(self.expression)
            self.expect(")")
            return inner
        raise ExpressionError(f"expected a number, a name or '(' but found {_described(token)}", token.column)

    def arguments(self, closing: str) -> tuple[Tree, ...]:
        found = [self.nested(self.argument)]
        while self.accept(","):
            found.append(self.nested(self.argument))
        self.expect(closing)
        return tuple(found)

    def argument(self) -> Tree:
        tree = self.expression()
        if tree.kind == "name" and self.accept("in"):
            return Tree("in", tree.text, tree.column, (self.word(),))
        if self.accept("for"):
            index = self.word()
            self.expect("in")
            return Tree("for", index.text, index.column, (tree, self.word()))
        return tree

    def word(self) -> Tree:
        if self.next.kind != "name":
            raise ExpressionError(f"expected a name but found {_described(self.next)}", self.next.column)
        return self.take()


def _described(token: Tree) -> str:
    return "the end" if token.kind == "end" else f"'{token.text}'"
