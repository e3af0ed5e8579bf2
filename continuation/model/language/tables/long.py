"""A table in long form: a row for each entry, with a column of labels for each group and a column of values."""

import re
from collections import Counter
from itertools import groupby, islice, product

import numpy as np

from continuation.common.errors import listing
from continuation.model.language.groups import Shape, entry_count
from continuation.model.language.tables.cells import YEAR, Row, Sheet
from continuation.model.language.tables.columns import ROW_NUMBERS, Column, columns_of, may_be_labels, pick_columns
from continuation.model.language.tables.labels import (
    LABELS_SHOWN,
    heads_labels,
    in_order,
    index_suggested_by,
    is_pandas_header,
    is_total,
    look_like_labels,
    numbers_of,
)
from continuation.model.language.tables.layout import CsvOptions, CsvTable, Grid, is_corner, rectangular

MISSING_SHOWN = 3  # entries that a message names


def is_long(sheet: Sheet, grid: Grid, shape: Shape) -> bool:
    """Whether a table for a matrix is in long form, even if entries are missing or repeated."""
    if grid.header is None and _has_numeric_header(sheet, grid, shape):
        grid = grid.with_first_row_as_header()
    (down, across), (header, body, width) = shape, grid
    rows = [row for row in body if len(row.cells) == width]
    if width <= len(shape) or not rows:
        return False
    columns = columns_of(sheet, Grid(header if header and len(header.cells) == width else None, rows, width))
    names = [column.name for column in columns]
    indices = [index_suggested_by(name) for name in names if name not in across.labels]
    if indices.count(0) == indices.count(1) == 1 and None in indices[1:]:
        return True  # a header such as from, to, contacts
    repeating = [column for column in columns if 1 < len(column.distinct) < len(rows) and may_be_labels(column, shape)]
    if len(repeating) < 2:
        return False
    if sum(column.is_text for column in repeating) > 1:
        return True
    list_the_same = set(repeating[0].distinct) == set(repeating[1].distinct)
    if header and not numbers_of(names) and len(body) > down.size and list_the_same:
        return True
    is_too_tall_for_wide = len(body) > down.size + 1
    return is_too_tall_for_wide and (len(body) >= entry_count(shape) or len(body) > width + 1)


def read_long(sheet: Sheet, grid: Grid, shape: Shape, options: CsvOptions, name: str) -> CsvTable:
    """The values of the parameter or state `name`, with the labels of each group in the order of `in_order`."""
    notes = []
    if grid.header is None and options.header is None and _has_numeric_header(sheet, grid, shape):
        grid = grid.with_first_row_as_header()
        notes.append("the first row is read as a header")
    grid = _without_totals(rectangular(sheet, grid), shape, notes)
    keys, value = pick_columns(sheet, grid, shape, options, name)
    rows = _by_entry(sheet, grid, keys, value)
    labels = _labels(sheet, rows, keys, shape)
    numbers = [sheet.value(rows[entry], value.place, value.name) for entry in product(*labels)]
    values = np.reshape(numbers, [group.size for group in shape])
    if options.by is None and len(shape) == 2 and shape[0] is shape[1]:
        _check_orientation(sheet, keys, labels, values)
    is_evident = len(shape) == 1 and grid.width == 2 and _is_marked(sheet, grid, keys[0], shape)
    if not is_evident and not (options.by and options.value):
        notes.append(f"{name}[{', '.join(_called(key) for key in keys)}] is read from {_called(value)}")
    shuffled = len(shape) > 1 and not _is_nested(list(rows))
    return CsvTable(values, list(labels), notes, long=len(shape) > 1, shuffled=shuffled)


def _without_totals(grid: Grid, shape: Shape, notes: list[str]) -> Grid:
    """The rows that are not sums of others."""
    totals = set()
    for k in range(grid.width):
        counts = Counter(row.cells[k] for row in grid.body)
        for cell, count in counts.items():
            # Beside one other word only, as in "female" and "total", it marks a choice that is the user's.
            if is_total(cell, shape) and (len(counts) > 2 or count == 1):
                totals.add((k, cell))
    kept = [row for row in grid.body if totals.isdisjoint(enumerate(row.cells))]
    if not totals or not kept:
        return grid
    notes.append(f"rows with '{min(totals)[1]}' are left out")
    return grid._replace(body=kept)


def _is_marked(sheet: Sheet, grid: Grid, key: Column, shape: Shape) -> bool:
    """Whether a column says that it holds labels: by its text, its name, or an empty cell above it."""
    is_blank = grid.header is not None and not key.name
    return is_blank or heads_labels(key.name, shape) or all(map(sheet.is_text, key.distinct))


def _called(column: Column) -> str:
    return str(column) if column.name else f"column {column}"


def _has_numeric_header(sheet: Sheet, grid: Grid, shape: Shape) -> bool:
    """Whether the first row is a header that ends in a number: pandas' 0, or a year."""
    top, *rest = grid.body
    below = [row.cells[0] for row in rest]
    if len(top.cells) == grid.width and is_pandas_header(top.cells):
        if len(shape) > 1:
            return len(rest) == entry_count(shape)
        is_first_member = look_like_labels(["0", *below])
        return not is_first_member and (len(rest) == shape[0].size or look_like_labels(below))
    corner = top.cells[0]
    if not rest or sheet.is_number(corner) or corner in below or is_total(corner, shape):
        return False
    if not re.fullmatch(f"0|{YEAR}", top.cells[-1]):
        return False
    is_spare = len(rest) >= shape[0].size
    if len(shape) > 1:
        return is_spare
    return is_corner(corner, below, shape) and (is_spare or heads_labels(corner, shape))


def _by_entry(sheet: Sheet, grid: Grid, keys: list[Column], value: Column) -> dict[tuple[str, ...], Row]:
    """The row of each combination of labels."""
    names = grid.header.cells if grid.header else []
    rows: dict[tuple[str, ...], Row] = {}
    for row in grid.body:
        entry = tuple(row.cells[key.place] for key in keys)
        if "" in entry:
            raise sheet.fault(f"the label in column {keys[entry.index('')]} is missing", row)
        earlier = rows.setdefault(entry, row)
        if earlier is row:
            continue
        cause = f"{_described(keys, entry)} stands twice, here and on line {earlier.line}"
        differing = [
            f'"{name}" = "{old}"'
            for name, old, new in zip(names, earlier.cells, row.cells, strict=False)
            if old != new and name != value.name and not ROW_NUMBERS.fullmatch(name)
        ]
        advice = f"; choose rows, as in where = {{ {', '.join(differing)} }}" if differing else ""
        raise sheet.fault(cause + advice, row)
    return rows


def _described(keys: list[Column], entry: tuple[str, ...]) -> str:
    if len(keys) == 1:
        return f"the label {entry[0]!r}"
    return f"the {'pair' if len(keys) == 2 else 'entry'} ({', '.join(entry)})"


def _labels(sheet: Sheet, rows: dict[tuple[str, ...], Row], keys: list[Column], shape: Shape) -> list[list[str]]:
    """The labels of each group, once it is sure that each combination of them has a row."""
    own = [list(dict.fromkeys(entry[k] for entry in rows)) for k in range(len(keys))]
    labels = []
    for key, group, found in zip(keys, shape, own, strict=True):
        # Another column for the same group may show the members that this one lacks.
        fuller = [other for other, its in zip(own, shape, strict=True) if its is group and set(found) < set(other)]
        found = next((other for other in fuller if len(other) == group.size), found)
        if len(found) != group.size:
            cause = f"column {key} has {len(found)} different labels where the group '{group.name}' has {group.size}"
            cause += f": {listing(found, LABELS_SHOWN)}"
            if not key.name and len(found) == group.size + 1 and len(shape) == 1:
                cause += "; if the first row is a header, add header = true"
            raise sheet.fault(cause)
        labels.append(in_order(found) if len(keys) > 1 else found)
    if count := entry_count(shape) - len(rows):
        absent = islice((entry for entry in product(*labels) if entry not in rows), MISSING_SHOWN)
        more = f" and {count - MISSING_SHOWN:,} more" if count > MISSING_SHOWN else ""
        cause = f"a row is missing for {', '.join(_described(keys, entry) for entry in absent)}{more}"
        raise sheet.fault(f"{cause} in the columns {listing(map(str, keys))}; write a zero where there is none")
    return labels


def _check_orientation(sheet: Sheet, keys: list[Column], labels: list[list[str]], values: np.ndarray) -> None:
    """The first column of labels is the first index. Refuse names that say otherwise, if that would matter."""
    indices = [index_suggested_by(key.name) for key in keys]
    seem_swapped = indices[0] != indices[1] and (indices[0] == 1 or indices[1] == 0)
    if not seem_swapped:
        return
    if labels[0] == labels[1] and (values == values.T).all():
        return
    first, second = (key.name for key in keys)
    raise sheet.fault(
        f"'{first}' stands before '{second}', so it is not clear which is the first index; "
        f'add by = ["{second}", "{first}"] or by = ["{first}", "{second}"]'
    )


def _is_nested(entries: list[tuple[str, ...]]) -> bool:
    """Whether the rows are in the order of loops over the labels, one inside another."""
    columns = list(zip(*entries, strict=True))
    columns.sort(key=lambda column: sum(1 for _ in groupby(column)))  # the outer loop changes least often
    return list(zip(*columns, strict=True)) == list(product(*map(dict.fromkeys, columns)))
