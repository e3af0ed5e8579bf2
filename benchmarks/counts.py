"""Who is right where AUTO-07p and this engine count differently? Usage: python benchmarks/counts.py [JOBS]

The jobs are those of `batch.py`. Their folds and Hopf points are known exactly, from `families.py`.
"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from auto import rows_in
from batch import MODEL, RANGE, STEPS, auto_program, theirs, values
from families import FAMILIES, special_points

import continuation

PARAMETERS = {name: value for name, value in continuation.load(MODEL).parameters.items() if name != "psi1"}
AUTO_STEPS = [(1e-2, 1e-2), STEPS, (1e-3, 1e-3)]  # the first and the longest
AUTO_TYPES = {2: "LP", 3: "H"}

Points = list[tuple[str, float]]  # the type and the value of psi1


def exact(psi2: float) -> Points:
    points = special_points(FAMILIES["extended core group"], PARAMETERS | {"psi2": psi2})
    return [(kind, place) for kind, place, _ in points if kind != "BP" and RANGE[0] < place < RANGE[1]]


def found_by_auto(folder: Path) -> Points:
    """Those with a positive prevalence, within the range."""
    labelled = [row for row in rows_in(folder) if row[3] and row[9] > 0 and RANGE[0] < row[4] < RANGE[1]]
    return [(AUTO_TYPES[int(row[2] % 10)], row[4]) for row in labelled if row[2] % 10 in AUTO_TYPES]


def faults(found: Points, right: Points, tolerance: float) -> list[str]:
    left, missed = list(found), []
    for kind, place in right:
        alike = [point for point in left if point[0] == kind and abs(point[1] / place - 1) <= tolerance]
        if alike:
            left.remove(alike[0])
        else:
            missed.append(f"missed {kind}")
    return missed + [f"false {kind}" for kind, _ in left]


def show(program: str, found: list[Points], right: list[Points], tolerance: float) -> int:
    wrong = [own for pair in zip(found, right, strict=True) if (own := faults(*pair, tolerance))]
    kinds = Counter(fault for own in wrong for fault in own)
    print(f"{program:58} wrong in {len(wrong):5,} jobs  {dict(kinds) or ''}", flush=True)
    return len(wrong)


def main(folder: Path, jobs: int = 10_000) -> int:
    with ProcessPoolExecutor() as pool:
        right = list(pool.map(exact, values(jobs), chunksize=50))
    print(f"{jobs:,} jobs, with {sum(map(len, right)):,} folds and Hopf points")

    points = continuation.sweep(MODEL, {"psi1": RANGE}, {"psi2": values(jobs)}, keep="points").columns("points")
    ours: list[Points] = [[] for _ in range(jobs)]
    for row in np.flatnonzero(points["type"] != "BP").tolist():
        ours[points["job"][row]].append((points["type"][row], points["psi1"][row]))
    wrong = show("here, to 1e-9", ours, right, 1e-9)

    auto = auto_program(folder)
    for steps in AUTO_STEPS:
        rate = jobs / theirs(auto, folder / "auto", jobs, steps)
        found = [found_by_auto(folder / "auto" / str(job)) for job in range(jobs)]
        show(f"AUTO to 1e-4, DS = {steps[0]:g}, DSMAX = {steps[1]:g}, {rate:.0f} jobs/s", found, right, 1e-4)
    return wrong


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(bool(main(Path(scratch), *map(int, sys.argv[1:]))))
