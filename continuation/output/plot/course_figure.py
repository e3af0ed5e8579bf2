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
from continuation.output.plot.frame import dress, prepared
from continuation.results.course import Course

_EQUILIBRIA = {True: ("stable equilibrium", "black"), False: ("unstable equilibrium", "white")}


def draw_course(course: Course, x: str | None, y: str | None, axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    if not course.paths:
        raise InputError("this simulation has no path to draw")
    portrait, formulas = x not in (None, "time", "t"), y_formulas(course, x, y)
    lines = [[_values(course, path, (x or "time", formula), logs) for path in course.paths] for formula in formulas]
    axes = prepared(axes, logs)
    legend: dict[str, Any] = {}
    for k, (formula, paths) in enumerate(zip(formulas, lines, strict=True)):
        colour = style.PALETTE[k % len(style.PALETTE)]
        for number, line in enumerate(paths):
            own = colour if len(formulas) > 1 else style.PALETTE[number % len(style.PALETTE)]
            width, steps = (
                (1.6, "default") if course.outbreaks is None else (0.8, "default" if portrait else "steps-post")
            )
            axes.plot(*line.T, color=own, linewidth=width, drawstyle=steps)
        if len(formulas) > 1:
            legend[style.as_text(formula)] = Line2D([], [], color=colour)
    if portrait:
        legend |= _portray(axes, course, (str(x), formulas[0]), lines[0][0], logs)
    else:
        axes.margins(x=0)
    name = formulas[0] if len(formulas) == 1 else ""
    dress(axes, course, (x or "time", name if len(name) <= 24 or y else "all infected"), legend)
    return axes


def y_formulas(course: Course, x: str | None, y: str | None) -> list[str]:
    """By default the infected states, or else all; or if those are many, or the runs are, their total."""
    if y is not None:
        return listed(y)
    names, portrait = course._setting.infected or list(course._setting.system.states), x not in (None, "time", "t")
    names = list(course._setting.system.states) if portrait and names == [x] else names
    if portrait or len(names) > len(style.PALETTE) or len(course.paths) > 1:
        others = [name for name in names if name != x] or names
        return [" + ".join(others) if set(others) <= set(course._setting.infected) else others[0]]
    return names


def _values(course: Course, path: Floats, formulas: tuple[str, str], logs: tuple[bool, bool]) -> Floats:
    columns = []
    for axis, formula, log in zip("xy", formulas, logs, strict=True):
        try:
            values = course._along(path, formula)
        except InputError as error:
            raise InputError(f"{axis} {formula}: {error}") from None
        columns.append(np.where(log & (values <= 0), np.nan, values))
    return np.column_stack(columns)


def _portray(
    axes: Axes, course: Course, formulas: tuple[str, str], line: Floats, logs: tuple[bool, bool]
) -> dict[str, Any]:
    look: dict[str, Any] = {"linestyle": "none", "markeredgecolor": "black", "markersize": 6, "zorder": 4}
    legend = {"start": axes.plot(*line[0], marker="s", markerfacecolor=style.PALETTE[4], **look)[0]}
    for stable, (name, colour) in _EQUILIBRIA.items():
        if states := [[np.nan, *course._place_of(point)] for point in course.equilibria if point.stable is stable]:
            places = _values(course, np.array(states), formulas, logs)
            legend[name] = axes.plot(*places.T, marker="o", markerfacecolor=colour, **look)[0]
    axes.autoscale_view()
    _add_arrows(axes, line)
    system = course._setting.system
    if set(formulas) == set(system.states) and system.size == 2 and not (system.has_memory or any(logs)):
        _add_streamlines(axes, course._setting, formulas)
    return legend


def _add_streamlines(axes: Axes, setting: Setting, names: tuple[str, str]) -> None:
    system, xlim, ylim = setting.system, axes.get_xlim(), axes.get_ylim()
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
    line = line[np.isfinite(line).all(axis=1)]
    way = np.cumsum(np.linalg.norm(np.diff((axes.transScale + axes.transLimits).transform(line), axis=0), axis=1))
    for row in way.searchsorted(min(way[-1], 3.0) * np.array([0.12, 0.4, 0.7])) if len(way) and way[-1] > 0.1 else ():
        arrow = {"arrowstyle": "-|>", "color": style.PALETTE[0], "shrinkA": 0, "shrinkB": 0, "mutation_scale": 12}
        axes.annotate("", tuple(line[row + 1]), tuple(line[row]), arrowprops=arrow)
