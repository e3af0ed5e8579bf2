"""Simulations in the file's tables, and as CSV."""

import csv
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from continuation.common.arrays import strict
from continuation.common.files import replacing
from continuation.model.model import Model, configure
from continuation.output.store.hdf5_layout import (
    Columns,
    Reader,
    Rows,
    doubt_columns,
    model_columns,
    pairs,
    starts,
    text_columns,
    texts,
    typed,
)
from continuation.output.store.writing import write
from continuation.results.course import Course, Outbreaks, Theory
from continuation.results.diagram import Point
from continuation.results.estimates import Estimate


def save_course(path: str | os.PathLike[str], course: Course) -> None:
    if Path(path).suffix.lower() == ".csv":
        with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
            write_course_csv(course, stream)
    else:
        write(path, lambda: [course_columns([course])])


def write_course_csv(course: Course, stream: TextIO) -> None:
    csv.writer(stream, lineterminator="\n").writerows(course_rows(course))


def course_rows(course: Course) -> Iterator[list[Any]]:
    """The paths of a stochastic simulation follow one another, with a column to tell them apart."""
    names, numbered = list(course._setting.system.states), course.outbreaks is not None
    yield [*(name + "_" * (name in names) for name in ("path", "time")[not numbered :]), *names]
    for number, path in enumerate(course.paths):
        yield from ([number] * numbered + row for row in path.tolist())


def course_columns(courses: Sequence[Course]) -> Columns:
    size = courses[0]._setting.system.size
    paths = [path for course in courses for path in course.paths]
    points = [point for course in courses for point in course.equilibria]
    rows = np.concatenate([np.zeros((0, size + 1)), *paths])
    return {
        **model_columns("courses", courses),
        **text_columns("courses", courses, ("warnings", "notes")),
        **doubt_columns("courses", courses),
        "courses/until": np.array([course.until for course in courses]),
        "courses/outbreaks": texts(json.dumps(strict(course.outbreaks)) for course in courses),
        "courses/extinction_times_start": starts(course.extinction_times for course in courses),
        "courses/extinction_times": np.concatenate([course.extinction_times for course in courses]),
        "courses/paths_start": starts(course.paths for course in courses),
        "paths/samples_start": starts(paths),
        "samples/time": rows[:, 0],
        "samples/state": rows[:, 1:],
        "courses/equilibria_start": starts(course.equilibria for course in courses),
        "equilibria/state": np.reshape([one._place_of(rest) for one in courses for rest in one.equilibria], (-1, size)),
        "equilibria/stable": typed([point.stable for point in points], bool),
        "equilibria/eigenvalues_start": starts(point.eigenvalues for point in points),
        "equilibria/eigenvalues": pairs(point.eigenvalues for point in points),
    }


def course_from(read: Reader, model: Model, index: int) -> Course:
    rows = Rows(read, "courses", index)
    changes, names = rows.changes(), rows.names("states")

    def equilibrium(number: int, k: int) -> Point:
        state = dict(zip(names, rows.entry("equilibria/state", k).tolist(), strict=True))
        state = {name: value for name, value in state.items() if value == value}  # a counter has none
        details = {"stable": bool(rows.entry("equilibria/stable", k))}
        return Point(
            "EQ", f"EQ{number}", {}, state, None, tuple(rows.complexes("equilibria/eigenvalues", k).tolist()), details
        )

    shares = (rows.share("paths/samples", k) for k in rows.members("courses/paths", index))
    return Course(
        model=model,
        set=changes,
        until=float(rows.own("until")),
        paths=[np.column_stack([read("samples/time", share), read("samples/state", share)]) for share in shares],
        equilibria=[equilibrium(*pair) for pair in enumerate(rows.members("courses/equilibria", index), 1)],
        warnings=rows.lines("warnings"),
        doubts=rows.doubts({}),
        notes=rows.lines("notes"),
        finished=bool(rows.own("finished")),
        _setting=configure(model, changes, in_time=True),
        outbreaks=_outbreaks(json.loads(rows.own("outbreaks"))),
        extinction_times=read("courses/extinction_times", rows.share("courses/extinction_times", index)),
    )


def _outbreaks(data: dict[str, Any] | None) -> Outbreaks | None:
    if data is None:
        return None
    kinds = {"extinct": Estimate, "time": Estimate, "theory": Theory}
    return Outbreaks(**data | {key: data[key] and kind(**data[key]) for key, kind in kinds.items()})
