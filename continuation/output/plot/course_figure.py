"""Time courses, and phase portraits with the equilibria."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.common.text import listed
from continuation.model.setting import Setting
from continuation.output.plot import style
from continuation.output.plot.frame import MAX_AXIS_NAME, annotate, coordinates, finite_rows, prepare_axes
from continuation.results.course import Course

_EQUILIBRIA = {True: ("stable equilibrium", "black"), False: ("unstable equilibrium", "white")}
_EVENT_DASHES = ("dashed", "dotted", "dashdot", (0, (6, 1.5, 1, 1.5, 1, 1.5)))  # with more events, all look alike
_MOST_MARKS = 100  # of one event; more would only shade the figure


def draw_course(course: Course, x: str | None, y: str | None, axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    if not course.paths:
        raise InputError("this simulation has no path to draw")
    portrait = x not in (None, "time", "t")
    x = x or "time"
    formulas = _default_y(course, x, portrait) if y is None else listed(y)
    lines = [[_values(course, path, (x, formula), logs) for path in course._finest_paths] for formula in formulas]
    stochastic = course.outbreaks is not None
    drawstyle = "steps-post" if stochastic and not portrait else "default"
    axes = prepare_axes(axes, logs)
    legend: dict[str, Any] = {}
    for k, (formula, paths) in enumerate(zip(formulas, lines, strict=True)):
        for number, line in enumerate(paths):
            # Colour tells the formulas apart, or else the runs.
            colour = style.PALETTE[(k if len(formulas) > 1 else number) % len(style.PALETTE)]
            axes.plot(*line.T, color=colour, linewidth=0.8 if stochastic else 1.6, drawstyle=drawstyle)
            if len(formulas) > 1:
                legend[style.printable(formula)] = Line2D([], [], color=colour)
    if portrait:
        legend |= _add_phase_plane(axes, course, (x, formulas[0]), lines[0][0], logs)
    else:
        axes.margins(x=0)
        legend |= _mark_events(axes, course)
    name = formulas[0] if len(formulas) == 1 else ""
    annotate(axes, course, (x, name if len(name) <= MAX_AXIS_NAME or y else "all infected"), legend)
    return axes


def _default_y(course: Course, x: str, portrait: bool) -> list[str]:
    """The infected states, or else all. Where only one line a run is wanted, the infected total or the first state."""
    names = course._setting.infected
    if not names or (portrait and names == [x]):
        names = list(course._setting.system.states)
    if portrait or len(names) > len(style.PALETTE) or len(course.paths) > 1:
        others = [name for name in names if name != x] or names
        return [" + ".join(others) if set(others) <= set(course._setting.infected) else others[0]]
    return names


def _values(course: Course, path: Floats, formulas: tuple[str, str], logs: tuple[bool, bool]) -> Floats:
    values = coordinates(formulas, lambda formula: course._along(path, formula))
    return np.where(np.array(logs) & (values <= 0), np.nan, values)


def _mark_events(axes: Axes, course: Course) -> dict[str, Any]:
    """Add a vertical line at each event. Returns entries for the legend."""
    times: dict[str, list[float]] = {}
    for event in course.events:
        times.setdefault(f"event {style.printable(event.name)}", []).append(event.time)
    if len(times) > len(_EVENT_DASHES):
        times = {"events": sorted({event.time for event in course.events})}
    legend = {}
    for (label, own), dashes in zip(times.items(), _EVENT_DASHES, strict=False):
        look: dict[str, Any] = {"color": "0.5", "linewidth": 0.7, "linestyle": dashes, "zorder": 1}
        for time in own if len(own) <= _MOST_MARKS else ():
            legend[label.replace("$", r"\$")] = axes.axvline(time, **look)
    return legend


def _add_phase_plane(
    axes: Axes, course: Course, formulas: tuple[str, str], line: Floats, logs: tuple[bool, bool]
) -> dict[str, Any]:
    """Add the start, the equilibria, arrows and, for two states, the flow. Returns entries for the legend."""
    look: dict[str, Any] = {"linestyle": "none", "markeredgecolor": "black", "markersize": 6, "zorder": 4}
    legend = {"start": axes.plot(*line[0], marker="s", markerfacecolor=style.PALETTE[4], **look)[0]}
    for stable, (name, colour) in _EQUILIBRIA.items():
        if states := [[np.nan, *course._state_vector(point)] for point in course.equilibria if point.stable is stable]:
            places = _values(course, np.array(states), formulas, logs)
            legend[name] = axes.plot(*places.T, marker="o", markerfacecolor=colour, **look)[0]
    axes.autoscale_view()
    _add_arrows(axes, line)
    system = course._setting.system
    has_one_flow = system.is_autonomous and not system.has_memory
    if set(formulas) == set(system.states) and system.size == 2 and has_one_flow and not any(logs):
        _add_streamlines(axes, course._setting, formulas)
    return legend


def _add_streamlines(axes: Axes, setting: Setting, names: tuple[str, str]) -> None:
    system = setting.system
    xlim, ylim = axes.get_xlim(), axes.get_ylim()
    x, y = np.meshgrid(np.linspace(*xlim, 60), np.linspace(*ylim, 60))
    order = slice(None, None, 1 if names == tuple(system.states) else -1)
    states = np.array([x, y][order])
    inside = ((setting.bounds[0] <= states.T) & (setting.bounds[1] >= states.T)).all(axis=2).T
    rates = system.graph.evaluate(system.rates, system.inputs(setting.values, states))
    u, v = (np.where(inside, rate, np.nan) for rate in rates[order])
    axes.streamplot(x, y, u, v, color="0.82", linewidth=0.6, arrowsize=0.7, zorder=0)
    axes.set(xlim=xlim, ylim=ylim)


def _add_arrows(axes: Axes, line: Floats) -> None:
    """At a few places along the first stretch of the path, as it appears on the page."""
    line = finite_rows(line)
    on_page = (axes.transScale + axes.transLimits).transform(line)
    arclength = np.cumsum(np.linalg.norm(np.diff(on_page, axis=0), axis=1))
    if not len(arclength) or not arclength[-1] > 0.1:
        return
    for row in arclength.searchsorted(min(arclength[-1], 3.0) * np.array([0.12, 0.4, 0.7])):
        arrow = {"arrowstyle": "-|>", "color": style.PALETTE[0], "shrinkA": 0, "shrinkB": 0, "mutation_scale": 12}
        axes.annotate("", tuple(line[row + 1]), tuple(line[row]), arrowprops=arrow)
