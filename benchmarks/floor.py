"""Where the time of one diagram goes, and its floor: the time of the bare arithmetic. Usage: python benchmarks/floor.py

The diagram is run once uncompiled, to record each evaluation of the model, each matrix that is factored or solved with,
each eigenvalue problem, and each logarithm and exponential. Those alone are then done again in tight compiled loops.
A stack counts with all its lanes, idle or not.
"""

import math
import statistics
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numba.core.dispatcher import Dispatcher

import continuation
from continuation.model.expressions.program import run
from continuation.numerics.jit import compiled
from continuation.numerics.jit.exponential import exp
from continuation.numerics.jit.stacks import STACKED, Stack, make_stack
from continuation.numerics.jit.uncompiled import plain
from continuation.numerics.linear import lu, qr, stacked_lu
from continuation.numerics.linear.lapack import NO_LAPACK

MODEL, VARY, ROUNDS = continuation.load("extended_core_group"), {"psi1": (0, 0.2)}, 300
STAGES = {"_solve_all": "the search", "follow": "following", "_integrate_all": "time courses"}
OTHER = "other compiled calls"


@contextmanager
def compiled_functions_as(wrap: Callable) -> Iterator[None]:
    modules = [module for name, module in sys.modules.items() if name.startswith("continuation")]
    found = [(module, *item) for module in modules for item in vars(module).items() if isinstance(item[1], Dispatcher)]
    for module, name, function in found:
        setattr(module, name, wrap(name, function))
    yield
    for module, name, function in found:
        setattr(module, name, function)


@compiled
def evaluate(code, registers, stops):
    for stop in stops:
        run(code, registers, stop)


@compiled
def eliminate(matrices, pivots):
    for k in range(len(matrices)):
        lu.eliminate(matrices[k], pivots)


@compiled
def substitute(matrices, pivots, vectors):
    for k in range(len(matrices)):
        lu.substitute(matrices[k], pivots[k], vectors[k])


@compiled
def eliminate_stacks(matrices, pivots):
    for k in range(len(matrices)):
        stacked_lu.eliminate(matrices[k], pivots, len(pivots))


@compiled
def substitute_stacks(matrices, pivots, vectors):
    for k in range(len(matrices)):
        stacked_lu.substitute_forward(matrices[k], pivots[k], vectors[k])
        stacked_lu.substitute_back(matrices[k], pivots.shape[1], vectors[k])


@compiled
def spectra(matrices, parts, lapack):
    for k in range(len(matrices)):
        qr.eigenvalues(matrices[k], matrices.shape[1], parts[0], parts[1], lapack)


@compiled
def functions(for_logs, for_exps, stack):
    for k in range(len(for_logs)):
        for_logs[k] = math.log(for_logs[k])
    for k in range(len(for_exps)):
        for_exps[k] = math.exp(for_exps[k])
    for k in range(len(stack)):
        stack[k] = exp(stack[k])


KINDS = {eliminate: "factorisations", eliminate_stacks: "factorisations", spectra: "eigenvalue problems"}
KINDS |= {substitute: "solves", substitute_stacks: "solves"}


def recorded() -> list[tuple[str, int, Callable, tuple]]:
    """The arithmetic in groups: each has its kind, how many it has, its loop, and that loop's arguments."""
    programs, stops, groups, elementary = {}, defaultdict(list), defaultdict(list), Counter()

    def note(frame, event, argument):
        given, code = frame.f_locals, frame.f_code
        if event == "c_call" and argument in (math.log, math.exp):
            elementary[argument] += 1
        elif event != "call":
            return
        elif code is exp.__code__:
            elementary[exp] += STACKED
        elif code is stacked_lu.eliminate.__code__:
            groups[eliminate_stacks, float, len(given["pivots"])].append([given["matrix"].copy()])
        elif code is stacked_lu.substitute_forward.__code__:
            arrays = [given[name].copy() for name in ("matrix", "pivots", "vector")]
            groups[substitute_stacks, float, len(given["pivots"])].append(arrays)
        elif code is run.__code__:
            key = given["code"].ctypes.data, given["registers"].ndim
            programs[key] = given["code"], given["registers"].copy()
            stops[key].append(given["stop"])
        elif code is lu.eliminate.__code__:
            groups[eliminate, given["columns"].dtype, len(given["pivots"])].append([given["columns"].copy()])
        elif code in (lu.substitute.__code__, lu.substitute_transposed.__code__):
            arrays = [given[name].copy() for name in ("columns", "pivots", "vector")]
            groups[substitute, given["columns"].dtype, len(given["pivots"])].append(arrays)
        elif code is qr.eigenvalues.__code__:
            groups[spectra, float, given["n"]].append([given["a"][: given["n"], : given["n"]].copy()])

    with compiled_functions_as(lambda _, function: plain(function.py_func)):
        sys.setprofile(note)
        continuation.trace(MODEL, VARY)
        sys.setprofile(None)

    work = []
    for key, own in stops.items():
        lanes = STACKED if isinstance(programs[key][1], Stack) else 1
        work.append(("evaluations", lanes * len(own), evaluate, (*programs[key], np.array(own))))
    for (loop, _, order), calls in groups.items():
        lanes, kind = (STACKED, Stack) if isinstance(calls[0][0], Stack) else (1, np.ndarray)
        room = {eliminate: [np.zeros(order, np.int32)], eliminate_stacks: [make_stack(order)]}
        room[spectra] = [np.zeros((2, order)), NO_LAPACK]
        arrays = [np.array(column).view(kind) for column in zip(*calls, strict=True)]
        work.append((KINDS[loop], lanes * len(calls), loop, (*arrays, *room.get(loop, []))))
    numbers = [np.random.default_rng(0).uniform(0.1, 3, elementary[function]) for function in (math.log, math.exp)]
    numbers.append(make_stack(elementary[exp] // STACKED))
    return [*work, ("logarithms and exponentials", elementary.total(), functions, tuple(numbers))]


def bare(work: list[tuple[str, int, Callable, tuple]]) -> Counter:
    spent = Counter()
    for kind, _, loop, arguments in work:
        fresh = [one.copy() if isinstance(one, np.ndarray) else one for one in arguments]
        began = time.perf_counter()
        loop(*fresh)
        spent[kind] += time.perf_counter() - began
    return spent


def whole() -> float:
    began = time.perf_counter()
    continuation.trace(MODEL, VARY)
    return time.perf_counter() - began


def by_stage() -> tuple[Counter, Counter]:
    """The seconds in compiled calls, and their number."""
    spent, calls = Counter(), Counter()

    def timed(name, function):
        def call(*arguments):
            began = time.perf_counter()
            result = function(*arguments)
            spent[STAGES.get(name, OTHER)] += time.perf_counter() - began
            calls[STAGES.get(name, OTHER)] += 1
            return result

        return call

    with compiled_functions_as(timed):
        whole()
    return spent, calls


def main() -> None:
    for _ in range(50):  # so that the model has its machine code
        whole()
    work, counts, calls = recorded(), Counter(), by_stage()[1]
    for kind, count, _, _ in work:
        counts[kind] += count
    bare(work)
    rounds = [(bare(work), by_stage()[0], [whole() for _ in range(3)][-1]) for _ in range(ROUNDS)]

    def show(name: str, seconds: list[float]) -> None:
        shares = [own / total for own, (_, _, total) in zip(seconds, rounds, strict=True)]
        print(f"{name:44} {1e3 * statistics.median(seconds):5.2f} ms {statistics.median(shares):5.0%}")

    show("the whole diagram", [total for _, _, total in rounds])
    for stage in (*STAGES.values(), OTHER):
        show(f"  {stage}: {calls[stage]} calls", [stages[stage] for _, stages, _ in rounds])
    show("  Python", [total - stages.total() for _, stages, total in rounds])
    show("its bare arithmetic", [floor.total() for floor, _, _ in rounds])
    for kind, count in counts.items():
        show(f"  {count:,} {kind}", [floor[kind] for floor, _, _ in rounds])


if __name__ == "__main__":
    main()
