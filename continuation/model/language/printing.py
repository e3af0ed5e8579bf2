"""Graph nodes as text, in the model's precedence names."""

import math

from continuation.model.expressions.graph import ONE, Node, Op
from continuation.model.language.system import System

_LONGEST = 200  # characters, roughly, after which an expression is cut short
_DEEPEST = 100  # levels of nesting; it keeps the recursion within Python's limit

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # precedences, from the loosest
_MULTIPLES_OF_PI = {math.pi: "pi"} | {k * math.pi: f"{k}*pi" for k in range(2, 13)}  # as seasons are written
_SIGNS = {Op.ADD: " + ", Op.SUB: " - ", Op.MUL: "*", Op.DIV: "/", Op.GATE: "*"}


def written(system: System, node: Node, longest: int = _LONGEST) -> str:
    """The expression, with named parts by name and an ellipsis where it is too long."""
    return all_written(system, [node], longest)[0]


def all_written(system: System, nodes: list[Node], longest: int = _LONGEST) -> list[str]:
    printer = _ExpressionPrinter(system)
    return [printer.whole(node, longest) for node in nodes]


class _ExpressionPrinter:
    def __init__(self, system: System) -> None:
        self.graph = system.graph
        self.room = self.depth = 0
        plain = self.graph.constants.keys() | self.graph.inputs.keys()
        self.names = {node: name for name, node in system.named.items() if node not in plain} | self.graph.inputs
        self.names[system.time] = "time" if "t" in system.scope.symbols else "t"
        self.multiples_of_pi = {} if "pi" in system.parameters | system.states | system.named else _MULTIPLES_OF_PI

    def whole(self, node: Node, longest: int) -> str:
        self.room = longest
        return self.text(node, _SUM)

    def text(self, node: Node, binding: int) -> str:
        """In brackets, if its precedence is below `binding`."""
        if self.room <= 0 or self.depth > _DEEPEST:
            return "..."
        self.depth += 1
        text, precedence = self._bare(node)
        self.depth -= 1
        return text if precedence >= binding else f"({text})"

    def _bare(self, node: Node) -> tuple[str, int]:
        graph = self.graph
        op, a, b = graph.nodes[node]
        if op is Op.CONSTANT and graph.constants[node] in self.multiples_of_pi:
            self.room -= len(word := self.multiples_of_pi[graph.constants[node]]) + 1
            return word, _PRODUCT
        if node in self.names or op is Op.CONSTANT:
            word = self.names.get(node) or f"{graph.constants[node]:.15g}"
            self.room -= len(word) + 1
            return word, _SUM if word.startswith("-") else _ATOM
        if node in graph.choices:
            return self._choice(*graph.choices[node]), _ATOM
        if op is Op.SUB and a == ONE and graph.nodes[b][0] is Op.SIDE:
            return f"({self.text(graph.nodes[b][1], _SUM)} <= 0)", _ATOM
        if op is Op.SUB and (divisor := self._divisor_of_remainder(a, b)) is not None:
            return f"mod({self.text(a, _SUM)}, {self.text(divisor, _SUM)})", _ATOM
        if op in _SIGNS:
            level = _SUM if op in (Op.ADD, Op.SUB) else _PRODUCT
            left = self.text(a, level)
            if left.endswith("..."):
                return left, level
            if op is Op.ADD and graph.constants.get(b, 0.0) < 0:
                op, b = Op.SUB, graph.neg(b)
            right = self.text(b, level + 1 if op in (Op.SUB, Op.DIV) else level)
            return left + _SIGNS[op] + right, level
        if op is Op.NEG:
            return f"-{self.text(a, _PRODUCT)}", _SUM
        if op is Op.POW:
            return f"{self.text(a, _ATOM)}^{self.text(b, _ATOM)}", _POWER
        if op is Op.SIDE:
            return f"({self.text(a, _SUM)} > 0)", _ATOM
        return f"{op.name.lower()}({self.text(a, _SUM)})", _ATOM

    def _divisor_of_remainder(self, whole: Node, taken: Node) -> Node | None:
        """If `taken` is divisor*floor(whole/divisor)."""
        nodes = self.graph.nodes
        op, a, b = nodes[taken]
        for divisor, floor in ((a, b), (b, a)) if op is Op.MUL else ((ONE, taken),):
            if nodes[floor][0] is Op.FLOOR and nodes[floor][1] == self.graph.div(whole, divisor):
                return divisor
        return None

    def _choice(self, condition: Node, yes: Node, no: Node) -> str:
        graph = self.graph
        op, gap, _ = graph.nodes[condition]
        for name, pair in (("max", (yes, no)), ("min", (no, yes))):
            if op is Op.SIDE and gap == graph.sub(*pair):
                return f"{name}({', '.join(self.text(node, _SUM) for node in pair)})"
        return f"if({', '.join(self.text(node, _SUM) for node in (condition, yes, no))})"
