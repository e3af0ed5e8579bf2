"""Figures of the numbers that summarise many jobs."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.output.plot import style
from continuation.results.estimates import Estimate

MAX_LINES = len(style.PALETTE)  # with more lines than colours, all are grey and there is no legend
_CONSTANT = 1e-9  # values that spread by less than this share of their size get a histogram with a margin


def set_title(
    axes: Axes, text: str, size: float = style.FONT_SIZE + 1, side: Literal["left", "right"] = "left"
) -> None:
    axes.set_title(style.printable(text), fontsize=size, loc=side, **style.NO_MATH)


def histogram(axes: Axes, values: Floats, name: str) -> None:
    logarithmic = axes.get_xscale() == "log"
    values = values[np.isfinite(values) & ((values > 0) | (not logarithmic))]
    if not len(values):
        raise InputError(f"no job has a positive value of {name}")
    low, high = values.min(), values.max()
    margin = 0.05 * (abs(high) or 1.0) if high - low <= _CONSTANT * abs(high) else 0.0
    count = int(np.clip(np.sqrt(len(values)), 9, 61))
    edges = (np.geomspace if logarithmic else np.linspace)(low - margin, high + margin, count + 1)
    axes.hist(values, edges.tolist(), color=style.PALETTE[0], edgecolor="white", linewidth=0.4)
    style.label_axes(axes, (name, "jobs"))


def tornado(axes: Axes, correlations: Mapping[str, Estimate], outcome: str) -> None:
    """A bar for each parameter's partial rank correlation with an outcome."""
    if not correlations:
        raise InputError(f"{outcome} does not vary enough from job to job to have correlations")
    values, lows, highs, _ = np.array(list(correlations.values())).T
    colours = [style.PALETTE[int(value < 0)] for value in values]
    errors = np.abs([values - lows, highs - values])
    axes.barh(range(len(values)), values, 0.65, color=colours, xerr=errors, error_kw={"linewidth": 0.9, "capsize": 2})
    axes.set_yticks(range(len(values)), map(style.printable, correlations), **style.NO_MATH)
    axes.axvline(0, color="black", linewidth=0.7)
    axes.set(xlim=(-1, 1), ylim=(len(values) - 0.4, -0.6))
    style.label_axes(axes, (f"partial rank correlation with {outcome}, and its 95% interval", ""))


def relation(axes: Axes, columns: Floats, names: tuple[str, str], others: Mapping[str, Floats], joined: bool) -> None:
    """One column against another. If `joined`, there is a line for each combination of the `others` parameters.

    The columns are x and y; for an estimate also the ends of its interval, and what theory gives.
    """
    zeros = 0 * columns[0]  # so that there is a column to group by, even with no other parameters
    settings, line_of = np.unique(np.column_stack([zeros, *others.values()]), axis=0, return_inverse=True)
    for k, setting in enumerate(settings if joined else settings[:1]):
        own = columns[:, line_of.ravel() == k] if joined else columns
        x, y, *of_estimate = own[:, np.argsort(own[0])]
        values = (f"{name} = {value:.4g}" for name, value in zip(others, setting[1:], strict=True))
        label = style.printable(", ".join(values))
        colour = style.PALETTE[k] if len(settings) <= MAX_LINES else "0.4"
        look: dict[str, Any] = {"color": colour, "markersize": 3.5 if len(x) < 200 else 2}
        line = "-" if joined else "none"
        if of_estimate:
            low, high, theory = of_estimate
            name = "branching process" if k == 0 else ""
            axes.plot(x, theory, linestyle=line, marker="" if joined else "_", linewidth=1, label=name, **look)
            look.update(linestyle="none", marker="o", capsize=2, linewidth=0.9)
            axes.errorbar(x, y, np.abs([low - y, high - y]), label=label or "simulated, with 95% interval", **look)
        else:
            axes.plot(x, y, linestyle=line, marker="" if joined and len(x) > 30 else "o", label=label, **look)
    if len(settings) <= MAX_LINES and axes.get_legend_handles_labels()[0]:
        axes.legend(**style.LEGEND)
    style.label_axes(axes, names)
