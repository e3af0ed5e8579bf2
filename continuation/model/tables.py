"""Vectors and matrices from CSV files, with or without row and column labels."""

import csv
import math
import re
from pathlib import Path
from typing import Any

from continuation.errors import InputError
from continuation.model.decoding import read_text

Row = tuple[int, list[str]]  # a line's number, and its cells

_QUOTED = re.compile(r"""^(?!#)(?:[^"\n]*+(?<![^,;\t\n"])"[^"]{0,1000}+")++[^"\n]*+$""", re.MULTILINE)


def read_table(path: Path) -> Any:
    """The numbers as a model file would hold them: lists, or tables by label where there are labels."""
    rows, decimal_comma = read_rows(path)
    if not rows:
        raise InputError(f"{path}: the file holds no numbers")

    def is_label(cell: str) -> bool:
        return cell_number(cell, decimal_comma) is None

    width = len(rows[-1][1])
    while len(rows) > 1 and is_label(rows[0][1][0]) and len(rows[0][1]) == 1 and width > 2:
        del rows[0]  # a title
    header = None
    while len(rows) > 1 and (not rows[0][1][0] or is_label(rows[0][1][-1])):
        line, header = rows.pop(0)
        if header[0] and not is_label(header[0]):
            raise InputError(f"{path}, line {line}, column {len(header)}: {header[-1]!r} is not a finite number")
    labelled = all(is_label(cells[0]) for _, cells in rows) or (header is not None and not header[0])

    matrix = []
    for line, cells in rows:
        if len(cells) != width:
            raise InputError(f"{path}, line {line}: {len(cells)} cells, but the last row has {width}")
        for column, cell in list(enumerate(cells, 1))[labelled:]:
            if is_label(cell):
                raise InputError(f"{path}, line {line}, column {column}: {cell!r} is not a finite number")
        matrix.append([cell_number(cell, decimal_comma) for cell in cells[labelled:]])
    columns = width - labelled
    if not columns:
        raise InputError(f"{path}: the file holds no numbers")
    if header is not None and len(header) not in (columns, width):
        raise InputError(f"{path}: the header has {len(header)} cells, but the rows have {width}")

    values: list[Any] = [row[0] for row in matrix] if columns == 1 else matrix
    if header is not None and columns > 1:
        values = [_by_label(path, header[-columns:], row) for row in matrix]
    if len(values) == 1 and columns > 1:
        return values[0]
    return _by_label(path, [cells[0] for _, cells in rows], values) if labelled else values


def _by_label(path: Path, labels: list[str], values: list[Any]) -> dict[str, Any]:
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"{path}: the label {repeated[0]!r} stands twice")
    return dict(zip(labels, values, strict=True))


def read_rows(path: Path) -> tuple[list[Row], bool]:
    """The rows that hold anything, and whether a comma in a cell is a decimal mark."""
    try:
        return _rows(read_text(path))
    except csv.Error as error:
        raise InputError(f"{path}: not valid CSV: {error}") from None


def _on_one_line(found: re.Match[str]) -> str:
    """A row with line breaks inside its quotes. They move to its end, so that later lines keep their numbers."""
    return found[0].replace("\n", " ") + "\n" * found[0].count("\n")


def _rows(text: str) -> tuple[list[Row], bool]:
    lines = [
        (number, line)
        for number, line in enumerate(_QUOTED.sub(_on_one_line, text).split("\n"), 1)
        if line.strip(' \t,;|"') and not line.lstrip(' "').startswith(("#", "sep="))
    ]
    delimiter = next((mark for mark in "\t;|," if lines and mark in lines[-1][1].strip(" ")), " ")
    rows = []
    for number, line in lines:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, cells))
    rows = [row for row in rows if row[1]]
    if delimiter == ";" and re.search(r"\d,\d", text):
        for number, cell in ((number, cell) for number, cells in rows for cell in cells):
            if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
                raise csv.Error(f"line {number}: among decimal commas, the point in {cell} may mark thousands")
    if all(not cells[0] for _, cells in rows):
        rows = [(number, cells[1:]) for number, cells in rows]
    return rows, delimiter == ";"


def cell_number(cell: str, decimal_comma: bool) -> float | None:
    cell = cell.replace("−", "-").replace(",", "." if decimal_comma else ",")
    if not re.fullmatch(r"[-+0-9.eE]+(/[0-9.eE]+)?", cell):
        return None
    numerator, _, denominator = cell.partition("/")
    try:
        value = float(numerator) / float(denominator or 1)
    except (ValueError, ZeroDivisionError):
        return None
    return value if math.isfinite(value) else None
