"""Choosing the jobs and the columns that a figure of a run shows."""

import os
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from continuation.batch.answers.report import OUTCOME_NAMES
from continuation.batch.answers.run_statistics import is_backward, partial_rank_correlations
from continuation.batch.answers.stored_run import StoredRun
from continuation.batch.run_file.figures import SUMMARY_FIGURES, FigureRequest, check_format, checked_kind, summary_axes
from continuation.common.errors import InputError
from continuation.output.plot import ensemble, statistics
from continuation.output.plot.figure_files import saving
from continuation.output.plot.frame import prepare_axes

MAX_JOBS_SHOWN = {
    "diagram": 1,
    "overlay": 200,
    "panels": 12,
    "animation": 100,
}  # jobs that are shown if none are listed


def save_run_figure(run: StoredRun, figure: FigureRequest, path: str | os.PathLike[str]) -> None:
    kind = _kind(run, figure._replace(file=os.fspath(path)))
    check_format(os.fspath(path), kind)
    with saving(path) as canvas:
        drawn = draw(run, figure._replace(kind=kind), canvas.figure.subplots())
        canvas.animation = drawn if kind == "animation" else None


def _kind(run: StoredRun, figure: FigureRequest) -> str:
    return checked_kind(figure, len(run), plane=len(run[0]._setting.ranges) == 2)


def draw(run: StoredRun, figure: FigureRequest, axes: Axes | None) -> Any:
    """Returns the Axes; for "panels" the Figure, and for "animation" the animation."""
    kind = _kind(run, figure)
    if kind in SUMMARY_FIGURES:
        return _draw_summary(run, figure, kind, prepare_axes(axes, figure.logs))
    usable = np.flatnonzero([status.startswith(("ok", "incomplete")) for status in run.summary["status"]])
    if not len(usable):
        raise InputError("no job has a result")
    picks = np.linspace(0, len(usable) - 1, min(len(usable), MAX_JOBS_SHOWN[kind])).round().astype(int)
    jobs = usable[picks] if figure.jobs is None else np.array(figure.jobs, dtype=int)
    results = list(run._read(jobs))
    captions = [_caption(run, job) for job in jobs]
    if kind == "diagram":
        axes = results[0].plot(figure.x, figure.y, ax=axes, logx=figure.logs[0], logy=figure.logs[1])
        statistics.set_title(axes, ", ".join(filter(None, [run.name, captions[0]])))
        return axes
    title = f"{run.name} ({len(jobs):,} of {len(run):,} jobs)" if len(jobs) < len(run) else run.name
    series = ensemble.Series(results, captions, title, figure.x, figure.y, figure.logs)
    if kind == "overlay":
        varying = {name: run._input(name)[jobs] for name in run.swept if np.ptp(run._input(name)[jobs])}
        return ensemble.overlay(series, varying, axes)
    draw_series = ensemble.panels if kind == "panels" else ensemble.animation
    return draw_series(series, prepare_axes(axes, figure.logs))


def _caption(run: StoredRun, job: int) -> str:
    """The job's name, if its table has one column of names ("row" only numbers them); or else its values."""
    if len(run._labels) == 1 and run._labels != ["row"]:
        return run._input(run._labels[0])[job]
    if len(run.swept) > 2:
        return f"job {job}"
    return ", ".join(f"{name} = {run._input(name)[job]:.4g}" for name in run.swept)


def _draw_summary(run: StoredRun, figure: FigureRequest, kind: str, axes: Axes) -> Axes:
    summary = run.summary
    x, y = summary_axes(figure, kind, run.swept, [name for name in run._outputs if summary[name].dtype != object])
    kept = summary["status"] == "ok"
    if figure.jobs is not None:
        kept &= np.isin(summary["job"], figure.jobs)
    inputs = {name: run._input(name)[kept] for name in run.swept}

    def column(name: str) -> np.ndarray:
        if name == "backward" and name not in inputs:
            return is_backward(summary)[kept]
        values = inputs[name] if name in inputs else summary[name][kept]
        if not np.isfinite(values).any():
            raise InputError(f"no job has a value of {name}")
        return values

    if kind == "histogram":
        statistics.histogram(axes, column(x), x)
    elif kind == "sensitivity":
        statistics.tornado(axes, partial_rank_correlations(inputs, column(x)), OUTCOME_NAMES.get(x, x))
    else:
        on_a_grid = not run._is_sample and x in inputs
        others = {name: values for name, values in inputs.items() if on_a_grid and name not in (x, y)}
        if f"{y}_low" in run._outputs:  # an estimate, with its interval and its value in theory
            columns = [column(x), *(summary[y + part][kept] for part in ("", "_low", "_high", "_theory"))]
            y = OUTCOME_NAMES.get(y, y)
        else:
            columns = [column(x), column(y)]
        statistics.relation(axes, np.array(columns), (x, y), others, on_a_grid)
    statistics.set_title(axes, run.name)
    return axes
