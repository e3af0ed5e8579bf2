"""What every figure has: its axes, its labelled markers, its titles and its legend."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.output.plot import style
from continuation.output.plot.label_placement import Labels
from continuation.results.diagram import Diagram
from continuation.results.point import Point

MAX_LABELS = 30  # with more points than this, none is labelled
MAX_AXIS_NAME = 24  # characters; a longer sum of states is called "all infected"


def prepare_axes(axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    """The axes given, or else those of a new figure, with their scales set."""
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=style.FIGURE_SIZE, layout="constrained")[1]
    axes.set_xscale("log" if logs[0] else "linear")
    axes.set_yscale("log" if logs[1] else "linear")
    return axes


def coordinates(formulas: tuple[str, ...], evaluate: Callable[[str], Floats]) -> Floats:
    """A column for x and one for y. An error in a formula names its axis."""
    columns = []
    for axis, formula in zip("xy", formulas, strict=False):
        try:
            columns.append(evaluate(formula))
        except InputError as error:
            raise InputError(f"{axis} {formula}: {error}") from None
    return np.column_stack(columns)


def finite_rows(points: Floats) -> Floats:
    return points[np.isfinite(points).all(axis=1)]


def mark_points(
    axes: Axes,
    diagram: Diagram,
    places: Floats,
    legend: dict[str, Any],
    notes: Sequence[tuple[str, float, float]] = (),
    is_labelled: Callable[[Point], bool] = lambda point: True,
) -> None:
    """Mark and label the special points at their `places`, if finite. `notes` are further labels, as (text, x, y)."""
    shown = [(point, a, b) for point, (a, b) in zip(diagram.points, places, strict=True) if np.isfinite(a + b)]
    for kind, look in style.MARKERS.items():
        if own := [(a, b) for point, a, b in shown if point.type == kind]:
            axes.plot(*zip(*own, strict=True), **look)[0].set_label("_nolegend_")
            legend[look["label"]] = Line2D([], [], **look)
    shown = [(point, a, b) for point, a, b in shown if is_labelled(point)]
    if len(shown) <= MAX_LABELS:
        Labels(axes, [(point.label, a, b) for point, a, b in shown if point.type != "AT"] + list(notes))


def annotate(axes: Axes, result: Any, names: tuple[str, str], legend: dict[str, Any], **place: Any) -> None:
    """Add the names of the axes, the model's name as the title, and the legend at `place`."""
    style.label_axes(axes, names)
    axes.set_title(style.printable(result.model.name), fontsize=style.FONT_SIZE + 1, loc="left", **style.NO_MATH)
    if legend:
        axes.legend(legend.values(), legend.keys(), **style.LEGEND | place)
