"""A diagram without what is set apart. Its report, its summary and its figure are made from this."""

from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from continuation.common.arrays import Flags, Integers
from continuation.results.diagram import Branch, CycleBranch, Diagram
from continuation.results.set_apart import has_negative_state

AnyBranch = TypeVar("AnyBranch", Branch, CycleBranch)


def foreground(diagram: Diagram) -> Diagram:
    """Points keep their labels. A branch is cut where it turns negative."""
    kept = [k for k, point in enumerate(diagram.points) if "set_apart" not in point.details]
    if len(kept) == len(diagram.points) and not any(negative_rows(diagram, b).any() for b in diagram._every_branch):
        return diagram
    moved = np.full(len(diagram.points) + 1, -1)  # the last entry is for the rows that have no point
    moved[kept] = np.arange(len(kept))
    branches = [piece for branch in diagram.branches for piece in _pieces(diagram, branch, moved)]
    cycles = diagram.cycles and [piece for branch in diagram.cycles for piece in _pieces(diagram, branch, moved)]
    return replace(diagram, branches=branches, cycles=cycles, points=[diagram.points[k] for k in kept])


def negative_rows(diagram: Diagram, branch: Branch | CycleBranch) -> Flags:
    """Those that are set apart. A cycle is, if it is negative all the way round."""
    if not diagram._evidence.negatives_apart:
        return np.zeros(len(branch), dtype=bool)
    if isinstance(branch, Branch):
        return has_negative_state(diagram._setting, branch.states)
    return np.array([has_negative_state(diagram._setting, nodes[:, 1:]).all() for nodes in branch.nodes])


def _pieces(diagram: Diagram, branch: AnyBranch, moved: Integers) -> Iterator[AnyBranch]:
    negative: Flags = negative_rows(diagram, branch)
    branch = replace(branch, special=moved[branch.special])
    if not negative.any():
        yield branch
        return
    for before, after in pairwise([-1, *np.flatnonzero(negative).tolist(), len(branch)]):
        if after - before > 2:
            first = branch.ends[0] if before < 0 else "state bound"
            last = branch.ends[1] if after == len(branch) else "state bound"
            yield replace(_rows_of(branch, slice(before + 1, after)), ends=(first, last))


def _rows_of(branch: AnyBranch, rows: slice) -> AnyBranch:
    columns: dict[str, Any] = {}
    for name, value in ((field.name, getattr(branch, field.name)) for field in fields(branch)):
        if isinstance(value, np.ndarray | list):
            columns[name] = value[rows]
        elif isinstance(value, dict):
            columns[name] = {key: column[rows] for key, column in value.items()}
    return replace(branch, **columns)
