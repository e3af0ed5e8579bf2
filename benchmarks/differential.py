"""The engine against exact answers, on random models. Usage: python benchmarks/differential.py [COUNT]"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from families import FAMILIES, Case, draw_case

import continuation


def faults(case: Case) -> tuple[list[str], list[str]]:
    """What is missing, false or imprecise in the engine's diagram; and its warnings."""
    family = FAMILIES[case.family]
    model = continuation.Model(parameters=case.values | {family.varied: 1.0}, **family.model)
    diagram = continuation.trace(model, {family.varied: case.range})
    left = [(point.type, point.parameters[family.varied], point.state["I"]) for point in diagram.points]
    found = []
    thresholds = [place for kind, place, _ in case.points if kind == "BP"]
    for kind, place, prevalence in case.points:
        # A fold this near the threshold has a prevalence that rounding error in the rates moves by a per cent.
        spread = 0.1 if any(abs(place - other) < 1e-9 * place for other in thresholds) else 1e-6
        alike = [
            point
            for point in left
            if point[0] == kind
            and abs(point[1] - place) <= 1e-9 * place
            and abs(point[2] - prevalence) <= spread * prevalence
        ]
        if alike:
            left.remove(alike[0])
        else:
            found.append(f"missing {kind} at {place!r}, I = {prevalence!r}")
    return found + [
        f"false {kind} at {place!r}, I = {prevalence!r}" for kind, place, prevalence in left
    ], diagram.warnings


def _one(seed: int) -> tuple[Case, list[str], list[str]]:
    case = draw_case(seed)
    return case, *faults(case)


def main(count: int) -> int:
    tally: Counter[str] = Counter()
    with ProcessPoolExecutor() as pool:
        for seed, (case, found, warnings) in enumerate(pool.map(_one, range(count), chunksize=20)):
            tally["models"] += 1
            tally["exact special points"] += len(case.points)
            tally[f"near: {case.near or 'nothing'}"] += 1
            tally["models with a warning"] += bool(warnings)
            tally["models with a fault and a warning"] += bool(found and warnings)
            tally["models with a fault and NO warning"] += bool(found and not warnings)
            if found or warnings:
                print(f"seed {seed} ({case.family}, {case.near}):", *found, *warnings, sep="\n    ", flush=True)
    for name, number in sorted(tally.items()):
        print(f"{number:7}  {name}")
    return bool(tally["models with a fault and NO warning"] or tally["models with a warning"] >= count / 100)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 10_000))
