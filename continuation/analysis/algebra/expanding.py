"""Graph nodes as polynomials. Each divisor and each root gets a variable of its own, with an equation that defines it.

So S*I/N is S*I*w, with w*N = 1. That equation also says that N is not zero. And I^1.5 is r^3, with r^2 = I.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from flint import fmpq_mpoly_ctx

from continuation.analysis.algebra.cases import OutOfReachError
from continuation.analysis.algebra.quotients import Poly, Quotient, Variable, composed, variables_of
from continuation.analysis.algebra.real_roots import as_rational
from continuation.analysis.algebra.signs import KnownSigns
from continuation.model.expressions.graph import Graph, Node, Op

_HIGHEST_ROOT = 100  # so an exponent may have two decimals
_HIGHEST_POWER = 1000
_VARIABLES_PER_NODE = 3  # room for the factors of a divisor
_FURTHER_VARIABLES = 16


class Expander:
    """It expands the `roots`, and any of their parts. `number` gives the fraction for a constant node.

    The `states` and then the `parameters` have the first variables. Where a root of a state is taken, the state is
    a power of its variable, so that I^1.5 keeps its slope at zero.
    """

    def __init__(
        self,
        graph: Graph,
        roots: Sequence[Node],
        states: Sequence[Node],
        parameters: Sequence[Node],
        number: Callable[[Node], Fraction],
    ) -> None:
        inputs = [*states, *parameters]
        self.graph, self.states, self.number = graph, states, number
        needed = graph.needed(roots)
        helped = sum(graph.nodes[node][0] in (Op.DIV, Op.POW, Op.SQRT) for node in needed)
        room = _VARIABLES_PER_NODE * (len(inputs) + helped) + _FURTHER_VARIABLES
        self.context = fmpq_mpoly_ctx.get(("x", room), "lex")
        self.used = len(inputs)
        self.definitions: dict[Variable, Poly] = {}  # the equation of each variable that is no input
        self.divisors: dict[Variable, Poly] = {}  # by the variable that is one over it
        self.radicals: dict[Node, Variable] = {}  # the variable that is a root of each base

        self.root_degrees: dict[Node, int] = {}
        for node in needed:
            op, base, _ = graph.nodes[node]
            if op in (Op.POW, Op.SQRT) and (degree := self._exponent(node).denominator) > 1:
                self.root_degrees[base] = math.lcm(self.root_degrees.get(base, 1), degree)
        if max(self.root_degrees.values(), default=1) > _HIGHEST_ROOT:
            raise OutOfReachError(f"an exponent is no fraction with a denominator of at most {_HIGHEST_ROOT}")
        self.radicals |= {node: k for k, node in enumerate(states) if node in self.root_degrees}
        self.known = {node: self.context.gen(k) for k, node in enumerate(inputs)}
        self.known |= {node: self.known[node] ** self.root_degrees[node] for node in self.radicals}

    def new_variable(self) -> Variable:
        if self.used == self.context.nvars():
            raise OutOfReachError("the rates have too many divisors")
        self.used += 1
        return self.used - 1

    def define(self, value: Poly) -> Poly:
        """A new variable that stands for a polynomial."""
        variable = self.new_variable()
        self.definitions[variable] = self.context.gen(variable) - value
        return self.context.gen(variable)

    def with_helpers(self, signs: KnownSigns) -> KnownSigns:
        """These signs, and as positive each helping variable that they keep from being negative."""
        signs = replace(signs, positive=signs.positive | set(self.radicals.values()))
        for variable, definition in self.definitions.items():
            if signs.of(definition.derivative(variable)) * signs.of(definition.subs({variable: 0})) < 0:
                signs = replace(signs, positive=signs.positive | {variable})
        return signs

    def polynomial(self, root: Node) -> Poly:
        for node in self.graph.needed([root]):
            if node not in self.known:
                self.known[node] = self._expanded(node)
        return self.known[root]

    def rational(self, polynomial: Poly) -> Quotient:
        """The same with its divisors and other helping variables written out. Only the roots stay."""
        values: dict[Variable, Quotient] = {}
        for variable, definition in self.definitions.items():
            if variable not in self.radicals.values():
                leading = definition.derivative(variable)
                values[variable] = composed(Quotient(-definition.subs({variable: 0}), leading), values)
        return composed(polynomial, values)

    def _expanded(self, node: Node) -> Poly:
        op, a, b = self.graph.nodes[node]
        known = self.known
        if op is Op.CONSTANT:
            return self.context.constant(as_rational(self.number(node)))
        if op in (Op.ADD, Op.SUB):
            return known[a] + known[b] if op is Op.ADD else known[a] - known[b]
        if op in (Op.MUL, Op.GATE):
            return known[a] * known[b]
        if op is Op.NEG:
            return -known[a]
        if op is Op.DIV:
            return known[a] * self._reciprocal(known[b])
        if op in (Op.POW, Op.SQRT):
            power = int(self._exponent(node) * self.root_degrees.get(a, 1))
            base = self._root_of(a) if a in self.root_degrees else known[a]
            return base**power if power >= 0 else self._reciprocal(base) ** -power
        raise OutOfReachError(f"a rate is not rational: it has {op.name.lower()}()")

    def _exponent(self, node: Node) -> Fraction:
        op, _, exponent = self.graph.nodes[node]
        if op is Op.SQRT:
            return Fraction(1, 2)
        if exponent not in self.graph.constants:
            raise OutOfReachError("a rate is not rational: an exponent is not constant")
        if abs(self.number(exponent)) > _HIGHEST_POWER:
            raise OutOfReachError(f"an exponent is above {_HIGHEST_POWER}")
        return self.number(exponent)

    def _root_of(self, base: Node) -> Poly:
        if base not in self.radicals:
            variable = self.radicals[base] = self.new_variable()
            self.definitions[variable] = self.context.gen(variable) ** self.root_degrees[base] - self.known[base]
        return self.context.gen(self.radicals[base])

    def _reciprocal(self, divisor: Poly) -> Poly:
        if divisor.is_zero():
            raise OutOfReachError("a rate divides by zero")
        scale, factors = divisor.factor()
        return math.prod((self._of_factor(factor) ** power for factor, power in factors), start=divisor**0 / scale)

    def _of_factor(self, factor: Poly) -> Poly:
        for variable, divisor in self.divisors.items():
            if factor == divisor:
                return self.context.gen(variable)
            if factor == self.context.gen(variable):
                return divisor
        variable = self.new_variable()
        self.divisors[variable] = factor
        self.definitions[variable] = self.context.gen(variable) * factor - 1
        return self.context.gen(variable)


def dependent_on(definitions: Mapping[Variable, Poly], sources: set[Variable]) -> set[Variable]:
    """The sources, and the variables that are defined by way of them."""
    found = set(sources)
    for variable, definition in definitions.items():
        if variables_of(definition) & found:
            found.add(variable)
    return found
