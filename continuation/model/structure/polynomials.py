"""Expressions multiplied out, with rational coefficients, so that terms which cancel do so exactly.

The variables are graph nodes, called atoms: states, parameters, numbers that are not whole, the divisors that are
sums, and the values of functions. Atoms with equal arguments are one atom, however they were typed.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from continuation.model.expressions.graph import Graph, Node, Op
from continuation.model.structure.intervals import ONLY_ZERO, Interval, intervals, product, reciprocal

Rational = int | Fraction
Monomial = tuple[tuple[Node, int], ...]  # atoms in increasing order, each with its power
Polynomial = dict[Monomial, Rational]  # no coefficient is zero

# A product of two sums with more terms than this is left whole. That can hide a cancellation, but not invent one.
MAX_PRODUCT_TERMS = 4_000
MAX_POWER = 8  # a higher power of a sum is left whole too
MAX_REDUCTIONS = 4  # each lowers by one the power of a state that stands over a sum


class _RewriteRule(NamedTuple):
    """How to remove a power of a state from a term over some divisor: multiply by `one`, which equals 1."""

    state: Node
    power: int
    one: Polynomial


class Expansion:
    """Multiplies out the expressions of a graph. The nodes in `given` lie in known intervals, which may be zero."""

    def __init__(self, graph: Graph, given: Mapping[Node, Interval], states: Iterable[Node]) -> None:
        self.graph, self._given, self._states = graph, given, set(states)
        self._known: dict[Node, Polynomial] = {}
        self._atoms: dict[object, Node] = {}
        self._rules: dict[Node, _RewriteRule] = {}  # by divisor

    def of(self, roots: Sequence[Node]) -> list[Polynomial]:
        for node, interval in intervals(self.graph, roots, self._given).items():
            if node not in self._known:
                self._known[node] = self._expand(node, interval)
        return [self._known[root] for root in roots]

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """In a normal form for quotients, in which S/N + I/N is 1 if N = S + I.

        For each divisor, its last state over it is rewritten by the others: I/N becomes 1 - S/N.
        """
        if not self._rules:
            return polynomial
        for _ in range(MAX_REDUCTIONS):
            result: Polynomial = {}
            for monomial, coefficient in polynomial.items():
                add_to(result, _rewritten(monomial, self._rules), coefficient)
            if result == polynomial:
                break
            polynomial = result
        return polynomial

    def _divisor(self, node: Node, terms: Polynomial) -> Node:
        """The atom that stands for a sum. A new one gets its rule."""
        key = frozenset(terms.items())
        if key not in self._atoms:
            self._atoms[key] = node
            if rule := self._rule(node, terms):
                self._rules[node] = rule
        return self._atoms[key]

    def _rule(self, divisor: Node, terms: Polynomial) -> _RewriteRule | None:
        """The rule for the last state that stands in only one of a divisor's terms, with a positive power."""
        holders: dict[Node, list[tuple[Monomial, int]]] = {}
        for monomial in terms:
            for atom, power in monomial:
                if atom in self._states:
                    holders.setdefault(atom, []).append((monomial, power))
        state = max((atom for atom, found in holders.items() if len(found) == 1 and found[0][1] > 0), default=None)
        if state is None:
            return None
        ((leading, power),) = holders[state]
        # The leading term is the divisor less the others.
        numerator = {monomial: -value for monomial, value in terms.items() if monomial != leading}
        numerator[((divisor, 1),)] = 1
        return _RewriteRule(state, power, multiply(numerator, _inverse(leading, terms[leading])))

    def _expand(self, node: Node, interval: Interval) -> Polynomial:
        op, a, b = self.graph.nodes[node]
        if interval == ONLY_ZERO:
            return {}
        if interval[0] == interval[1] and float(interval[0]).is_integer():
            return {(): int(interval[0])}
        if op is Op.CONSTANT or op is Op.INPUT:
            return _atom(node)
        first, second = self._known[a], self._known[b]
        if op is Op.ADD or op is Op.SUB:
            return add_to(dict(first), second, 1 if op is Op.ADD else -1)
        if op is Op.NEG:
            return add_to({}, first, -1)
        if op is Op.DIV:
            return multiply(first, self._reciprocal(b))
        if op is Op.MUL or op is Op.GATE:
            small = min(len(first), len(second)) == 1 or len(first) * len(second) <= MAX_PRODUCT_TERMS
            return multiply(first, second) if small else _atom(node)
        power = _whole_power(first, second) if op is Op.POW else None
        if power is not None:
            base = first if power >= 0 else self._reciprocal(a)
            result: Polynomial = {(): 1}
            for _ in range(abs(power)):
                result = multiply(result, base)
            return result
        if first == {(): 1} and op in (Op.POW, Op.SQRT, Op.LOG):
            return {} if op is Op.LOG else first
        if not first and op in (Op.EXP, Op.EXPM1, Op.LOG1P, Op.SIDE, Op.SQRT, Op.TANH):
            return {(): 1} if op is Op.EXP else {}
        arguments = frozenset(first.items()), frozenset(() if op is Op.SIDE else second.items())
        return _atom(self._atoms.setdefault((op, *arguments), node))

    def _reciprocal(self, node: Node) -> Polynomial:
        result: Polynomial = {(): 1}
        factors = [node]
        while factors:
            factor = factors.pop()
            terms = self._known[factor]
            op, a, b = self.graph.nodes[factor]
            if len(terms) == 1:
                result = multiply(result, _inverse(*next(iter(terms.items()))))
            elif op is Op.MUL and terms:
                factors += [a, b]
            else:
                result = multiply(result, {((self._divisor(factor, terms), -1),): 1})
        return result


def add_to(total: dict, more: Mapping, multiple: Rational = 1) -> dict:
    """Add a multiple of one sparse vector, such as a polynomial, to another, in place."""
    for key, value in more.items():
        if new := total.get(key, 0) + multiple * value:
            total[key] = new
        else:
            total.pop(key, None)
    return total


def atoms_of(polynomial: Polynomial) -> set[Node]:
    return {atom for monomial in polynomial for atom, _ in monomial}


def multiply(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) > len(second):
        first, second = second, first
    result: Polynomial = {}
    for factor, multiple in first.items():
        add_to(result, {_times(factor, monomial): value for monomial, value in second.items()}, multiple)
    return result


def quotient(numerator: Rational, denominator: Rational) -> Rational:
    """A whole number wherever it can be, since those are far quicker than fractions."""
    whole, remainder = divmod(numerator, denominator)
    return Fraction(numerator, denominator) if remainder else whole


def interval_of(monomial: Monomial, coefficient: Rational, atoms: Mapping[Node, Interval]) -> Interval:
    result = float(coefficient), float(coefficient)
    for atom, power in monomial:
        for _ in range(abs(power)):
            result = product(result, atoms[atom] if power > 0 else reciprocal(atoms[atom]))
    return result


def as_node(graph: Graph, polynomial: Polynomial) -> Node:
    terms = []
    for monomial, coefficient in polynomial.items():
        term = graph.constant(abs(float(coefficient)))
        for atom, power in sorted(monomial, key=lambda pair: pair[1] < 0):
            factor = graph.power(atom, graph.constant(abs(power)))
            term = graph.mul(term, factor) if power > 0 else graph.div(term, factor)
        terms.append(term if coefficient > 0 else graph.neg(term))
    return graph.total(terms)


def _atom(node: Node) -> Polynomial:
    return {((node, 1),): 1}


def _times(first: Monomial, second: Monomial) -> Monomial:
    if not first or not second:
        return first or second
    return tuple(sorted(add_to(dict(first), dict(second)).items()))


def _inverse(monomial: Monomial, coefficient: Rational) -> Polynomial:
    return {tuple((atom, -power) for atom, power in monomial): quotient(1, coefficient)}


def _whole_power(base: Polynomial, exponent: Polynomial) -> int | None:
    """The exponent, if it is a whole number that is small enough to multiply out."""
    power = exponent.get((), 0)
    if exponent.keys() <= {()} and isinstance(power, int) and abs(power) <= MAX_POWER:
        return power if len(base) ** abs(power) <= MAX_PRODUCT_TERMS else None
    return None


def _rewritten(monomial: Monomial, rules: Mapping[Node, _RewriteRule]) -> Polynomial:
    for atom, power in monomial:
        if power < 0 and atom in rules:
            state, needed, one = rules[atom]
            if dict(monomial).get(state, 0) >= needed:
                return multiply({monomial: 1}, one)
    return {monomial: 1}
