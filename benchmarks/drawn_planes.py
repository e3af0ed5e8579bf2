"""Does the map of a plane agree with plain integration? Usage: python benchmarks/drawn_planes.py

Models are drawn from each family until one oscillates. A second parameter is drawn too, and varied from half its value
to half as much again. The plane is traced, and an integrator that shares no code with the engine is run at places that
the engine has not seen: some at random, and one in each region that is wide enough to see.

Options: the number of models from each family, the first seed, and the names of families.
"""

import re
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import shapely
from drawn_cycles import Seen, cycle_from, cycles_seen, random_start
from oscillating_models import FAMILIES, Drawn, Floats

import continuation
from continuation.results.doubts.doubt import Concern
from continuation.results.doubts.lists import kind_of

PLACES, STARTS = 20, 5  # at random, for each model; and for each place
CLEAR = 2e-3  # of the box: a place is this far from the edge of its region


def oscillations_in(regime: str) -> int:
    numbers = {"two": 2, "three": 3}
    return sum(numbers.get(word, 1) for word in re.findall(r"(\w*) ?(?:disease-free )?oscillation", regime))


def places_to_try(plane: continuation.Diagram, random: np.random.Generator) -> list[tuple[str, Floats]]:
    low, widths = np.array([ends[0] for ends in plane.vary.values()]), np.ptp(list(plane.vary.values()), axis=1)
    drawn, found = shapely.points(random.random((PLACES, 2))), []
    for region in plane.regions:
        rings = [[(ring[:, :2] - low) / widths for ring in polygon] for polygon in region.polygons]
        core = shapely.union_all([shapely.Polygon(own[0], own[1:]).buffer(-CLEAR) for own in rings])
        points = [*drawn[shapely.contains(core, drawn)], *([] if core.is_empty else [core.representative_point()])]
        found += [(region.regime, low + widths * shapely.get_coordinates(point)[0]) for point in points]
    return found


def cycles_at(drawn: Drawn, other: str, place: Floats, random: np.random.Generator) -> list[Seen]:
    parameters = drawn.definition["parameters"] | {other: place[1]}
    there, found = drawn._replace(definition=drawn.definition | {"parameters": parameters}), list[Seen]()
    for _ in range(STARTS):
        seen = cycle_from(there, place[0], random_start(there, random))
        if seen and not any(np.allclose(seen, known, rtol=1e-4, atol=0) for known in found):
            found.append(seen)
    return found


def check(job: tuple[int, int]) -> tuple[Counter[str], float]:
    family, random = FAMILIES[job[0]], np.random.default_rng(job)
    while not cycles_seen(drawn := family(random), random):
        pass
    (name, _), *others = drawn.definition["parameters"].items()
    other, value = random.choice([pair for pair in others if pair[1]])
    vary = {name: drawn.span, str(other): (0.5 * float(value), 1.5 * float(value))}
    began = time.perf_counter()
    plane = continuation.trace(continuation.Model(**drawn.definition), vary, cycles=True)
    seconds, faults = time.perf_counter() - began, []
    doubts = sorted(
        {doubt.code for doubt in plane.doubts if kind_of(doubt).concern & Concern.CYCLES or not plane.finished}
    )
    counts = Counter(planes=1, curves=len(plane.cycles or ()), quiet=int(not doubts))
    for regime, place in places_to_try(plane, random):
        seen, expected = len(cycles_at(drawn, str(other), place, random)), oscillations_in(regime)
        counts["places"] += 1
        counts["cycles seen"] += seen
        if seen > expected:
            counts["doubted" if doubts else "missed"] += 1
            faults.append(f"{seen} at {place} in '{regime}'")
        elif regime == "oscillation" and not seen:
            counts["unconfirmed"] += 1
            faults.append(f"none at {place} in '{regime}'")
    if faults or doubts or seconds > 30:
        print(f"  {family.__name__} {job[1]} in {other}: {seconds:.0f} s", *doubts, *faults[:3], flush=True)
    return counts, seconds


def main() -> None:
    count, first = (int(sys.argv[k]) if len(sys.argv) > k else default for k, default in ((1, 10), (2, 0)))
    with ProcessPoolExecutor() as pool:
        for number, family in enumerate(FAMILIES):
            if family.__name__ in sys.argv[3:] or not sys.argv[3:]:
                counts, seconds = zip(*pool.map(check, [(number, first + k) for k in range(count)]), strict=True)
                total = ", ".join(f"{key} {value}" for key, value in sum(counts, Counter()).items())
                print(
                    f"{family.__name__}: {total}; median {np.median(seconds):.1f} s, longest {max(seconds):.1f} s",
                    flush=True,
                )


if __name__ == "__main__":
    main()
