"""The package's programs beside SymEngine's LLVM compiler. Needs `pip install symengine`.

For each model: the time from expressions to a callable for the rates and the Jacobian, and one call's time
from compiled code. Usage: python benchmarks/evaluators.py
"""

import time

import numba
import numpy as np
import symengine

import continuation
from continuation.model.evaluation.field import coordinates, make_field
from continuation.model.expressions.graph import Op
from continuation.model.expressions.program import run
from continuation.model.model import configure

_OPERATIONS = {
    Op.ADD: lambda a, b: a + b,
    Op.SUB: lambda a, b: a - b,
    Op.MUL: lambda a, b: a * b,
    Op.DIV: lambda a, b: a / b,
    Op.NEG: lambda a, _: -a,
}


@numba.njit
def repeat_program(code, registers, stop, times):
    for _ in range(times):
        run(code, registers, stop)


@numba.njit
def repeat_pointer(function, data, outputs, inputs, times):
    for _ in range(times):
        function(outputs.ctypes, inputs.ctypes, data)


def groups(count: int) -> continuation.Model:
    definition = continuation.load("n_group_fatal").definition
    definition["groups"] = {"group": count}
    definition["parameters"]["l[group, group]"] = np.random.default_rng(1).random((count, count))
    return continuation.Model(**definition)


def compare(name: str, model: continuation.Model, times: int) -> None:
    setting = configure(model, vary={"mu": (0.1, 1)})
    system, graph = setting.system, setting.system.graph
    known = {node: symengine.RealDouble(value) for node, value in graph.constants.items()}
    known |= {node: symengine.Symbol(f"x{node}") for node in graph.inputs}
    for node in graph.needed(system.rates):
        op, a, b = graph.nodes[node]
        known[node] = known[node] if node in known else _OPERATIONS[op](known[a], known[b])
    rates, unknowns = [known[rate] for rate in system.rates], [known[node] for node in coordinates(system, ("mu",))]
    inputs = [known[node] for node in graph.inputs]

    began = time.perf_counter()
    slopes = [slope for rate in rates for slope in map(rate.diff, unknowns) if slope != 0]
    compiled = symengine.Lambdify(inputs, rates + slopes, backend="llvm", cse=True)
    function, data = compiled.as_ctypes()
    middle = time.perf_counter()
    field = make_field(setting)
    ready = middle - began, time.perf_counter() - middle

    field.registers[: len(unknowns)] = 0.5
    calls = [
        lambda n: repeat_pointer(function, data.value, np.empty(len(rates + slopes)), np.full(len(inputs), 0.5), n),
        lambda n: repeat_program(field.code, field.registers, field.stages.jacobian, n),
    ]
    each = []
    for call in calls:
        call(1)
        began = time.perf_counter()
        call(times)
        each.append((time.perf_counter() - began) / times)
    print(
        f"{name:20} ready: SymEngine {ready[0] * 1e3:8.1f} ms, here {ready[1] * 1e3:7.1f} ms;   "
        f"a call: SymEngine {each[0] * 1e6:7.3f} µs, here {each[1] * 1e6:7.3f} µs"
    )


if __name__ == "__main__":
    compare("(warming up)", continuation.load("sir"), 10)
    compare("4 states", continuation.load("extended_core_group"), 1_000_000)
    compare("32 states, dense", groups(16), 20_000)
    compare("64 states, dense", groups(32), 5_000)
