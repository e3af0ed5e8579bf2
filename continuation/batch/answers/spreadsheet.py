"""The summary of a run as CSV that a spreadsheet opens safely."""

import codecs
import csv
import io
import math
from typing import BinaryIO

import numpy as np

from continuation.batch.answers.stored_run import StoredRun

_FLAGS = ("persistence", "oscillation")


def write_summary(run: StoredRun, stream: BinaryIO) -> None:
    # Excel needs a byte-order mark to read UTF-8, and other programs trip over one. So it is there only if needed.
    if not all(map(_is_ascii, run._blocks())):
        stream.write(codecs.BOM_UTF8)
    for block in run._blocks():
        lines = io.StringIO()
        writer = csv.writer(lines, lineterminator="\n")
        if block["job"][0] == 0:
            writer.writerow(map(_escaped, block))
        writer.writerows(zip(*(cells(name, column) for name, column in block.items()), strict=True))
        stream.write(lines.getvalue().encode())


def _is_ascii(block: dict[str, np.ndarray]) -> bool:
    texts = [*block, *(text for column in block.values() if column.dtype == object for text in column)]
    return all(text.isascii() for text in texts)


def _escaped(text: str) -> str:
    """A spreadsheet would run text that begins like a formula, unless an apostrophe comes first."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def cells(name: str, column: np.ndarray, style: str = "") -> list[str]:
    """A column of the summary as text. `style` is the format of its numbers."""
    if column.dtype == object:
        return [_escaped(text) for text in column]
    if name in _FLAGS:
        return [{0: "false", 1: "true"}.get(value, "") for value in column.tolist()]
    return ["" if math.isnan(value) else format(value, style).removesuffix(".0") for value in column.tolist()]
