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
    notes = {}
    for branch in [branch for branch in branches if branch.kind == "disease-free"]:
        for row in (0, -1):
            edge = branch.parameters.item(row)
            if edge not in (low, high) or not _is_abrupt(branch, row):
                continue
            inward = _INWARD * (high - low) if edge == low else -_INWARD * (high - low)
            points = np.array([np.append(branch.states[row], edge + steps * inward) for steps in range(3)])
            at, near, further = reproduction_numbers(setting, points)
            if abs(at - near) > _JUMP * abs(near - further) + _ROUNDING * at:
                notes[edge] = (
                    f"R0 jumps from {near:.6g} to {at:.6g} at {name} = {edge:.6g} exactly. "
                    "The conclusions leave that value out."
                )
    for edge in notes:
        for branch in branches:
            branch.R0[branch.parameters[:, 0] == edge] = np.nan
    return list(notes.values())


def _is_abrupt(branch: Branch, end: int) -> bool:
    """Whether R0 changes over twice as fast between the last two rows than between the two before them."""
    if len(branch) < 3:
        return False
    rows = slice(3) if end == 0 else slice(-1, -4, -1)
    values, r0 = branch.parameters[rows, 0].tolist(), branch.R0[rows].tolist()
    last_step, step_before = abs(values[0] - values[1]), abs(values[1] - values[2])
    last_change, change_before = abs(r0[0] - r0[1]) - _ROUNDING * r0[0], abs(r0[1] - r0[2])
    return math.isfinite(r0[0]) and last_change * step_before > 2 * change_before * last_step
