"""What both layouts share: the user's options, the header, and the table that comes out."""

import re
from collections.abc import Mapping
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.common.errors import InputError, suggestion
from continuation.model.language.groups import Shape
from continuation.model.language.tables.cells import Row, Sheet, is_grouped, is_missing, lacks_corner, repeated
from continuation.model.language.tables.labels import heads_labels, is_numbered, numbers_of


class Options(NamedTuple):
    """The keys of `{ csv = ... }`. None leaves the matter to the reader."""

    csv: str
    header: bool | None = None  # whether the first row is a header
    labels: bool | None = None  # whether the first column holds labels
    by: list[str] | None = None  # in long form, the column for each index
    value: str | None = None  # and the column of the values
    where: Mapping[str, Any] | None = None  # the cells that a row must have, by column


class Table(NamedTuple):
    values: Floats  # with an axis for each group
    labels: list[list[str] | None]  # along each axis
    notes: list[str]  # what was inferred and could be otherwise
    long: bool = False
    shuffled: bool = False  # in long form, whether the rows follow no order from which to take the members'


class Grid(NamedTuple):
    header: Row | None
    body: list[Row]
    width: int

    def with_first_row_as_header(self) -> "Grid":
        return Grid(self.body[0], self.body[1:], self.width)


def read_options(given: Mapping[str, Any]) -> Options:
    for key, value in given.items():
        if key not in Options._fields:
            raise InputError(f"unknown key '{key}'{suggestion(str(key), Options._fields)}")
        if key in ("header", "labels") and not isinstance(value, bool):
            raise InputError(f"{key} must be true or false")
    by, value, where = given.get("by"), given.get("value"), given.get("where", {})
    by = [by] if isinstance(by, str) else by
    if not isinstance(by, list | tuple | None) or not all(isinstance(name, str) for name in by or ()) or by == []:
        raise InputError('by must list the columns of labels, as in by = ["from", "to"]')
    if not isinstance(value, str | None):
        raise InputError('value must name a column, as in value = "contacts"')
    if not isinstance(where, Mapping):
        raise InputError('where must give cells by column, as in where = { setting = "home" }')
    return Options(str(given["csv"]), given.get("header"), given.get("labels"), list(by) if by else None, value, where)


def split_header(sheet: Sheet, shape: Shape, options: Options) -> Grid:
    """The rows less their titles, with the header apart if it is text. One of numbers is left to the layouts."""
    rows, header = sheet.rows, None
    if not any(any(not sheet.is_text(cell) or is_grouped(cell) for cell in row.cells) for row in rows):
        raise sheet.fault("the file holds no numbers")
    width = len(rows[-2 if _is_cut_short(rows) else -1].cells)
    end = _end_of_numbers(sheet, rows)
    start = 0
    for row, below in pairwise(rows):
        if header and len(header.cells) == width and _is_needed(sheet, row, below, len(rows) - start, shape):
            break
        is_spare = len(rows) - start - 1 in (shape[0].size, prod(group.size for group in shape))
        if options.header is not False and _is_text_header(sheet, row.cells[:end], below.cells[:end], is_spare):
            is_title = width > 1 and len(row.cells) == 1
            header = header if is_title else row
        elif len(row.cells) == width or not _is_title(sheet, row):
            break
        start += 1
    if header is None and start < len(rows) - 1 and (options.header or options.where or options.by or options.value):
        header, start = rows[start], start + 1
    return Grid(header, rows[start:], width)


def _is_needed(sheet: Sheet, row: Row, below: Row, rows_left: int, shape: Shape) -> bool:
    """Whether a row under a header must be data, however it looks, since there would be too few rows without it."""
    if len(row.cells) == 1 and heads_labels(row.cells[0], shape):
        return False  # pandas may give the name of the index a row of its own
    is_like_below = sheet.is_text(row.cells[0]) == sheet.is_text(below.cells[0])
    return is_like_below and rows_left in (shape[0].size, prod(group.size for group in shape))


def _is_cut_short(rows: list[Row]) -> bool:
    """Whether the last row is the odd one out."""
    return len(rows) > 2 and len(rows[-3].cells) == len(rows[-2].cells) > len(rows[-1].cells) > 1


def _end_of_numbers(sheet: Sheet, rows: list[Row]) -> int | None:
    """Where the numbers end, if columns of text follow them."""
    last = rows[-1].cells
    if not sheet.is_text(last[-1]) or is_missing(last[-1]) or all(map(sheet.is_text, last)):
        return None
    return max(k for k, cell in enumerate(last, 1) if not sheet.is_text(cell))


def _is_title(sheet: Sheet, row: Row) -> bool:
    """Whether a row is text alone, or begins with more words than a label has."""
    first, *rest = row.cells
    return sheet.is_text(first) and not is_numbered(first) and (not rest or len(first.split()) > 2)


def _is_text_header(sheet: Sheet, cells: list[str], below: list[str], is_spare: bool) -> bool:
    """Whether a row begins with an empty cell or ends in text, and is not a row of data with a fault in it.

    `is_spare` says that the rows below it are enough for the groups.
    """
    if not cells[0]:
        return True
    if not sheet.is_text(cells[-1]) or is_grouped(cells[-1]) or re.fullmatch(r"[\d.]+([,;][\d.]+)+", cells[-1]):
        return False
    if (len(cells) > 1 and numbers_of(cells)) or (len(cells) > 2 and numbers_of(cells[1:])):
        return True
    kinds = [sheet.is_text(cell) for cell in cells[:-1]]
    like_data = kinds == [sheet.is_text(cell) for cell in below[:-1]] and not sheet.is_text(below[-1])
    has_digits = not any(letter.isalpha() for letter in cells[-1]) and any(letter.isdigit() for letter in cells[-1])
    return not (like_data and (is_missing(cells[-1]) or (has_digits and not is_spare) or not all(kinds)))


def is_corner(cell: str, below: list[str], shape: Shape) -> bool:
    """Whether a cell of text heads the labels below it, and is not one of them."""
    if heads_labels(cell, shape):
        return not any(heads_labels(label, shape) for label in below)
    return not is_numbered(cell) and all(map(is_numbered, below))


def squared(sheet: Sheet, grid: Grid) -> Grid:
    """The grid with as many cells in the header as in each row. R's write.table leaves out the first."""
    header, body, width = grid
    other = next((row for row in reversed(body) if len(row.cells) == width), body[-1])
    width = len(other.cells)
    for row in body:
        if len(row.cells) != width:
            raise sheet.fault(
                f"{len(row.cells)} cell{'s' * (len(row.cells) > 1)}, but line {other.line} has {width}", row
            )
    if header is None or len(header.cells) == width:
        return Grid(header, body, width)
    first = [row.cells[0] for row in body]
    # If the header does name the first column, the cell too many is half of a number that holds a comma.
    has_corner = heads_labels(header.cells[0], ()) and not any(heads_labels(label, ()) for label in first)
    are_names = all(map(sheet.is_text, first)) and not has_corner
    if len(header.cells) != width - 1 or not (are_names or lacks_corner(sheet, header, body)):
        raise sheet.fault(f"the header has {len(header.cells)} cells, but the rows have {width}", header)
    return Grid(Row(header.line, ["", *header.cells]), body, width)


def column_named(sheet: Sheet, header: Row | None, name: str) -> int:
    names = header.cells if header else []
    if name not in names:
        raise sheet.fault(f"there is no column '{name}'{suggestion(name, filter(None, names))}")
    if name in repeated(names):
        raise sheet.fault(f"the column '{name}' stands twice", header)
    return names.index(name)


def selected(sheet: Sheet, grid: Grid, where: Mapping[str, Any]) -> Grid:
    """The rows that have the given cells."""
    header, body, width = squared(sheet, grid)
    for name, wanted in where.items():
        k = column_named(sheet, header, str(name))
        present = dict.fromkeys(row.cells[k] for row in body)
        fitting = {cell for cell in present if cell == str(wanted) or sheet.number(cell) == wanted}
        if not fitting:
            raise sheet.fault(f"no row has {wanted!r} in the column '{name}'{suggestion(str(wanted), present)}")
        body = [row for row in body if row.cells[k] in fitting]
    return Grid(header, body, width)


def numbers_in(sheet: Sheet, rows: list[Row], columns: list[int]) -> Floats:
    return np.array([[sheet.value(row, k) for k in columns] for row in rows], dtype=float)
