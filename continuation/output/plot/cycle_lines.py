"""The lines that stand for cycles: envelopes where x is constant round a cycle, and otherwise whole orbits."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.results.diagram import CycleBranch, Diagram
from continuation.results.smoothing import refined
from continuation.results.summary import runs

ORBITS = 12  # that are drawn of a branch, if no values were chosen

_NAMES = {True: "stable cycles", False: "unstable cycles"}


class Sketch(NamedTuple):
    lines: list[tuple[str, Floats]]  # by style
    bands: list[Floats]  # x, and the least and greatest y, of the stable cycles
    body: list[Floats]  # the points that the axes must take in


def sketch_cycles(diagram: Diagram, formulas: tuple[str, str], marks: Floats) -> Sketch:
    """This also moves the marks of the cycles' points to the top of the envelope."""
    sketch = Sketch([], [], [])
    for branch in diagram.cycles or ():
        x, y = (branch[formula] for formula in formulas)
        if np.array_equal(x[:, 0], x[:, 1], equal_nan=True):
            _envelope(sketch, branch, np.column_stack([x[:, 0], y]))
            for row in np.flatnonzero(branch.special >= 0).tolist():
                marks[branch.special[row]] = x[row, 0], y[row, 1]
        else:
            chosen = [k for k, point in enumerate(diagram.points) if point.type == "AT"]
            for row in np.flatnonzero(np.isin(branch.special, chosen)).tolist() if chosen else _spread(branch):
                orbit = np.column_stack([branch.orbit(row, formula) for formula in formulas])
                sketch.lines.append((_NAMES[bool(branch.stable[row])], orbit))
                sketch.body.append(orbit)
    return sketch


def _envelope(sketch: Sketch, branch: CycleBranch, table: Floats) -> None:
    for stable, rows in runs(branch):
        part = table[rows][np.isfinite(table[rows]).all(axis=1)]
        if len(part) > 1:
            fine = refined(part)
            sketch.lines.extend(
                (_NAMES[stable], fine[:, [0, side]]) for side in (1, 2)[int((part[:, 1] == part[:, 2]).all()) :]
            )
            sketch.bands.extend([fine] * stable)
            # A period that runs off to infinity must not squeeze out everything else.
            endless = table[~np.isfinite(table).all(axis=1), 0]
            far = (np.abs(part[:, :1] - endless) > 1e-3 * np.ptp(table[:, 0])).all(axis=1)
            sketch.body.extend([part[far][:, [0, 1]], part[far][:, [0, 2]]])


def _spread(branch: CycleBranch) -> list[int]:
    """Cycles whose sizes are evenly spaced along the branch."""
    extremes = np.hstack([branch.minimum, branch.maximum])
    steps = np.abs(np.diff(extremes, axis=0) / (np.ptp(extremes, axis=0) + 1e-300)).max(axis=1)
    way = np.append(0, np.cumsum(steps))
    rows = way.searchsorted((np.arange(ORBITS) + 0.7) / ORBITS * way[-1])
    plain = np.flatnonzero(branch.special < 0)
    return sorted(set(plain[np.abs(plain[:, None] - rows).argmin(axis=0)].tolist())) if len(plain) else []
