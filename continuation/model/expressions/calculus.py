"""Exact derivatives of graph nodes, as more nodes of the same graph."""

from collections.abc import Mapping, Sequence

from continuation.model.expressions.graph import ONE, STEPWISE, ZERO, Graph, Node, Op

Gradient = dict[int, Node]  # derivatives by the number of the variable; one that is left out is zero

# The functions whose derivative is another function of the same operand.
_DERIVATIVES = {Op.SIZE: Op.SIGN, Op.EXPM1: Op.EXP, Op.SIN: Op.COS, Op.SINH: Op.COSH, Op.COSH: Op.SINH}


def gradients(graph: Graph, roots: Sequence[Node], seeds: Mapping[Node, Gradient]) -> list[Gradient]:
    """Forward differentiation. `seeds` gives the sparse gradient of each input that varies."""
    known = dict(seeds)
    nothing: Gradient = {}
    for node in graph.needed(roots):
        op, a, b = graph.nodes[node]
        if (a in known or b in known) and op not in STEPWISE:
            known[node] = _chain_rule(graph, node, known.get(a, nothing), known.get(b, nothing))
    return [{k: d for k, d in known.get(root, nothing).items() if d != ZERO} for root in roots]


def jacobian(graph: Graph, roots: Sequence[Node], inputs: Sequence[Node]) -> list[Gradient]:
    """For each root, its non-zero derivatives by position in `inputs`."""
    return gradients(graph, roots, {node: {column: ONE} for column, node in enumerate(inputs)})


def along(graph: Graph, roots: Sequence[Node], direction: Mapping[Node, Node]) -> list[Node]:
    """The derivative of each root when every input in `direction` moves at the speed given there."""
    seeds = {node: {0: speed} for node, speed in direction.items()}
    return [gradient.get(0, ZERO) for gradient in gradients(graph, roots, seeds)]


def _chain_rule(graph: Graph, node: Node, of_a: Gradient, of_b: Gradient) -> Gradient:
    """A node's gradient from those of its operands."""
    op, a, b = graph.nodes[node]
    if op is Op.MUL or op is Op.GATE:
        times = graph.mul if op is Op.MUL else graph.gate
        if not of_a:  # most products have a constant factor
            return {k: times(a, db) for k, db in of_b.items()}
        if not of_b:
            return {k: times(da, b) for k, da in of_a.items()}
        return {k: graph.add(times(of_a.get(k, ZERO), b), times(a, of_b.get(k, ZERO))) for k in of_a | of_b}
    if op is Op.ADD:
        if of_a.keys().isdisjoint(of_b):
            return of_a | of_b
        return of_a | {k: graph.add(of_a.get(k, ZERO), db) for k, db in of_b.items()}
    if op is Op.SUB:
        return of_a | {k: graph.sub(of_a.get(k, ZERO), db) for k, db in of_b.items()}
    if op is Op.NEG:
        return {k: graph.neg(da) for k, da in of_a.items()}
    pairs = [(k, of_a.get(k, ZERO), of_b.get(k, ZERO)) for k in of_a | of_b]
    if op is Op.DIV:
        return {k: graph.div(graph.sub(da, graph.mul(node, db)), b) for k, da, db in pairs}
    # The slope of a power or a root can be infinite at zero, so an operand at rest gates it out.
    slope = _slope(graph, node)
    by_exponent = graph.gate(node, graph.apply(Op.LOG, a)) if of_b else ZERO
    return {k: graph.add(graph.gate(da, slope), graph.gate(db, by_exponent)) for k, da, db in pairs}


def _slope(graph: Graph, node: Node) -> Node:
    """The derivative of a function by its first operand."""
    op, a, b = graph.nodes[node]
    if op in _DERIVATIVES:
        return graph.apply(_DERIVATIVES[op], a)
    match op:
        case Op.POW:  # never b*node/a, which fails at the disease-free state
            return graph.gate(b, graph.power(a, graph.sub(b, ONE)))
        case Op.EXP:
            return node
        case Op.LOG1P:
            return graph.div(ONE, graph.add(ONE, a))
        case Op.LOG:
            return graph.div(ONE, a)
        case Op.SQRT:
            return graph.div(graph.constant(0.5), node)
        case Op.COS:
            return graph.neg(graph.apply(Op.SIN, a))
        case Op.TAN:
            return graph.add(ONE, graph.mul(node, node))
        case Op.ASIN | Op.ACOS:
            slope = graph.div(ONE, graph.apply(Op.SQRT, graph.sub(ONE, graph.mul(a, a))))
            return slope if op is Op.ASIN else graph.neg(slope)
        case Op.ATAN:
            return graph.div(ONE, graph.add(ONE, graph.mul(a, a)))
        case Op.TANH:
            return graph.sub(ONE, graph.mul(node, node))
    raise NotImplementedError(f"no derivative for {op.name}")


def gross(graph: Graph, roots: Sequence[Node]) -> list[Node]:
    """Each root with its terms' absolute values added up: the scale of its rounding error."""
    sizes: dict[Node, Node] = {}
    for node in graph.needed(roots):
        op, a, b = graph.nodes[node]
        if op in (Op.ADD, Op.SUB):
            sizes[node] = graph.add(sizes[a], sizes[b])
        elif op is Op.MUL:
            sizes[node] = graph.mul(sizes[a], sizes[b])
        elif op is Op.GATE:
            sizes[node] = graph.gate(graph.apply(Op.SIZE, a), sizes[b])
        elif op is Op.DIV:
            sizes[node] = graph.div(sizes[a], graph.apply(Op.SIZE, b))
        elif op is Op.NEG:
            sizes[node] = sizes[a]
        else:
            sizes[node] = graph.apply(Op.SIZE, node)
    return [sizes[root] for root in roots]
