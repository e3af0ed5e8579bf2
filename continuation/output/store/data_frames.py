"""Branches, special points and time courses as flat tables, for CSV and pandas. The first row is the header."""

import csv
import math
from collections.abc import Container, Iterable, Iterator
from importlib import import_module
from typing import Any, TextIO

import numpy as np

from continuation.common.errors import InputError
from continuation.results.branches import Branch
from continuation.results.course import Course
from continuation.results.diagram import Diagram


def write_csv(diagram: Diagram, stream: TextIO) -> None:
    spelt = {True: "true", False: "false"}
    rows = ([spelt[cell] if isinstance(cell, bool) else cell for cell in row] for row in branch_rows(diagram))
    csv.writer(stream, lineterminator="\n").writerows(rows)


def data_frame(rows: Iterator[list[Any]]) -> Any:
    header = next(rows)
    return pandas().DataFrame(list(rows), columns=header)


def pandas() -> Any:
    try:
        return import_module("pandas")
    except ImportError:
        raise InputError('this needs an extra: pip install "epi-continuation[pandas]"') from None


def distinct(titles: Iterable[str], model_names: Container[str]) -> list[str]:
    """A column whose name the model has taken gets an underscore."""
    return [f"{title}_" if title in model_names else title for title in titles]


def point_rows(diagram: Diagram) -> Iterator[list[Any]]:
    """A row for each special point, with those of its details that are single values."""
    names = [*diagram.vary, *diagram._setting.system.states]
    scalars = (name for point in diagram.points for name, value in point.details.items() if np.isscalar(value))
    details = list(dict.fromkeys(scalars))
    yield [*distinct(["label", "type"], names), *names, *distinct(["R0", *details], names)]
    for point in diagram.points:
        values = [*point.parameters.values(), *point.state.values(), point.R0]
        yield [point.label, point.type, *values, *map(point.details.get, details)]


def branch_rows(diagram: Diagram) -> Iterator[list[Any]]:
    """A row for each point of each branch, and then for each cycle. A cell that does not apply is None."""
    states = list(diagram._setting.system.states)
    names = [*diagram.vary, *states]
    details = list(dict.fromkeys(name for branch in diagram._every_branch for name in branch.details))
    of_cycles = []
    if diagram.cycles:
        of_cycles = ["period", *(f"{bound}({name})" for name in states for bound in ("min", "max"))]
    titles = ["R0", "stable", "unstable", "point", *details, *of_cycles]
    yield [*distinct(["branch", "kind"], names), *names, *distinct(titles, names)]
    for number, branch in enumerate(diagram._every_branch, 1):
        for row, r0 in enumerate(branch.R0.tolist()):
            place = branch.parameters[row].tolist()
            label = diagram.points[branch.special[row]].label if branch.special[row] >= 0 else ""
            common = [None if math.isnan(r0) else r0, bool(branch.stable[row]), branch.unstable[row], label]
            common += [float(branch.details[name][row]) if name in branch.details else None for name in details]
            if isinstance(branch, Branch):
                yield [number, branch.kind, *place, *branch.states[row].tolist(), *common, *[None] * len(of_cycles)]
            else:
                bounds = np.column_stack([branch.minimum[row], branch.maximum[row]]).ravel().tolist()
                kind = branch.kind if branch.multiple or len(diagram.vary) == 2 else "cycles"
                yield [number, kind, *place, *[None] * len(states), *common, float(branch.period[row]), *bounds]


def course_rows(course: Course) -> Iterator[list[Any]]:
    """A row for each time. The paths of a stochastic simulation follow one another, with a column to number them.

    The parameters that events set follow the states.
    """
    numbered = course.outbreaks is not None
    parameters = [] if numbered else course._setting.system.set_parameters
    names = [*course._setting.system.states, *parameters]
    yield [*distinct(["path", "time"] if numbered else ["time"], names), *names]
    for number, path in enumerate(course.paths):
        for row in np.column_stack([path, *(course._along(path, name) for name in parameters)]).tolist():
            yield [number, *row] if numbered else row
