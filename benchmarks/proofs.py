"""The prover on three sets of models. Usage: python benchmarks/proofs.py [catalogue|families|applied [COUNT [FIRST]]]

Each set has a witness that uses neither the prover nor the engine. For the families it is their exact special
points, and for the applied models the threshold by hand. A proof that disagrees with its witness is a false one.
"""

import re
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from applied import RANGE
from applied_models import draw_model
from families import FAMILIES, draw_case

import continuation
from continuation.analysis.proof.counting import censuses
from continuation.analysis.proof.proving import DISEASE_FREE_CONTINUUM, census_task
from continuation.model.formats.catalogue import catalogue
from continuation.model.model import configure
from continuation.results.proof import DISEASE_FREE, UNDRAWN

MOST_STATES = 12
CHEAP = 1.0  # seconds for a proof
SAME = 1e-9  # relative; the witnesses read their parameters as doubles, and the prover as decimals


class Trial(NamedTuple):
    name: str
    proof: continuation.Proof
    seconds: float  # of the proof alone, with the start of its process
    seeding: float | None  # what it takes to find all equilibria in this process, as a multiple of the whole trace
    is_false: bool
    near: str = ""  # the point of codimension two that a family has been moved close to


def trial(name: str, model: continuation.Model, vary: dict, agrees: Callable[[continuation.Proof], bool]) -> Trial:
    continuation.trace(model, vary)
    began = time.perf_counter()
    diagram = continuation.trace(model, vary)
    traced = time.perf_counter()
    proof = continuation.prove(diagram)
    seconds = time.perf_counter() - traced
    seeding = None
    if proof.covers and seconds < CHEAP:
        started = time.perf_counter()
        next(censuses(census_task(diagram, [])))
        seeding = (time.perf_counter() - started) / (traced - began)
    if proof.status == "refuted":
        proof = continuation.trace(model, vary, prove=True).proof
    is_whole = len(proof.covers) == 3 and proof.leaves_out != DISEASE_FREE
    return Trial(name, proof, seconds, seeding, is_whole and not agrees(proof))


def _are_same(found: list[tuple[str, float]], expected: list[tuple[str, float]]) -> bool:
    pairs = zip(sorted(found), sorted(expected), strict=False)
    return len(found) == len(expected) and all(a[0] == b[0] and abs(a[1] - b[1]) <= SAME * b[1] for a, b in pairs)


def of_family(seed: int) -> Trial:
    case = draw_case(seed)
    family, expected = FAMILIES[case.family], [point[:2] for point in case.points]
    model = continuation.Model(parameters=case.values | {family.varied: 1.0}, **family.model)

    def agrees(proof: continuation.Proof) -> bool:
        return _are_same([(point.type, point.parameter[0]) for point in proof.points], expected)

    return trial(f"seed {seed} ({case.family})", model, {family.varied: case.range}, agrees)._replace(near=case.near)


def of_applied(seed: int) -> Trial | None:
    drawn = draw_model(seed)
    if len(drawn.initial) > MOST_STATES:
        return None

    def agrees(proof: continuation.Proof) -> bool:
        first = [(point.type, point.parameter[0]) for point in proof.points if point.type == "BP"][:1]
        return _are_same(first, [("BP", drawn.critical)] if drawn.critical else [])

    vary = {"beta": (0, RANGE * (drawn.critical or 1.0))}
    return trial(f"seed {seed} ({drawn.choices})", continuation.Model(**drawn.tables), vary, agrees)


def of_catalogue(task: tuple[str, str]) -> Trial:
    """One parameter runs from a tenth of its value to three times it. There is no witness but the diagram."""
    model = continuation.load(task[0])
    value = model.parameters[task[1]]
    return trial(" along ".join(task), model, {task[1]: (value / 10, 3 * value)}, lambda _: True)


def _catalogue_tasks() -> list[tuple[str, str]]:
    """Every parameter that is not zero, of each small model without delays. Exponents are left out."""
    tasks = []
    for name in catalogue("models"):
        model = continuation.load(name)
        system = configure(model).system
        if system.size <= MOST_STATES and not system.has_memory:
            used = system.graph.needed(system.rates)
            exponents = ("p", "q") if name.startswith("sis") else ()
            names = [key for key, node in system.parameters.items() if node in used and key not in exponents]
            tasks += [(name, key) for key in names if model.parameters[key] > 0]
    return tasks


def _is_all_that_is_drawn(proof: continuation.Proof) -> bool:
    """Whether nothing is undecided but the rest of a closed population's continuum."""
    return proof.leaves_out == UNDRAWN and proof.reason == DISEASE_FREE_CONTINUUM


def report(title: str, trials: list[Trial]) -> bool:
    tally: Counter[str] = Counter(f"near {one.near}, {one.proof.status}" for one in trials if one.near)
    for one in trials:
        reason = re.sub(r"\S+ = \S+|for .*", "...", one.proof.reason or "")
        reason += f" (it leaves out the {one.proof.leaves_out})" if one.proof.leaves_out else ""
        tally[f"{one.proof.status}{', mended' * one.proof.mended}{': ' * bool(reason)}{reason}"] += 1
        if one.is_false or one.proof.mended or (one.proof.status != "proved" and not _is_all_that_is_drawn(one.proof)):
            print(f"{'FALSE ' * one.is_false}{one.name}: {one.proof.status}, {one.proof.reason}")
    seconds = sorted(one.seconds for one in trials)
    print(f"\n{title}: {len(trials)} diagrams, {sum(one.is_false for one in trials)} false proofs")
    for outcome, count in tally.most_common():
        print(f"{count:7}  {outcome}")
    print(f"seconds: median {statistics.median(seconds):.2f}, nine in ten within {seconds[len(seconds) * 9 // 10]:.2f}")
    seeding = statistics.median(one.seeding for one in trials if one.seeding)
    print(f"where it is cheap, seeding by elimination would take {seeding:.0f} times the trace\n", flush=True)
    return any(one.is_false for one in trials)


def main(only: str | None = None, count: str = "1000", first: str = "0") -> int:
    seeds, is_false = range(int(first), int(first) + int(count)), False
    sets = {
        "catalogue": lambda: (of_catalogue, _catalogue_tasks()),
        "families": lambda: (of_family, seeds),
        "applied": lambda: (of_applied, seeds),
    }
    with ProcessPoolExecutor() as pool:
        for title in [only] if only else sets:
            is_false |= report(title, [one for one in pool.map(*sets[title]()) if one])
    return is_false


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
