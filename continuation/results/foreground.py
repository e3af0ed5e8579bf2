"""Branches as reports and figures show them: without the parts and the points that `set_apart` finds of no interest."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from continuation.common.arrays import Flags
from continuation.results.branches import Branch, CycleBranch
from continuation.results.set_apart import has_negative_state

AnyBranch = TypeVar("AnyBranch", Branch, CycleBranch)


def negative_rows(branch: Branch | CycleBranch) -> Flags:
    """The rows with a negative state. A cycle counts only if all its nodes (the time, then the states) have one."""
    if isinstance(branch, Branch):
        return has_negative_state(branch._setting, branch.states)
    return np.array([has_negative_state(branch._setting, nodes[:, 1:]).all() for nodes in branch.nodes])


def has_negative_rows(branches: Iterable[Branch | CycleBranch]) -> bool:
    return any(negative_rows(branch).any() for branch in branches)


def foreground_pieces(
    branches: list[AnyBranch], kept: list[int], point_count: int, negatives_apart: bool
) -> list[AnyBranch]:
    """The branches, with `special` renumbered for the `kept` points, and cut where they turn negative if so asked."""
    new_index = np.full(point_count + 1, -1)  # the last entry is for the rows that have no point, whose index is -1
    new_index[kept] = np.arange(len(kept))
    pieces = []
    for branch in branches:
        renumbered = replace(branch, special=new_index[branch.special])
        negative: list[int] = np.flatnonzero(negative_rows(branch)).tolist() if negatives_apart else []
        if not negative:
            pieces.append(renumbered)
            continue
        for before, after in pairwise([-1, *negative, len(branch)]):
            if after - before > 2:  # a single row between negative ones is no branch
                first = branch.ends[0] if before < 0 else "state bound"
                last = branch.ends[1] if after == len(branch) else "state bound"
                pieces.append(replace(_rows_of(renumbered, slice(before + 1, after)), ends=(first, last)))
    return pieces


def _rows_of(branch: AnyBranch, rows: slice) -> AnyBranch:
    columns: dict[str, Any] = {}
    for name, value in vars(branch).items():
        if isinstance(value, np.ndarray | list):
            columns[name] = value[rows]
        elif isinstance(value, dict):
            columns[name] = {key: column[rows] for key, column in value.items()}
    return replace(branch, **columns)
