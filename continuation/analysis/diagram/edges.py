"""An R0 that jumps on the edge of the range, as one with a term b/(I + b) does at b = 0."""

import math

import numpy as np

from continuation.analysis.threshold.next_generation import reproduction_numbers
from continuation.model.setting import Setting
from continuation.results.branches import Branch

_INWARD = 1e-9  # a step from the edge, as a share of the range
_JUMP = 1e3  # R0 jumps if the first step changes it so many times as much as the second
_ROUNDING = 1e-9  # of R0, relative


def drop_r0_where_it_jumps(setting: Setting, branches: list[Branch]) -> list[str]:
    """Its value there says nothing about the rest of the range, so it goes from the branches into a note."""
    ((name, (low, high)),) = setting.ranges.items()
    rows = [
        np.append(branch.states[row], edge)
        for branch in branches
        if branch.kind == "disease-free"
        for row in (0, -1)
        if (edge := branch.parameters.item(row)) in (low, high) and _is_abrupt(branch, row)
    ]
    if not rows:
        return []
    points = np.repeat(rows, 3, axis=0)
    edges = points[::3, -1].tolist()
    points[:, -1] += np.outer(np.where(np.array(edges) == low, 1, -1), np.arange(3) * _INWARD * (high - low)).ravel()
    notes = {}
    for edge, (at, near, next_) in zip(edges, reproduction_numbers(setting, points).reshape(-1, 3), strict=True):
        if abs(at - near) > _JUMP * abs(near - next_) + _ROUNDING * at:
            notes[edge] = f"R0 jumps from {near:.6g} to {at:.6g} at {name} = {edge:.6g} exactly. "
            notes[edge] += "The conclusions leave that value out."
            for branch in branches:
                branch.R0[branch.parameters[:, 0] == edge] = np.nan
    return list(notes.values())


def _is_abrupt(branch: Branch, end: int) -> bool:
    """Whether R0 changes much faster between the last two rows than between the two before them."""
    rows = [0, 1, 2] if end == 0 else [-1, -2, -3]
    if len(branch) < len(rows):
        return False
    (p, q, r), (x, y, z) = ([column.item(row) for row in rows] for column in (branch.parameters, branch.R0))
    return math.isfinite(x) and abs(x - y) * abs(q - r) > 2 * abs(y - z) * abs(p - q) + _ROUNDING * x * abs(q - r)
