"""A table with a row for each member of one group, and a column for each member of another.

Where a header or a column of labels is made of numbers, the table must be too large without it, and the numbers must
count up or be ages. So a table that is merely of the wrong size is refused.
"""

import numpy as np

from continuation.common.arrays import Floats
from continuation.common.errors import listing
from continuation.model.language.groups import Group, Shape
from continuation.model.language.tables.cells import Row, Sheet, repeated
from continuation.model.language.tables.labels import (
    OLDEST,
    heads_labels,
    is_counting,
    is_numbered,
    is_pandas_header,
    is_total,
    look_like_labels,
    numbers_of,
    same_members,
)
from continuation.model.language.tables.layout import CsvOptions, CsvTable, Grid, is_corner, rectangular

SHARES_TOLERANCE = 1e-3  # shares of a population add up to 1 within this, if printed to four places
SMALLEST_SIZE = 100  # people; smaller numbers after a zero are more likely ages or percentages

SINGLE = Group("", ("1",))  # the other side of a vector


def read_wide(sheet: Sheet, grid: Grid, shape: Shape, options: CsvOptions) -> CsvTable:
    """The values for a shape of two groups, of which one may be `SINGLE`."""
    down, across = shape
    notes = []
    totals = [row for row in grid.body if _is_sum(row.cells[0], len(grid.body), down)]
    if 0 < len(totals) < len(grid.body):
        grid = grid._replace(body=[row for row in grid.body if row not in totals])
        notes.append(f"the row '{totals[0].cells[0]}' is left out")
    if options.header is None and _has_numeric_header(sheet, grid, shape):
        grid = grid.with_first_row_as_header()
        notes.append("the first row is read as a header")
    header, body, width = grid = rectangular(sheet, _with_missing_corner(grid))

    columns = [k for k in range(width) if not _is_constant_text(sheet, grid, k, across)]
    if header and (sums := [k for k in columns[1:] if _is_sum(header.cells[k], len(columns) - 1, across)]):
        columns = [k for k in columns if k not in sums]
        notes.append(f"the column '{header.cells[sums[0]]}' is left out")
    is_indexed = header and not header.cells[0] and all(row.cells[0].isdecimal() for row in body)
    if is_indexed and len(columns) > 2 and _second_holds_labels(sheet, grid, columns, shape):
        del columns[0]  # R and pandas number the rows, even where these have labels
    labelled = options.labels
    if labelled is None:
        labelled = _holds_labels(sheet, grid, columns[0], shape)
        has_spare_column = not labelled and len(columns) == across.size + 1
        if has_spare_column and _are_labels(sheet, [[row.cells[k] for k in columns] for row in body]):
            labelled = True
            notes.append("the first column is read as labels")
    if totals and not labelled:
        sheet.value(totals[0], 0)  # with no column of labels, the word stands in place of a number
    row_labels = None
    if labelled:
        row_labels = [row.cells[columns[0]] for row in body]
        del columns[0]
    column_labels = [header.cells[k] for k in columns] if header else None

    # A faulty cell is named before the size, which may be wrong because of it. The first row may be a header.
    _numbers_in(sheet, body if header or labelled else body[1:], columns)
    _check_size(sheet, grid, len(columns), shape, labelled, notes)
    for group, labels in ((down, row_labels), (across, column_labels)):
        twice = repeated(labels or ())
        if twice and group is not SINGLE:
            raise sheet.fault(f"the label {twice[0]!r} stands twice")
    if header is None and options.header is None and not labelled and _begins_like_a_header(sheet, body):
        notes.append("the first row is read as data, though it looks like a header")
    return CsvTable(_numbers_in(sheet, body, columns), [row_labels, column_labels], notes)


def _numbers_in(sheet: Sheet, rows: list[Row], columns: list[int]) -> Floats:
    return np.array([[sheet.value(row, k) for k in columns] for row in rows], dtype=float)


def _is_sum(label: str, count: int, group: Group) -> bool:
    """Whether a label marks a total. pandas calls it All, which could be a member unless there is one too many."""
    return group is not SINGLE and (is_total(label, (group,)) or (label == "All" and count > group.size))


def _has_numeric_header(sheet: Sheet, grid: Grid, shape: Shape) -> bool:
    """Whether the first row of the body is a header of ages or numbers."""
    (down, across), (header, body, width) = shape, grid
    has_spare_row = len(body) == down.size + 1
    has_full_header = header is not None and len(header.cells) >= width - 1
    if len(body) < 2 or (has_full_header and not has_spare_row):
        return False
    top, first_column = body[0].cells, [row.cells[0] for row in body[1:]]
    if len(top) == width - 1:
        return header is None and same_members(top, first_column)
    if len(top) != width:
        return False
    if width > 1 and sheet.is_text(top[0]) and not is_numbered(top[0]):
        numeric = {k for row in body[1:] for k, cell in enumerate(row.cells) if sheet.is_number(cell)}
        names = [cell for k, cell in enumerate(top) if k > 0 and k in numeric and not is_total(cell, shape)]
        if numbers_of(names) and len(names) > 1 and same_members(names, first_column):
            return True
        return is_corner(top[0], first_column, shape) and look_like_labels(names) and len(body) != down.size
    if header or not has_spare_row or any(len(row.cells) != across.size for row in body):
        return False
    return _are_labels(sheet, [list(cells) for cells in zip(*(row.cells for row in body), strict=True)])


def _are_labels(sheet: Sheet, lines: list[list[str]]) -> bool:
    """Whether the first cells of these rows, or of these columns, are labels, given that each has one too many."""
    first = [cells[0] for cells in lines]
    values = np.array([[sheet.number(cell) for cell in cells] for cells in lines], dtype=float)
    if values.shape[1] > 2 and np.allclose(values[:, :-1].sum(axis=1), values[:, -1]):
        return False  # the cells too many may be the last, which are totals
    if len(lines) == 1:
        return _is_zero_before_sizes(sheet, lines[0])
    # Among whole numbers that are as large, 0, 3, 8 may well be data.
    blend_in = (values % 1 == 0).all() and values[-1, 0] <= values[:, 1:].max(initial=0) <= OLDEST
    return look_like_labels(first) and (is_counting(numbers_of(first) or []) or not blend_in)


def _is_zero_before_sizes(sheet: Sheet, cells: list[str]) -> bool:
    """pandas calls a lone row or column 0. That could be data, but hardly among the sizes or the shares of groups."""
    rest = np.array([sheet.number(cell) for cell in cells[1:]], dtype=float)
    are_shares = (rest > 0).all() and abs(rest.sum() - 1) < SHARES_TOLERANCE
    return cells[0] == "0" and len(rest) > 1 and bool((rest >= SMALLEST_SIZE).all() or are_shares)


def _with_missing_corner(grid: Grid) -> Grid:
    """The grid with an empty first cell in its header, if that is left out and the rest repeats the first column."""
    header, body, width = grid
    if header and len(header.cells) == width - 1 and same_members(header.cells, [row.cells[0] for row in body]):
        return grid._replace(header=Row(header.line, ["", *header.cells]))
    return grid


def _is_constant_text(sheet: Sheet, grid: Grid, column: int, across: Group) -> bool:
    """Whether a column has the same word in each row, such as a country, and the table is complete without it."""
    cells = {row.cells[column] for row in grid.body}
    if len(cells) > 1 or len(grid.body) == 1 or grid.width <= across.size or grid.width == 1:
        return False
    return sheet.is_text(cells.pop()) and any(map(sheet.is_number, grid.body[0].cells))


def _holds_labels(sheet: Sheet, grid: Grid, column: int, shape: Shape) -> bool:
    """Whether a column is marked as one of labels: by its text, or by the cell above it."""
    cells = [row.cells[column] for row in grid.body]
    texts = [sheet.is_text(cell) for cell in cells]
    if grid.width == 1:
        return False
    if all(texts) or (any(texts) and numbers_of(cells)):
        return True
    if grid.header is None:
        return False
    corner, *rest = grid.header.cells[column:]
    repeats_the_header = len(rest) > 1 and numbers_of(cells) and same_members(rest, cells)
    if not corner or repeats_the_header:
        return True
    # Names such as "row" and "col" may head data, but "age" over rising numbers does not.
    return heads_labels(corner, shape) and (len(rest) >= shape[1].size or look_like_labels(cells))


def _second_holds_labels(sheet: Sheet, grid: Grid, columns: list[int], shape: Shape) -> bool:
    """Whether the second column holds labels. If the table needs it as data, only text in it says so."""
    is_needed = len(columns) == shape[1].size + 1 and not any(sheet.is_text(row.cells[columns[1]]) for row in grid.body)
    return not is_needed and _holds_labels(sheet, grid, columns[1], shape)


def _begins_like_a_header(sheet: Sheet, body: list[Row]) -> bool:
    """Whether the first row is pandas' header, 0, 1, 2, ... A symmetric matrix of distances may begin so too."""
    top = body[0].cells
    if len(top) == 1:
        return _is_zero_before_sizes(sheet, [row.cells[0] for row in body])
    return len(top) > 2 and is_pandas_header(top) and len(body) > 1 and top != [row.cells[0] for row in body]


def _check_size(sheet: Sheet, grid: Grid, columns: int, shape: Shape, labelled: bool, notes: list[str]) -> None:
    """Refuse a table of the wrong size, and say how it was taken."""
    (down, across), (header, body, _) = shape, grid
    if (len(body), columns) == (down.size, across.size):
        return
    if len(body) == down.size or (down is SINGLE and columns != across.size):
        side, count, group = "row", columns, across
    else:
        side, count, group = "column", len(body), down
    cause = f"a {side} has {count} entries where the group '{group.name}' has {group.size}"
    if group is SINGLE:
        cause = f"a {side} has {count} entries, but a vector is one row or one column"
    elif (len(body), columns) == (across.size, down.size):
        cause += f"; the rows belong to the first group, so the table fits [{across.name}, {down.name}]"
    remarks = [cause, *[note for note in notes if "left out" in note]]
    if header:
        remarks.append(f"line {header.line} is read as the header")
    elif len(body) == down.size + 1:
        remarks.append(f"if line {body[0].line} ({listing(body[0].cells, 4)}) is a header, add header = true")
    if labelled:
        remarks.append("the first column is read as labels")
    elif columns == across.size + 1:
        remarks.append("if the first column holds labels, add labels = true")
    raise sheet.fault("; ".join(remarks))
