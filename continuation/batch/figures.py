"""The figures that a run file asks for: checked before the work, and saved after it."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from continuation.batch.document import RunFile, choice, expect, only, whole
from continuation.batch.jobs import Jobs
from continuation.batch.task import Task, Tracing
from continuation.common.errors import InputError
from continuation.model.setting import Setting
from continuation.output.plot.figure_files import check_axes, figure_format, saving

if TYPE_CHECKING:
    from continuation.batch.results import Batch

OF_RESULTS = ("diagram", "overlay", "panels", "animation")
OF_THE_SUMMARY = ("summary", "histogram", "sensitivity")
MOST_JOBS = {"diagram": 1, "overlay": 200, "panels": 12, "animation": 100}  # that are picked; more can be listed


class Wish(NamedTuple):
    file: str
    kind: str | None
    x: str | None
    y: str | None
    jobs: list[int] | None
    logs: tuple[bool, bool]


def kind_of(wish: Wish, count: int, plane: bool) -> str:
    """The kind asked for, or else the one that suits the jobs."""
    if wish.kind is None:
        single = (count if wish.jobs is None else len(wish.jobs)) == 1
        moving = wish.file.lower().endswith(".gif")
        return "animation" if moving else "diagram" if single else "panels" if plane else "overlay"
    kind = choice(wish.kind, OF_RESULTS + OF_THE_SUMMARY)
    if kind == "overlay" and plane:
        raise InputError('planes cannot be overlaid; use kind = "panels" or "animation"')
    if kind == "diagram" and (count if wish.jobs is None else len(wish.jobs)) != 1:
        raise InputError("a diagram is of one job, so say which")
    return kind


def check_jobs(jobs: list[int] | None, count: int) -> None:
    if jobs is not None and not 1 <= len(jobs) <= 1000:
        raise InputError("jobs: list from 1 to 1,000 of them")
    for job in jobs or ():
        whole(job, "a job", 0, count - 1)


def check_format(file: str, kind: str) -> None:
    if kind != "animation":
        figure_format(file)
    elif not file.lower().endswith(".gif"):
        raise InputError(f"{file}: an animation's name must end in .gif")


def summary_axes(wish: Wish, kind: str, swept: list[str], numbers: Collection[str]) -> tuple[str, str]:
    """The columns that a figure of the summary shows. `numbers` are the summary's own."""
    if not swept:
        raise InputError(f"a {kind} figure needs a [sweep], a [table] or a [sample]")
    first = next((name for name in ("R0_c", *numbers) if name in numbers), "")
    if kind == "summary":
        return choice(wish.x or swept[-1], [*swept, *numbers]), choice(wish.y or first, [*swept, *numbers])
    if wish.y is not None:
        raise InputError(f"a {kind} figure has no y; x names what it is of")
    if kind == "histogram":
        return choice(wish.x or first, [*swept, *numbers]), ""
    return choice(wish.x or first, [*["backward"] * ("R0_c" in numbers), *numbers]), ""


def read_wishes(file: RunFile, task: Task, setting: Setting, jobs: Jobs) -> list[Wish]:
    tables, wishes = file.data.get("plot", []), list[Wish]()
    with file.at("plot"):
        tables = [tables] if isinstance(tables, Mapping) else expect(tables, list)
    for repeat, table in enumerate(tables):
        with file.at("plot", "", repeat):
            spec = only(table, ("file", "kind", "x", "y", "jobs", "logx", "logy"), ("file",))
            name, kind, x, y = (
                None if spec.get(k) is None else expect(spec[k], str) for k in ("file", "kind", "x", "y")
            )
            listed = spec.get("jobs")
            listed = (
                listed if listed is None else list(listed) if isinstance(listed, list | tuple | range) else [listed]
            )
            logs = expect(spec.get("logx", False), bool), expect(spec.get("logy", False), bool)
            wish = Wish(str(name), kind, x, y, listed, logs)
            _check(wish, task, setting, jobs)
            if wish.file.casefold() in [other.file.casefold() for other in wishes]:
                raise InputError(f"{wish.file}: two figures have this name")
            wishes.append(wish)
    return wishes


def _check(wish: Wish, task: Task, setting: Setting, jobs: Jobs) -> None:
    if Path(wish.file).name != wish.file or "\\" in wish.file or "\0" in wish.file:
        raise InputError(f"{wish.file}: figures go into the output folder, so give a name with no folder")
    check_jobs(wish.jobs, jobs.count)
    kind = kind_of(wish, jobs.count, len(setting.ranges) == 2)
    check_format(wish.file, kind)
    if kind in OF_THE_SUMMARY:
        summary_axes(wish, kind, jobs.names, [name for name, held in task.types.items() if held is not str])
    elif isinstance(task, Tracing) and task.points_only:
        raise InputError('this figure needs the branches, which keep = "points" leaves out')
    else:
        check_axes(setting, wish.x, wish.y, task.axes)


def save_wish(batch: "Batch", wish: Wish, path: str | os.PathLike[str]) -> None:
    from continuation.batch.drawing import draw, kind_for

    kind = kind_for(batch, wish._replace(file=os.fspath(path)))
    check_format(os.fspath(path), kind)
    with saving(path) as canvas:
        drawn = draw(batch, wish._replace(kind=kind), canvas.figure.subplots())
        canvas.animation = drawn if kind == "animation" else None
