"""Many diagrams in one figure: overlaid, side by side, or one after another."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from continuation.common.arrays import Floats
from continuation.output.plot import style
from continuation.output.plot.frame import finite_rows, prepare_axes
from continuation.output.plot.label_placement import Labels
from continuation.output.plot.statistics import set_title

MAX_IN_LEGEND = 8  # curves that get a legend in place of a colour bar
_LOOK = ("color", "linestyle", "drawstyle", "marker", "markersize", "markerfacecolor", "markeredgecolor", "zorder")

# Viridis without its pale end, which is lost on white.
_COLOURS = LinearSegmentedColormap.from_list("jobs", colormaps["viridis"](np.linspace(0, 0.88, 32)))


class Series(NamedTuple):
    """The results of some jobs, and the axes on which to draw them."""

    results: Sequence[Any]
    captions: Sequence[str]
    title: str
    x: str | None
    y: str | None
    logs: tuple[bool, bool]

    def draw(self, k: int, axes: Axes) -> dict[str, Any]:
        """Draw one result, without its legend, whose entries are returned."""
        self.results[k].plot(self.x, self.y, ax=axes, logx=self.logs[0], logy=self.logs[1])
        legend = axes.get_legend()
        if legend is None:
            return {}
        legend.remove()
        return {text.get_text(): handle for text, handle in zip(legend.texts, legend.legend_handles, strict=True)}


class _Contents(NamedTuple):
    """What the results' own figures hold, found by drawing each on axes that are never shown."""

    lines: list[list[tuple[Floats, dict[str, Any]]]]  # each result's, with their looks
    limits: dict[str, Any]  # that hold them all
    legend: dict[str, Any]
    names: tuple[str, str]


def _contents(series: Series) -> _Contents:
    axes = Figure().subplots()
    lines, boxes = [], []
    legend: dict[str, Any] = {}
    for k in range(len(series.results)):
        for artist in (*axes.lines, *axes.patches, *axes.collections, *axes.texts, *axes.artists):
            artist.remove()
        axes.relim()
        axes.autoscale()
        legend |= series.draw(k, axes)
        looks = [{key: getattr(line, f"get_{key}")() for key in _LOOK} for line in axes.lines]
        lines.append([(np.asarray(line.get_xydata()), look) for line, look in zip(axes.lines, looks, strict=True)])
        heights = [finite_rows(points)[:, 1] for points, _ in lines[-1]]
        if any(len(y) and np.ptp(y) for y in heights):  # a figure of horizontal lines has arbitrary limits
            boxes.append([axes.get_xlim(), axes.get_ylim()])
    ends = np.array(boxes or [[axes.get_xlim(), axes.get_ylim()]])
    limits = {name: (ends[:, k, 0].min(), ends[:, k, 1].max()) for k, name in enumerate(("xlim", "ylim"))}
    return _Contents(lines, limits, legend, (axes.get_xlabel(), axes.get_ylabel()))


def overlay(series: Series, swept: Mapping[str, Floats], axes: Axes | None) -> Axes:
    """Where one parameter is swept, or there are few jobs, colour tells them apart and dashes give stability."""
    contents = _contents(series)
    axes = prepare_axes(axes, series.logs)
    count = len(series.results)
    few = count <= MAX_IN_LEGEND
    coloured = few or len(swept) == 1
    colours: Any = [None] * count
    legend = {name: handle for name, handle in contents.legend.items() if isinstance(handle, Line2D)}
    if coloured:
        colours = _COLOURS(np.linspace(0, 1, count)) if few else _colour_bar(axes, swept)
        for handle in legend.values():
            handle.set_color("0.2")
    if few:
        legend = {text: Line2D([], [], color=c) for text, c in zip(series.captions, colours, strict=True)} | legend
    for lines, colour in zip(contents.lines, colours, strict=True):
        for points, look in lines:
            if look["linestyle"] == "None":
                look.update(markersize=look["markersize"] * (1 if few else 0.45), markeredgewidth=0.4)
            else:
                look.update(linewidth=1.3 if few else 0.7, color=colour if coloured else look["color"])
            axes.plot(*points.T, **look, alpha=1.0 if coloured else 0.45)
    axes.set(**contents.limits)
    style.label_axes(axes, contents.names)
    set_title(axes, series.title)
    _legend(axes, legend)
    return axes


def _colour_bar(axes: Axes, swept: Mapping[str, Floats]) -> Any:
    """Add a colour bar for the one swept parameter, and return each job's colour."""
    ((name, values),) = swept.items()
    skewed = values.min() > 0 and np.median(values) < 0.2 * values.max()
    scale = ScalarMappable((LogNorm if skewed else Normalize)(values.min(), values.max()), _COLOURS)
    bar = axes.figure.colorbar(scale, ax=axes, aspect=30, pad=0.02)
    bar.set_label(style.printable(name), fontsize=style.FONT_SIZE + 1, **style.NO_MATH)
    bar.ax.tick_params(labelsize=style.FONT_SIZE)
    return scale.to_rgba(values)


def _legend(owner: Any, entries: dict[str, Any], **place: Any) -> None:
    labels = [text if text.startswith("$R_0") else style.printable(text).replace("$", r"\$") for text in entries]
    owner.legend(entries.values(), labels, **style.LEGEND, **place)


def panels(series: Series, axes: Axes) -> Any:
    """Small multiples on the same scales, in place of the axes given."""
    figure = axes.figure
    contents = _contents(series)
    count = len(series.results)
    columns = _panel_columns(count)
    rows = math.ceil(count / columns)
    place = axes.get_subplotspec()
    assert place is not None
    axes.remove()
    if isinstance(figure, Figure) and not figure.axes:
        figure.set_size_inches(max(style.FIGURE_SIZE[0], 2.3 * columns), 1.1 + 2.0 * rows)
    grid = place.subgridspec(rows, columns)
    for k, caption in enumerate(series.captions):
        panel = figure.add_subplot(grid[k])
        series.draw(k, panel)
        _drop_labels(panel)
        panel.set(**contents.limits)
        set_title(panel, caption, style.FONT_SIZE)
        panel.tick_params(labelleft=k % columns == 0, labelbottom=k + columns >= count)
        panel.yaxis.label.set_visible(k % columns == 0)
        panel.xaxis.label.set_visible(k + columns >= count)
    figure.suptitle(style.printable(series.title), x=0.01, ha="left", fontsize=style.FONT_SIZE + 1, **style.NO_MATH)
    _legend_below(figure, contents.legend)
    return figure


def _panel_columns(count: int) -> int:
    if count == 4:
        return 2
    return min(count, 3) if count <= 12 else math.ceil(math.sqrt(count))


def _legend_below(figure: Any, entries: dict[str, Any]) -> None:
    _legend(figure, entries, loc="outside lower center", ncols=5 if len(entries) <= 5 else 3)


def _drop_labels(axes: Axes) -> None:
    for artist in list(axes.artists):
        if isinstance(artist, Labels):
            for part in (*artist.annotations, artist):
                part.remove()


def animation(series: Series, axes: Axes) -> FuncAnimation:
    """The dynamic bifurcation diagram of Greenhalgh and Griffiths: a frame for each job, on fixed axes."""
    contents = _contents(series)
    figure = axes.get_figure(root=True)
    assert figure is not None
    _legend_below(figure, contents.legend)

    def frame(k: int) -> list[Any]:
        axes.clear()
        series.draw(k, axes)
        _drop_labels(axes)  # they would jump about
        axes.set(**contents.limits)
        set_title(axes, series.title)
        set_title(axes, series.captions[k], side="right")
        return []

    frame(0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # so that the axes stand still
    return FuncAnimation(figure, frame, len(series.results), interval=max(100, 3000 // len(series.results)))
