"""Choosing the jobs and the columns that a figure of a run shows."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from continuation.batch.answers import partial_rank_correlations
from continuation.batch.figures import MOST_JOBS, OF_THE_SUMMARY, Wish, check_jobs, kind_of, summary_axes
from continuation.batch.report import NAMES
from continuation.batch.results import Batch
from continuation.common.errors import InputError
from continuation.output.plot import ensemble, statistics
from continuation.output.plot.frame import prepared


def kind_for(batch: Batch, wish: Wish) -> str:
    check_jobs(wish.jobs, len(batch))
    return kind_of(wish, len(batch), len(batch[0]._setting.ranges) == 2)


def draw(batch: Batch, wish: Wish, axes: Axes | None) -> Any:
    kind = kind_for(batch, wish)
    if kind in OF_THE_SUMMARY:
        return _of_the_summary(batch, wish, kind, prepared(axes, wish.logs))
    usable = np.flatnonzero([status.startswith(("ok", "incomplete")) for status in batch.summary["status"]])
    if not len(usable):
        raise InputError("no job has a result")
    picks = np.linspace(0, len(usable) - 1, min(len(usable), MOST_JOBS[kind])).round().astype(int)
    jobs = usable[picks] if wish.jobs is None else np.array(wish.jobs, dtype=int)
    results = list(batch._read(jobs))
    values = {name: batch.summary[batch._column_of(name)][jobs] for name in batch.swept}
    captions = [_caption(batch, job) for job in jobs]
    if kind == "diagram":
        axes = results[0].plot(wish.x, wish.y, ax=axes, logx=wish.logs[0], logy=wish.logs[1])
        statistics.entitle(axes, ", ".join(filter(None, [batch.name, captions[0]])))
        return axes
    title = batch.name + f" ({len(jobs):,} of {len(batch):,} jobs)" * (len(jobs) < len(batch))
    series = ensemble.Series(results, captions, title, wish.x, wish.y, wish.logs)
    if kind == "overlay":
        return ensemble.overlay(series, {name: v for name, v in values.items() if np.ptp(v)}, axes)
    return (ensemble.panels if kind == "panels" else ensemble.animation)(series, prepared(axes, wish.logs))


def _caption(batch: Batch, job: int) -> str:
    def cell(name: str) -> Any:
        return batch.summary[batch._column_of(name)][job]

    if len(batch._labels) == 1 and batch._labels != ["row"]:
        return cell(batch._labels[0])
    return ", ".join(f"{name} = {cell(name):.4g}" for name in batch.swept) if len(batch.swept) <= 2 else f"job {job}"


def _of_the_summary(batch: Batch, wish: Wish, kind: str, axes: Axes) -> Axes:
    summary = batch.summary
    x, y = summary_axes(wish, kind, batch.swept, [name for name in batch._own if summary[name].dtype != object])
    kept = summary["status"] == "ok"
    if wish.jobs is not None:
        kept &= np.isin(summary["job"], wish.jobs)
    inputs = {name: summary[batch._column_of(name)][kept] for name in batch.swept}

    def column(name: str) -> np.ndarray:
        if name == "backward" and name not in inputs:
            return np.where(summary["direction"] == "", np.nan, summary["direction"] == "backward")[kept]
        values = inputs[name] if name in inputs else summary[name][kept]
        if not np.isfinite(values).any():
            raise InputError(f"no job has a value of {name}")
        return values

    if kind == "histogram":
        statistics.histogram(axes, column(x), x)
    elif kind == "sensitivity":
        statistics.tornado(axes, partial_rank_correlations(inputs, column(x)), NAMES.get(x, x))
    else:
        others = {} if batch._random or x not in inputs else {k: v for k, v in inputs.items() if k not in (x, y)}
        beside = [summary[f"{y}_{part}"][kept] for part in ("low", "high", "theory") if f"{y}_{part}" in batch._own]
        columns = np.array([column(x), *([summary[y][kept], *beside] if beside else [column(y)])])
        statistics.relation(
            axes, columns, (x, NAMES.get(y, y) if beside else y), others, not batch._random and x in inputs
        )
    statistics.entitle(axes, batch.name)
    return axes
