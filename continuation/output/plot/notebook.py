"""A result as a notebook shows it: the picture, and the report with its table."""

import base64
import html
import io
import re
from typing import Any

from matplotlib.figure import Figure

from continuation.common.threads import drawing
from continuation.output.plot.style import FIGURE_SIZE


@drawing()
def as_html(result: Any, with_figure: bool) -> str:
    parts = [_table(part) if part.startswith("point  ") else _text(part) for part in str(result).split("\n\n")]
    if with_figure:
        figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
        image = io.BytesIO()
        result.plot(ax=figure.subplots())
        figure.savefig(image, format="png", dpi=200)
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        parts.insert(1, f'<img src="{source}" width="{100 * FIGURE_SIZE[0]:.0f}" alt="The figure of this result">')
    return "\n".join(parts)


def _text(part: str) -> str:
    return f"<pre>{html.escape(part)}</pre>"


def _table(part: str) -> str:
    """A table of the report, whose columns start where their headings do."""
    lines = part.split("\n")
    starts = [0, *(gap.end() for gap in re.finditer("  +", lines[0]))]
    rows: list[str] = []
    for line in lines:
        tag = "td" if rows else "th"
        cells = (html.escape(line[a:b].strip()) for a, b in zip(starts, [*starts[1:], None], strict=True))
        rows.append("<tr>" + "".join(f'<{tag} style="text-align: left">{cell}</{tag}>' for cell in cells) + "</tr>")
    return f"<table>{''.join(rows)}</table>"
