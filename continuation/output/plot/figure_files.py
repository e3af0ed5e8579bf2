"""Figures as files, drawn with no window and no global state. Matplotlib is loaded only to draw."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from continuation.common.errors import InputError
from continuation.common.files import check_writable, replacing
from continuation.common.text import listed
from continuation.common.threads import drawing
from continuation.model.setting import Setting
from continuation.output.plot.measures import split_measure

# The names that an axis may use besides the model's own.
OF_CYCLES = ("R0", "period", "time")
OF_COURSES = ("time", "t")

FORMATS = ("png", "pdf", "svg")


def figure_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .pdf or .svg")
    return kind


def check_figure(path: str | os.PathLike[str]) -> None:
    figure_format(path)
    check_writable(path)


def check_axes(setting: Setting, x: str | None, y: str | None, extra: tuple[str, ...]) -> None:
    """Refuse formulas that could not be drawn. `extra` are the names that the result has besides the model's."""
    formulas = [x, *listed(y)] if y and extra == OF_COURSES else [x, y]
    if extra == OF_CYCLES:
        formulas = [x, split_measure(setting.system, y)[1]]
    for formula in filter(None, formulas):
        setting.system.expression(formula, dict.fromkeys(extra, 0))
        if len(setting.ranges) == 2 and formula.replace(" ", "") not in (*setting.ranges, "R0"):
            raise InputError(f"{formula}: the axes of a plane are {', '.join(setting.ranges)} or R0")


@dataclass
class Canvas:
    figure: Any
    animation: Any = None  # set it to save this in place of the figure


@contextmanager
def saving(path: str | os.PathLike[str]) -> Iterator[Canvas]:
    """An empty figure, which is saved once it has been drawn."""
    from matplotlib.figure import Figure

    from continuation.output.plot.style import FIGURE_SIZE

    check_writable(path)
    with drawing():
        canvas = Canvas(Figure(figsize=FIGURE_SIZE, layout="constrained"))
        yield canvas
        _save(canvas, path)


def _save(canvas: Canvas, path: str | os.PathLike[str]) -> None:
    from matplotlib import rc_context

    kind = Path(path).suffix.lower()
    # Journals want real fonts in a PDF, and text that stays text in an SVG.
    with (
        replacing(path) as draft,
        rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        if canvas.animation is None:
            canvas.figure.savefig(draft, format=kind[1:], dpi=300)
        else:
            canvas.animation.save(draft, writer="pillow", dpi=110)
    if kind != ".svg" and any("missing from" in str(warning.message) for warning in caught):
        message = "Warning: no installed font has some characters of this model's names; an SVG file keeps them."
        logging.getLogger("continuation").warning(message)


def save_figure(
    result: Any, path: str | os.PathLike[str], x: str | None, y: str | None, logs: tuple[bool, bool]
) -> None:
    figure_format(path)
    with saving(path) as canvas:
        result.plot(x, y, ax=canvas.figure.subplots(), logx=logs[0], logy=logs[1])
