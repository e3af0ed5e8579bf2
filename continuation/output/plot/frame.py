"""What every figure has: its axes, its labelled markers, its titles and its legend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from continuation.common.arrays import Floats
from continuation.output.plot import style
from continuation.output.plot.labels import Labels
from continuation.results.diagram import Diagram

MAX_LABELS = 30


def prepared(axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=style.FIGURE_SIZE, layout="constrained")[1]
    axes.set_xscale("log" if logs[0] else "linear")
    axes.set_yscale("log" if logs[1] else "linear")
    return axes


def mark(
    axes: Axes, diagram: Diagram, places: Floats, legend: dict[str, Any], notes: Sequence[tuple[str, float, float]] = ()
) -> None:
    """Draw the special points whose places are finite, label them and any notes, and add to the legend."""
    shown = [(point, a, b) for point, (a, b) in zip(diagram.points, places, strict=True) if np.isfinite(a + b)]
    for kind, look in style.MARKERS.items():
        if own := [(a, b) for point, a, b in shown if point.type == kind]:
            axes.plot(*zip(*own, strict=True), **look)[0].set_label("_nolegend_")
            legend[look["label"]] = Line2D([], [], **look)
    if len(shown) <= MAX_LABELS:
        Labels(axes, [(point.label, a, b) for point, a, b in shown if point.type != "AT"] + list(notes))


def dress(axes: Axes, result: Any, names: tuple[str, str], legend: dict[str, Any], **place: Any) -> None:
    size = style.FONT_SIZE
    style.name_axes(axes, names)
    axes.set_title(style.as_text(result.model.name), fontsize=size + 1, loc="left", wrap=False, **style.PLAIN)
    if legend:
        axes.legend(legend.values(), legend.keys(), **style.LEGEND, **place)
