"""Exact derivatives of graph nodes, as more nodes of the same graph."""

from collections.abc import Mapping, Sequence

from continuation.model.expressions.graph import ONE, ZERO, Graph, Node, Op

Gradient = dict[int, Node]


def gradients(graph: Graph, roots: Sequence[Node], seeds: Mapping[Node, Gradient]) -> list[Gradient]:
    """Forward differentiation. `seeds` gives the sparse gradient of each input that varies."""
    known = dict(seeds)
    nothing: Gradient = {}
    for node in graph.needed(roots):
        op, a, b = graph.nodes[node]
        if op is not Op.SIDE and (a in known or b in known):
            of_a, of_b = known.get(a, nothing), known.get(b, nothing)
            known[node] = _gradient(graph, node, of_a, of_b)
    return [{k: d for k, d in known.get(root, nothing).items() if d != ZERO} for root in roots]


def jacobian(graph: Graph, roots: Sequence[Node], inputs: Sequence[Node]) -> list[Gradient]:
    """For each root, its non-zero derivatives by position in `inputs`."""
    return gradients(graph, roots, {node: {column: ONE} for column, node in enumerate(inputs)})


def along(graph: Graph, roots: Sequence[Node], direction: Mapping[Node, Node]) -> list[Node]:
    """The derivative of each root when every input in `direction` moves at the speed given there."""
    seeds = {node: {0: speed} for node, speed in direction.items()}
    return [gradient.get(0, ZERO) for gradient in gradients(graph, roots, seeds)]


def _gradient(graph: Graph, node: Node, of_a: Gradient, of_b: Gradient) -> Gradient:
    op, a, b = graph.nodes[node]
    if op is Op.ADD:
        return of_a | {k: graph.add(of_a.get(k, ZERO), d) for k, d in of_b.items()}
    if op is Op.SUB:
        return of_a | {k: graph.sub(of_a.get(k, ZERO), d) for k, d in of_b.items()}
    if op is Op.NEG:
        return {k: graph.neg(d) for k, d in of_a.items()}
    pairs = [(k, of_a.get(k, ZERO), of_b.get(k, ZERO)) for k in of_a | of_b]
    if op in (Op.MUL, Op.GATE):
        times = graph.mul if op is Op.MUL else graph.gate
        return {k: graph.add(times(da, b), times(a, db)) for k, da, db in pairs}
    if op is Op.DIV:
        return {k: graph.div(graph.sub(da, graph.mul(node, db)), b) for k, da, db in pairs}
    # The slope of a power or a root can be infinite at zero, so an operand at rest gates it out.
    slope = _slope(graph, node)
    growth = graph.gate(node, graph.apply(Op.LOG, a)) if of_b else ZERO
    return {k: graph.add(graph.gate(da, slope), graph.gate(db, growth)) for k, da, db in pairs}


def _slope(graph: Graph, node: Node) -> Node:
    """The derivative of a function by its first operand."""
    op, a, b = graph.nodes[node]
    match op:
        case Op.POW:  # never b*node/a, which fails at the disease-free state
            return graph.gate(b, graph.power(a, graph.sub(b, ONE)))
        case Op.SIZE:
            return graph.apply(Op.SIGN, a)
        case Op.EXP:
            return node
        case Op.EXPM1:
            return graph.apply(Op.EXP, a)
        case Op.LOG1P:
            return graph.div(ONE, graph.add(ONE, a))
        case Op.LOG:
            return graph.div(ONE, a)
        case Op.SQRT:
            return graph.div(graph.constant(0.5), node)
        case Op.SIN:
            return graph.apply(Op.COS, a)
        case Op.COS:
            return graph.neg(graph.apply(Op.SIN, a))
        case Op.TAN:
            return graph.add(ONE, graph.mul(node, node))
        case Op.ASIN | Op.ACOS:
            slope = graph.div(ONE, graph.apply(Op.SQRT, graph.sub(ONE, graph.mul(a, a))))
            return slope if op is Op.ASIN else graph.neg(slope)
        case Op.ATAN:
            return graph.div(ONE, graph.add(ONE, graph.mul(a, a)))
        case Op.SINH:
            return graph.apply(Op.COSH, a)
        case Op.COSH:
            return graph.apply(Op.SINH, a)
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
        else:
            sizes[node] = sizes[a] if op is Op.NEG else graph.apply(Op.SIZE, node)
    return [sizes[root] for root in roots]
