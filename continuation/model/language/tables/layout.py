"""What both layouts share: the user's options, the header, and the table that comes out."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from continuation.common.arrays import Floats
from continuation.common.errors import InputError, suggestion
from continuation.model.language.groups import Shape, entry_count
from continuation.model.language.tables.cells import Row, Sheet, is_missing, lacks_corner, may_have_thousands, repeated
from continuation.model.language.tables.labels import heads_labels, is_numbered, numbers_of

MAX_LABEL_WORDS = 2  # a first cell with more words begins a title


class CsvOptions(NamedTuple):
    """The keys of `{ csv = ... }`. None leaves the matter to the reader."""

    csv: str
    header: bool | None = None  # whether the first row is a header
    labels: bool | None = None  # whether the first column holds labels
    by: list[str] | None = None  # in long form, the column for each index
    value: str | None = None  # and the column of the values
    where: Mapping[str, Any] | None = None  # the cells that a row must have, by column


class CsvTable(NamedTuple):
    values: Floats  # with an axis for each group
    labels: list[list[str] | None]  # along each axis
    notes: list[str]  # what was inferred and could be otherwise
    long: bool = False  # whether it was in long form
    shuffled: bool = False  # in long form, whether the rows follow no order from which to take the members'


class Grid(NamedTuple):
    """The rows of a sheet less their titles, with the header apart."""

    header: Row | None
    body: list[Row]
    width: int

    def with_first_row_as_header(self) -> "Grid":
        return Grid(self.body[0], self.body[1:], self.width)


def read_options(given: Mapping[str, Any]) -> CsvOptions:
    for key, value in given.items():
        if key not in CsvOptions._fields:
            raise InputError(f"unknown key '{key}'{suggestion(str(key), CsvOptions._fields)}")
        if key in ("header", "labels") and not isinstance(value, bool):
            raise InputError(f"{key} must be true or false")
    by, value, where = given.get("by"), given.get("value"), given.get("where", {})
    if isinstance(by, str):
        by = [by]
    lists_names = isinstance(by, list | tuple) and all(isinstance(name, str) for name in by)
    if by == [] or not (by is None or lists_names):
        raise InputError('by must list the columns of labels, as in by = ["from", "to"]')
    if not isinstance(value, str | None):
        raise InputError('value must name a column, as in value = "contacts"')
    if not isinstance(where, Mapping):
        raise InputError('where must give cells by column, as in where = { setting = "home" }')
    return CsvOptions(**given)._replace(csv=str(given["csv"]), by=list(by) if by else None)


def split_header(sheet: Sheet, shape: Shape, options: CsvOptions) -> Grid:
    """Drop the titles, and take off the header if it is text. A header of numbers is left to `wide` and `long`."""
    rows, header = sheet.rows, None
    if not any(sheet.is_number(cell) or may_have_thousands(cell) for row in rows for cell in row.cells):
        raise sheet.fault("the file holds no numbers")
    width = len(rows[-2 if _is_cut_short(rows) else -1].cells)
    end = _end_of_numbers(sheet, rows)
    fitting_heights = shape[0].size, entry_count(shape)  # in wide and in long form
    start = 0
    for row, below in pairwise(rows):
        rows_left = len(rows) - start
        has_full_header = header is not None and len(header.cells) == width
        if has_full_header and rows_left in fitting_heights and _may_be_data(sheet, row, below, shape):
            break  # there would be too few rows without this one
        is_spare = rows_left - 1 in fitting_heights
        if options.header is not False and _is_text_header(sheet, row.cells[:end], below.cells[:end], is_spare):
            if width == 1 or len(row.cells) > 1:  # and otherwise it is a title
                header = row
        elif len(row.cells) == width or not _is_title(sheet, row):
            break
        start += 1
    needs_header = options.header or options.where or options.by or options.value
    if needs_header and header is None and start < len(rows) - 1:
        return Grid(rows[start], rows[start + 1 :], width)
    return Grid(header, rows[start:], width)


def _may_be_data(sheet: Sheet, row: Row, below: Row, shape: Shape) -> bool:
    if len(row.cells) == 1 and heads_labels(row.cells[0], shape):
        return False  # pandas may give the name of the index a row of its own
    return sheet.is_text(row.cells[0]) == sheet.is_text(below.cells[0])


def _is_cut_short(rows: list[Row]) -> bool:
    """Whether the last row is shorter than the two before it, which agree."""
    return len(rows) > 2 and len(rows[-3].cells) == len(rows[-2].cells) > len(rows[-1].cells) > 1


def _end_of_numbers(sheet: Sheet, rows: list[Row]) -> int | None:
    """Where the numbers end, if columns of text follow them."""
    last = rows[-1].cells
    if sheet.is_number(last[-1]) or is_missing(last[-1]) or all(map(sheet.is_text, last)):
        return None
    return max(k for k, cell in enumerate(last, 1) if sheet.is_number(cell))


def _is_title(sheet: Sheet, row: Row) -> bool:
    """Whether a row is text alone, or begins with more words than a label has."""
    first, *rest = row.cells
    return sheet.is_text(first) and not is_numbered(first) and (not rest or len(first.split()) > MAX_LABEL_WORDS)


def _is_text_header(sheet: Sheet, cells: list[str], below: list[str], is_spare: bool) -> bool:
    """Whether a row begins with an empty cell or ends in text, and is not a row of data with a fault in it.

    `is_spare` says that the rows below it are enough for the groups.
    """
    if not cells[0]:
        return True
    *others, last = cells
    is_unsplit_numbers = re.fullmatch(r"[\d.]+([,;][\d.]+)+", last)
    if sheet.is_number(last) or may_have_thousands(last) or is_unsplit_numbers:
        return False
    if any(len(labels) > 1 and numbers_of(labels) for labels in (cells, cells[1:])):
        return True  # age bands, with or without a corner
    are_text = [sheet.is_text(cell) for cell in others]
    if are_text != [sheet.is_text(cell) for cell in below[:-1]] or sheet.is_text(below[-1]):
        return True
    # The row is like the data below it, except for its last cell.
    is_mistyped_number = any(map(str.isdigit, last)) and not any(map(str.isalpha, last))
    return all(are_text) and not is_missing(last) and (is_spare or not is_mistyped_number)


def is_corner(cell: str, below: list[str], shape: Shape) -> bool:
    """Whether a cell of text heads the labels below it, and is not one of them."""
    if heads_labels(cell, shape):
        return not any(heads_labels(label, shape) for label in below)
    return not is_numbered(cell) and all(map(is_numbered, below))


def rectangular(sheet: Sheet, grid: Grid) -> Grid:
    """The grid with as many cells in the header as in each row. R's write.table leaves out the first."""
    header, body, width = grid
    other = next((row for row in reversed(body) if len(row.cells) == width), body[-1])
    width = len(other.cells)
    for row in body:
        if len(row.cells) != width:
            noun = "cell" if len(row.cells) == 1 else "cells"
            raise sheet.fault(f"{len(row.cells)} {noun}, but line {other.line} has {width}", row)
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


def rows_where(sheet: Sheet, grid: Grid, where: Mapping[str, Any]) -> Grid:
    header, body, width = rectangular(sheet, grid)
    for name, wanted in where.items():
        k = column_named(sheet, header, str(name))
        present = dict.fromkeys(row.cells[k] for row in body)
        fitting = {cell for cell in present if cell == str(wanted) or sheet.number(cell) == wanted}
        if not fitting:
            raise sheet.fault(f"no row has {wanted!r} in the column '{name}'{suggestion(str(wanted), present)}")
        body = [row for row in body if row.cells[k] in fitting]
    return Grid(header, body, width)
