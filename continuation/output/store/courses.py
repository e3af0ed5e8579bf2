"""Simulations in the file's tables, and as CSV."""

import csv
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from continuation.common.arrays import strict
from continuation.common.files import replacing
from continuation.model.model import Model, configure
from continuation.output.store.data_frames import course_rows
from continuation.output.store.hdf5_layout import (
    Columns,
    Reader,
    ResultReader,
    complex_pairs,
    doubt_columns,
    has_column,
    model_columns,
    offsets,
    text_columns,
    texts,
    typed,
)
from continuation.output.store.writing import write
from continuation.results.course import Course, Execution, Outbreaks, Theory
from continuation.results.estimates import Estimate
from continuation.results.point import Point


def save_course(path: str | os.PathLike[str], course: Course) -> None:
    if Path(path).suffix.lower() == ".csv":
        with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
            write_course_csv(course, stream)
    else:
        write(path, lambda: [course_columns([course])])


def write_course_csv(course: Course, stream: TextIO) -> None:
    csv.writer(stream, lineterminator="\n").writerows(course_rows(course))


def course_columns(courses: Sequence[Course]) -> Columns:
    size, has_events = courses[0]._setting.system.size, bool(courses[0]._setting.system.events)
    paths = [path for course in courses for path in course.paths]
    points = [point for course in courses for point in course.equilibria]
    states = [course._state_vector(point) for course in courses for point in course.equilibria]
    samples = np.concatenate([np.zeros((0, size + 1)), *paths])
    return {
        **model_columns("courses", courses),
        **text_columns("courses", courses, ("warnings", "notes")),
        **doubt_columns("courses", courses),
        "courses/until": np.array([course.until for course in courses]),
        "courses/outbreaks": texts(json.dumps(strict(course.outbreaks)) for course in courses),
        **({"courses/events": texts(json.dumps(strict(course.events)) for course in courses)} if has_events else {}),
        "courses/extinction_times_start": offsets(course.extinction_times for course in courses),
        "courses/extinction_times": np.concatenate([course.extinction_times for course in courses]),
        "courses/paths_start": offsets(course.paths for course in courses),
        "paths/samples_start": offsets(paths),
        "samples/time": samples[:, 0],
        "samples/state": samples[:, 1:],
        "courses/extra_rows_start": offsets(course._extra_rows for course in courses),
        "courses/extra_rows": np.concatenate([course._extra_rows.reshape(-1, size + 1) for course in courses]),
        "courses/equilibria_start": offsets(course.equilibria for course in courses),
        "equilibria/state": np.reshape(states, (-1, size)),
        "equilibria/stable": typed([point.stable for point in points], bool),
        "equilibria/eigenvalues_start": offsets(point.eigenvalues for point in points),
        "equilibria/eigenvalues": complex_pairs(point.eigenvalues for point in points),
    }


def course_from(read: Reader, model: Model, index: int) -> Course:
    stored = ResultReader(read, "courses", index)
    changes = stored.changes()

    def equilibrium(number: int, k: int) -> Point:
        values = zip(stored.names("states"), stored.entry("equilibria/state", k).tolist(), strict=True)
        state = {name: value for name, value in values if not np.isnan(value)}  # a counter has no value
        eigenvalues = tuple(stored.complexes("equilibria/eigenvalues", k).tolist())
        details = {"stable": bool(stored.entry("equilibria/stable", k))}
        return Point("EQ", f"EQ{number}", parameters={}, state=state, R0=None, eigenvalues=eigenvalues, details=details)

    paths = (stored.part("paths/samples", k) for k in stored.members("courses/paths", index))
    extra_rows = np.zeros((0, 0))
    if has_column(read, "courses/extra_rows"):
        extra_rows = read("courses/extra_rows", stored.part("courses/extra_rows", index))
    return Course(
        model=model,
        set=changes,
        until=float(stored.value("until")),
        paths=[np.column_stack([read("samples/time", rows), read("samples/state", rows)]) for rows in paths],
        equilibria=[equilibrium(*pair) for pair in enumerate(stored.members("courses/equilibria", index), 1)],
        warnings=stored.text_list("warnings"),
        doubts=stored.doubts({}),
        notes=stored.text_list("notes"),
        finished=bool(stored.value("finished")),
        _setting=configure(model, changes, in_time=True),
        outbreaks=_outbreaks(json.loads(stored.value("outbreaks"))),
        extinction_times=read("courses/extinction_times", stored.part("courses/extinction_times", index)),
        _extra_rows=extra_rows,
        events=[Execution(**one) for one in json.loads(stored.value("events"))] if model._system.events else [],
    )


def _outbreaks(data: dict[str, Any] | None) -> Outbreaks | None:
    if data is None:
        return None
    kinds = {"extinct": Estimate, "time": Estimate, "theory": Theory}
    return Outbreaks(**data | {key: kind(**data[key]) for key, kind in kinds.items() if data[key]})
