"""Graph nodes as SymPy expressions, and those as text. SymPy's parser is never used, since it executes its input."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from continuation.common.latex_text import symbol_latex
from continuation.model.expressions.graph import NEGLIGIBLE, STEPWISE, Graph, Node, Op

Expression = Any

_MAX_DENOMINATOR = 10_000  # of a simple fraction
_ROUNDING = 1e-14  # the relative error of a fraction that is written to 15 digits is below this


def exact(value: float) -> Expression:
    """The decimal that the user most likely typed, or the simple fraction that it rounds."""
    decimal = sympy.Rational(f"{value:.15g}")
    simple = decimal.limit_denominator(_MAX_DENOMINATOR)
    return simple if abs(simple - decimal) <= _ROUNDING * abs(decimal) else decimal


def expressions(
    graph: Graph, roots: Sequence[Node], symbols: Mapping[Node, Expression], near: Mapping[Node, float]
) -> list[Expression]:
    """Each input is replaced as `symbols` says. Each kink takes the side that it has at the values `near`."""
    nodes = graph.needed(roots)
    numbers = dict(zip(nodes, graph.evaluate(nodes, near), strict=True))
    known: dict[Node, Expression] = {}
    for node in nodes:
        op, a, b = graph.nodes[node]
        if op is Op.CONSTANT:
            known[node] = exact(0.0 if graph.constants[node] == NEGLIGIBLE else graph.constants[node])
        elif op is Op.INPUT:
            known[node] = symbols.get(node, sympy.S.Zero)
        elif op in STEPWISE:
            known[node] = sympy.Integer(int(numbers[node]))
        elif op is Op.GATE and known[a] == 0:
            known[node] = sympy.S.Zero
        elif op in _SYMPY:
            known[node] = _SYMPY[op](known[a], known[b])
        else:
            known[node] = getattr(sympy, op.name.lower())(known[a])
    return [known[root] for root in roots]


_SYMPY = {
    Op.NEG: lambda a, _: -a,
    Op.EXPM1: lambda a, _: sympy.exp(a) - 1,
    Op.LOG1P: lambda a, _: sympy.log(1 + a),
    Op.ADD: sympy.Add,
    Op.SUB: lambda a, b: a - b,
    Op.MUL: sympy.Mul,
    Op.GATE: sympy.Mul,
    Op.DIV: lambda a, b: a / b,
    Op.POW: sympy.Pow,
}


def written(formula: Expression) -> tuple[str, str]:
    """As a model file would have it, and as LaTeX. In text, S* is bracketed so that S*I stays a product."""
    symbols = formula.free_symbols
    text = _ModelPrinter().doprint(formula).replace("**", "^").replace("Max(", "max(")
    return text, sympy.latex(formula, symbol_names={symbol: symbol_latex(symbol.name) for symbol in symbols})


class _ModelPrinter(sympy.StrPrinter):
    def _print_Symbol(self, symbol: Expression) -> str:
        return f"({symbol.name})" if symbol.name.endswith("*") else str(symbol.name)

    def _print_Exp1(self, number: Expression) -> str:
        return "exp(1)"
