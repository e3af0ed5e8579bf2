"""A diagram's branches and points as tables."""

import csv
import math
from collections.abc import Iterator
from importlib import import_module
from typing import Any, TextIO

import numpy as np

from continuation.common.errors import InputError
from continuation.results.diagram import Diagram


def write_csv(diagram: Diagram, stream: TextIO) -> None:
    spelt = {True: "true", False: "false"}
    rows = ([spelt[cell] if isinstance(cell, bool) else cell for cell in row] for row in branch_rows(diagram))
    csv.writer(stream, lineterminator="\n").writerows(rows)


def frame(rows: Iterator[list[Any]]) -> Any:
    """A pandas DataFrame, from a header and the rows below it."""
    header = next(rows)
    return pandas().DataFrame([row + [None] * (len(header) - len(row)) for row in rows], columns=header)


def pandas() -> Any:
    try:
        return import_module("pandas")
    except ImportError:
        raise InputError('this needs an extra: pip install "epi-continuation[pandas]"') from None


def point_rows(diagram: Diagram) -> Iterator[list[Any]]:
    """A header, and a row for each special point, with those of its details that are single values."""
    names = [*diagram.vary, *diagram._setting.system.states]
    plain = (name for point in diagram.points for name, value in point.details.items() if np.isscalar(value))
    details = list(dict.fromkeys(plain))
    own = [name + "_" * (name in names) for name in ("label", "type", "R0", *details)]
    yield [*own[:2], *names, *own[2:]]
    for point in diagram.points:
        values = [*point.parameters.values(), *point.state.values(), point.R0]
        yield [point.label, point.type, *values, *map(point.details.get, details)]


def branch_rows(diagram: Diagram) -> Iterator[list[Any]]:
    """A header, and a row for each point of each branch. A column whose name the model has taken gets an underscore."""
    names = [*diagram.vary, *diagram._setting.system.states]
    own = [name + "_" * (name in names) for name in ("branch", "kind", "R0", "stable", "unstable", "point")]
    details = list({name: None for branch in diagram.branches for name in branch.details})
    states = list(diagram._setting.system.states)
    if diagram.cycles:
        details += ["period", *(f"{bound}({name})" for name in states for bound in ("min", "max"))]
    yield [*own[:2], *names, *own[2:], *(name + "_" * (name in names) for name in details)]
    for number, branch in enumerate(diagram.branches, 1):
        for row, r0 in enumerate(branch.R0.tolist()):
            label = diagram.points[branch.special[row]].label if branch.special[row] >= 0 else ""
            values = [*branch.parameters[row].tolist(), *branch.states[row].tolist(), None if math.isnan(r0) else r0]
            further = [float(branch.details[name][row]) if name in branch.details else None for name in details]
            yield [number, branch.kind, *values, bool(branch.stable[row]), branch.unstable[row], label, *further]
    for number, cycles in enumerate(diagram.cycles or (), len(diagram.branches) + 1):
        for row, r0 in enumerate(cycles.R0.tolist()):
            label = diagram.points[cycles.special[row]].label if cycles.special[row] >= 0 else ""
            values = [float(cycles.parameters[row, 0]), *[None] * len(states), None if math.isnan(r0) else r0]
            bounds = [float(bound[row, k]) for k in range(len(states)) for bound in (cycles.minimum, cycles.maximum)]
            stability = bool(cycles.stable[row]), cycles.unstable[row]
            yield [number, "cycles", *values, *stability, label, float(cycles.period[row]), *bounds]
