"""The summary of a run as CSV that a spreadsheet opens safely."""

import codecs
import csv
import io
from typing import BinaryIO

import numpy as np

from continuation.batch.results import Batch

_FLAGS = ("persistence", "oscillation")


def write_summary(batch: Batch, stream: BinaryIO) -> None:
    # Excel needs a byte-order mark to read UTF-8, and other programs trip over one. So it is there only if needed.
    if not all(text.isascii() for text in _texts(batch)):
        stream.write(codecs.BOM_UTF8)
    for block in batch._blocks():
        lines = io.StringIO()
        writer = csv.writer(lines, lineterminator="\n")
        if block["job"][0] == 0:
            writer.writerow(map(as_text, block))
        writer.writerows(zip(*(cells(name, column) for name, column in block.items()), strict=True))
        stream.write(lines.getvalue().encode())


def _texts(batch: Batch) -> set[str]:
    found: set[str] = set()
    for block in batch._blocks():
        texts = [*block, *(text for column in block.values() if column.dtype == object for text in column)]
        found.add(next((text for text in texts if not text.isascii()), ""))
    return found


def as_text(text: str) -> str:
    """A spreadsheet would run text that begins like a formula, unless an apostrophe comes first."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def cells(name: str, column: np.ndarray, style: str = "") -> list[str]:
    if column.dtype == object:
        return [as_text(text) for text in column]
    if name in _FLAGS:
        return [{0: "false", 1: "true"}.get(value, "") for value in column.tolist()]
    return ["" if value != value else format(value, style).removesuffix(".0") for value in column.tolist()]
