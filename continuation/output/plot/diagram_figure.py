"""The bifurcation diagram of one parameter."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from continuation.common.arrays import Flags, Floats
from continuation.common.errors import InputError, listing
from continuation.output.plot import style
from continuation.output.plot.cycle_lines import cycle_lines
from continuation.output.plot.frame import MAX_AXIS_NAME, annotate, coordinates, finite_rows, mark_points, prepare_axes
from continuation.results.array_fields import evaluate
from continuation.results.branches import Branch, segments_by_stability
from continuation.results.diagram import Diagram, regimes
from continuation.results.foreground import negative_rows
from continuation.results.regimes import Interval, where
from continuation.results.smoothing import PIECES, refined
from continuation.results.summary import R0Profile, varies

MAX_NAMED_BRANCHES = 8  # with more endemic branches than this, none is named

# The tails of branches that may leave the axes, as shares of the range, or of the parameter's size if that is less.
_TAIL_TO_INFINITY = 0.02
_TAIL_TO_ZERO = 0.001  # on a logarithmic axis
_CONSTANT = 1e-9  # values that spread by less than this share of their size are left to Matplotlib's own limits


def default_y(diagram: Diagram) -> tuple[str, str]:
    """The infected total, or else the first state: its formula, and its name on the axis."""
    system = diagram._setting.system
    names = [list(system.states)[state] for state in system.infected or [0]]
    formula = " + ".join(names)
    return formula, formula if len(formula) <= MAX_AXIS_NAME else "all infected"


def draw_branches(whole: Diagram, x: str | None, y: str | None, axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    """What is set apart has no labels, and no say in the limits of the axes, unless there is nothing else."""
    diagram = whole._foreground if whole._foreground.branches else whole
    ((parameter, ends),) = diagram.vary.items()
    x = parameter if x is None else x
    y, y_name = default_y(diagram) if y is None else (y, y)
    computed_r0 = x == "R0" and "R0" not in diagram._setting.system.scope.symbols
    r0 = R0Profile(diagram._every_branch)
    refuse_undrawable(diagram, x)
    curves = [_curve(diagram, branch, (x, y)) for branch in diagram.branches]
    marks = _marks(diagram, (x, y))
    cycles = cycle_lines(diagram, (x, y), marks)
    mask_undrawable([*curves, *(line for _, line in cycles.lines)], marks, (x, y), logs)
    axes = prepare_axes(axes, logs)
    legend: dict[str, Any] = {}
    for band in cycles.bands:
        axes.fill_between(*band.T, **style.SWEPT_BY_CYCLES)
    negative = [] if diagram is whole else _negative_lines(whole, (x, y))
    for name, line in [*_lines(diagram, curves), *cycles.lines, *negative]:
        if np.isnan(line).any(axis=1).all():
            continue
        axes.plot(*line.T, **style.LINES[name])
        legend[name] = Line2D([], [], **style.LINES[name])
    legend = {name: legend[name] for name in style.LINES if name in legend}
    in_view = _without_tails(diagram, curves, any(logs))
    in_view += [np.where(np.array(logs) & (part <= 0), np.nan, part) for part in cycles.in_view]
    set_limits(axes, in_view, ends if x == parameter else None, logs)
    shaded = [
        ("bistable", diagram.summary.bistable, style.BISTABLE),
        ("an outbreak starts, and burns out", where(regimes(diagram), lambda r: r.burns_out), style.BURNS_OUT),
    ]
    for name, intervals, look in shaded:
        if computed_r0:
            intervals = list(filter(None, map(r0.range, intervals)))
        elif x != parameter:
            continue
        for low, high in intervals:
            axes.axvspan(low, high, **look)
            legend[name] = style.swatch(look["facecolor"])

    mark_points(axes, diagram, marks, legend, _strain_labels(diagram, curves))
    annotate(axes, diagram, (x, y_name), legend)
    return axes


def refuse_undrawable(diagram: Diagram, x: str) -> None:
    ((parameter, ends),), branches = diagram.vary.items(), diagram._every_branch
    if diagram._kept_summary is not None:
        raise InputError('only the special points of this diagram were kept; run it with keep = "all" to draw it')
    computed_r0 = x == "R0" and "R0" not in diagram._setting.system.scope.symbols
    if computed_r0 and branches and not varies(R0Profile(branches).range(ends)):
        raise InputError(f"x R0: this diagram has no R0 that changes with {parameter}; plot against {parameter}")


def _values(diagram: Diagram, formulas: tuple[str, str], rows: Floats) -> Floats:
    """x and y at rows that hold the parameter, R0 and the states."""
    extra = {"R0": rows[:, 1]} | ({} if diagram.cycles is None else {"period": np.nan, "time": np.nan})
    return coordinates(formulas, lambda formula: evaluate(diagram._setting, formula, rows[:, :1], rows[:, 2:], extra))


def _between_rows(flags: Flags) -> Floats:
    """For each point of a refined curve: 1 between flagged rows, 0 between others, and a fraction between the two."""
    return np.interp(np.arange((len(flags) - 1) * PIECES + 1) / PIECES, np.arange(len(flags)), flags)


def _curve(diagram: Diagram, branch: Branch, formulas: tuple[str, str]) -> Floats:
    """x and y along the refined branch."""
    corners = np.array([k >= 0 and diagram.points[k].type == "CORNER" for k in branch.special])
    known = np.isfinite(branch.R0)
    rows = refined(np.column_stack([branch.parameters, np.where(known, branch.R0, 0.0), branch.states]), corners)
    rows[_between_rows(known) < 1, 1] = np.nan
    return _values(diagram, formulas, rows)


def _marks(diagram: Diagram, formulas: tuple[str, str]) -> Floats:
    rows = [[*point.parameters.values(), point.R0, *point.state.values()] for point in diagram.points]
    return _values(diagram, formulas, np.array(rows, dtype=float).reshape(-1, diagram._setting.system.size + 2))


def mask_undrawable(curves: list[Floats], marks: Floats, formulas: tuple[str, str], logs: tuple[bool, bool]) -> None:
    """Turn what cannot be drawn into NaN, and refuse an axis that is left with nothing."""
    for column, (axis, formula, log) in enumerate(zip("xy", formulas, logs, strict=True)):
        for values in (part[:, column] for part in (*curves, marks)):
            values[~np.isfinite(values) | (log & (values <= 0))] = np.nan
        if curves and all(np.isnan(curve[:, column]).all() for curve in curves):
            raise InputError(f"{axis} {formula}: it has no {'positive' if log else 'finite'} value on any branch")


def _strain_labels(diagram: Diagram, curves: list[Floats]) -> list[tuple[str, float, float]]:
    """Where endemic branches differ in the states that they hold, as strains do, a label and its place for each."""
    names = np.array(list(diagram._setting.system.states))
    endemic = [k for k, branch in enumerate(diagram.branches) if branch.kind == "endemic"]
    if not 1 < len(endemic) <= MAX_NAMED_BRANCHES:
        return []
    presence = np.array([diagram.branches[k].states.any(axis=0) for k in endemic])
    differing = presence.any(axis=0) & ~presence.all(axis=0)
    found = []
    for k, present in zip(endemic, presence, strict=True):
        curve = finite_rows(curves[k])
        if len(curve) and differing.any():
            has, lacks = names[differing & present], names[differing & ~present]
            text = f"with {listing(has, 3)}" if len(has) else f"no {listing(lacks, 3)}"
            x, y = curve[np.abs(curve[:, 0] - (0.3 * curve[:, 0].min() + 0.7 * curve[:, 0].max())).argmin()]
            found.append((text, x, y))
    return found


def _lines(diagram: Diagram, curves: list[Floats]) -> list[tuple[str, Floats]]:
    """The lines to draw, by style. Horizontal dashed ones that overlap are joined, or they would look solid."""
    lines, horizontal = [], []
    for branch, curve in zip(diagram.branches, curves, strict=True):
        for rows, stable in segments_by_stability(branch):
            line = curve[rows.start * PIECES : (rows.stop - 1) * PIECES + 1]
            if branch.kind == "extinct":  # it lies along the disease-free branch, and must not hide that
                if stable:
                    lines.append(("extinction, stable", line))
            elif not stable and (line[:, 1] == line[0, 1]).all() and np.isfinite(line).all():
                horizontal.append((line[0, 1], line[:, 0].min(), line[:, 0].max()))
            else:
                lines.append(("stable" if stable else "unstable", line))
    joined: list[Floats] = []
    for y, left, right in sorted(horizontal):
        if joined and joined[-1][1, 1] == y and left <= joined[-1][1, 0]:
            joined[-1][1, 0] = max(joined[-1][1, 0], right)
        else:
            joined.append(np.array([[left, y], [right, y]]))
    return lines + [("unstable", line) for line in joined]


def _negative_lines(diagram: Diagram, formulas: tuple[str, str]) -> list[tuple[str, Floats]]:
    lines = []
    for branch in diagram.branches:
        negative = negative_rows(branch)
        if diagram._evidence.negatives_apart and negative.any():
            line = _curve(diagram, branch, formulas)
            line[_between_rows(negative) == 0] = np.nan
            lines.append(("negative states", line))
    return lines


def _without_tails(diagram: Diagram, curves: list[Floats], logarithmic: bool) -> list[Floats]:
    """Each branch's rows, but for tails that run to infinity, or to zero on a log axis, and would dwarf the rest."""
    ((low, high),) = diagram.vary.values()
    parts = []
    for branch, curve in zip(diagram.branches, curves, strict=True):
        keep = np.ones(len(branch), dtype=bool)
        for end, inwards in zip(branch.ends, (slice(None), slice(None, None, -1)), strict=True):
            parameter = branch.parameters[inwards, 0]
            may_vanish = end != "end of range" or parameter[0] == 0
            if end == "infinity" or (logarithmic and may_vanish):
                share = _TAIL_TO_INFINITY if end == "infinity" else _TAIL_TO_ZERO
                tail = share * min(high - low, abs(parameter[0]) or np.inf)
                keep[inwards] &= np.logical_or.accumulate(np.abs(parameter - parameter[0]) > tail)
        rows = curve[::PIECES]
        parts.append(rows[keep | (branch.special >= 0)] if keep.any() else rows)
    return parts


def set_limits(axes: Axes, in_view: list[Floats], x_range: Interval | None, logs: tuple[bool, bool]) -> None:
    """Fit the axes to the points `in_view`. `x_range` is the parameter's range, if x is the parameter."""
    x, y = finite_rows(np.vstack([np.zeros((0, 2)), *in_view])).T
    axes.margins(0.0 if x_range else 0.02, 0.05)
    if x_range and not (logs[0] and x_range[0] <= 0):
        axes.set_xlim(x_range)
    elif limits := _limits(x, logs[0], margin=0.0):
        axes.set_xlim(limits)
    if limits := _limits(y, logs[1], margin=0.05):
        axes.set_ylim(limits)
    elif len(y) and not y.any():  # nobody is infected on any branch
        axes.set_ylim(-0.05, 1.0)


def _limits(values: Floats, log: bool, margin: float) -> Interval | None:
    if not len(values) or np.ptp(values) <= _CONSTANT * np.abs(values).max():
        return None
    ends = np.array([values.min(), values.max()])
    ends = np.log(ends) if log else ends
    ends += np.array([-1, 1]) * np.ptp(ends) * margin
    low, high = np.exp(ends) if log else ends
    return low, high
