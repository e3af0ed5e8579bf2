"""The figures that are asked of a run. Those of a run file are checked before the work."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from continuation.batch.run_file.checks import RunFile, checked_table, choice, expect, whole_number
from continuation.batch.run_file.jobs import Jobs
from continuation.batch.tasks.diagram_task import Tracing
from continuation.batch.tasks.task import Task
from continuation.common.errors import InputError
from continuation.model.setting import Setting
from continuation.output.plot.figure_files import check_axes, figure_format

OF_RESULTS = ("diagram", "overlay", "panels", "animation")
SUMMARY_FIGURES = ("summary", "histogram", "sensitivity")
MOST_LISTED = 1000  # jobs in one figure


class FigureRequest(NamedTuple):
    file: str  # empty if it is not to be saved
    kind: str | None
    x: str | None
    y: str | None
    jobs: list[int] | None
    logs: tuple[bool, bool]


def checked_kind(figure: FigureRequest, count: int, plane: bool) -> str:
    """The kind asked for, or else the one that suits a run of `count` jobs. The listed jobs are checked too."""
    if figure.jobs is not None:
        if not 1 <= len(figure.jobs) <= MOST_LISTED:
            raise InputError(f"jobs: list from 1 to {MOST_LISTED:,} of them")
        for job in figure.jobs:
            whole_number(job, "a job", 0, count - 1)
        count = len(figure.jobs)
    if figure.kind is None:
        if figure.file.lower().endswith(".gif"):
            return "animation"
        if count == 1:
            return "diagram"
        return "panels" if plane else "overlay"
    kind = choice(figure.kind, OF_RESULTS + SUMMARY_FIGURES)
    if kind == "overlay" and plane:
        raise InputError('planes cannot be overlaid; use kind = "panels" or "animation"')
    if kind == "diagram" and count != 1:
        raise InputError("a diagram is of one job, so say which")
    return kind


def check_format(file: str, kind: str) -> None:
    if kind != "animation":
        figure_format(file)
    elif not file.lower().endswith(".gif"):
        raise InputError(f"{file}: an animation's name must end in .gif")


def summary_axes(figure: FigureRequest, kind: str, swept: list[str], numbers: Collection[str]) -> tuple[str, str]:
    """The columns that a figure of the summary shows. `numbers` are the summary's own."""
    if not swept:
        raise InputError(f"a {kind} figure needs a [sweep], a [table] or a [sample]")
    first = "R0_c" if "R0_c" in numbers else next(iter(numbers), "")
    if kind == "summary":
        return choice(figure.x or swept[-1], [*swept, *numbers]), choice(figure.y or first, [*swept, *numbers])
    if figure.y is not None:
        raise InputError(f"a {kind} figure has no y; x names what it is of")
    if kind == "histogram":
        return choice(figure.x or first, [*swept, *numbers]), ""
    return choice(figure.x or first, ["backward", *numbers] if "R0_c" in numbers else numbers), ""


def read_figures(file: RunFile, task: Task, setting: Setting, jobs: Jobs) -> list[FigureRequest]:
    tables, figures = file.data.get("plot", []), list[FigureRequest]()
    with file.at("plot"):
        tables = [tables] if isinstance(tables, Mapping) else expect(tables, list)
    for repeat, table in enumerate(tables):
        with file.at("plot", "", repeat):
            figure = _figure_from(table)
            _check(figure, task, setting, jobs)
            if figure.file.casefold() in [other.file.casefold() for other in figures]:
                raise InputError(f"{figure.file}: two figures have this name")
            figures.append(figure)
    return figures


def _figure_from(table: Any) -> FigureRequest:
    spec = checked_table(table, ("file", "kind", "x", "y", "jobs", "logx", "logy"), ("file",))
    file, kind, x, y = (None if spec.get(key) is None else expect(spec[key], str) for key in ("file", "kind", "x", "y"))
    jobs = spec.get("jobs")
    if jobs is not None:
        jobs = list(jobs) if isinstance(jobs, list | tuple | range) else [jobs]
    logs = expect(spec.get("logx", False), bool), expect(spec.get("logy", False), bool)
    return FigureRequest(str(file), kind, x, y, jobs, logs)


def _check(figure: FigureRequest, task: Task, setting: Setting, jobs: Jobs) -> None:
    if Path(figure.file).name != figure.file or "\\" in figure.file or "\0" in figure.file:
        raise InputError(f"{figure.file}: figures go into the output folder, so give a name with no folder")
    kind = checked_kind(figure, jobs.count, len(setting.ranges) == 2)
    check_format(figure.file, kind)
    if kind in SUMMARY_FIGURES:
        summary_axes(figure, kind, jobs.names, [name for name, held in task.types.items() if held is not str])
    elif isinstance(task, Tracing) and task.points_only:
        raise InputError('this figure needs the branches, which keep = "points" leaves out')
    else:
        check_axes(setting, figure.x, figure.y, task.axes)
