"""A table in long form: a row for each entry, with a column of labels for each group and a column of values."""

import re
from collections import Counter
from itertools import combinations, groupby, islice, permutations, product
from math import prod
from typing import NamedTuple

import numpy as np

from continuation.common.errors import listing
from continuation.model.language.groups import Shape
from continuation.model.language.tables.cells import Row, Sheet, is_missing, repeated
from continuation.model.language.tables.labels import (
    heads_labels,
    heads_values,
    is_counting,
    is_total,
    look_like_labels,
    numbers_of,
    plain,
    side_of,
)
from continuation.model.language.tables.layout import Grid, Options, Table, column_named, is_corner, squared

MOST_CANDIDATES = 12  # columns that are tried as labels; it bounds the search through their combinations
MOST_GROUPS = 4  # for which the columns are found unaided, for the same reason
MISSING_SHOWN = 3  # entries that a message names

_ROW_NUMBERS = re.compile(r"(?i)|x|index|id|row|unnamed: 0|\.\.\.1")  # what R and pandas call them
_CIRCUMSTANCES = re.compile(
    r"(?i)(.*[\W_])?(year|time|date|wave|round|id|code|lower|upper|min|max)"
)  # numbers that are not values


class Column(NamedTuple):
    place: int
    name: str  # empty if it has none
    distinct: list[str]  # its cells, in the order in which they first appear
    is_text: bool  # and not numbers, with perhaps a fault among them

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else str(self.place + 1)


def is_long(sheet: Sheet, grid: Grid, shape: Shape) -> bool:
    """Whether a table for a matrix is in long form, even if entries are missing or repeated."""
    if grid.header is None and _has_numeric_header(sheet, grid, shape):
        grid = grid.with_first_row_as_header()
    (down, across), (header, body, width) = shape, grid
    rows = [row for row in body if len(row.cells) == width]
    if width < 3 or not rows:
        return False
    columns = _columns(sheet, Grid(header if header and len(header.cells) == width else None, rows, width))
    names = [column.name for column in columns]
    sides = [side_of(name) for name in names if name not in across.labels]
    if sides.count(0) == sides.count(1) == 1 and None in sides[1:]:
        return True
    repeating = [column for column in columns if 1 < len(column.distinct) < len(rows) and _may_be_labels(column, shape)]
    if sum(column.is_text for column in repeating) > 1:
        return True
    members = {frozenset(column.distinct) for column in repeating[:2]}
    if header and not numbers_of(names) and len(body) > down.size and len(repeating) > 1 and len(members) == 1:
        return True
    is_tall = len(body) > down.size + 1 and (len(body) >= down.size * across.size or len(body) > width + 1)
    return is_tall and len(repeating) > 1


def read_long(sheet: Sheet, grid: Grid, shape: Shape, options: Options, name: str) -> Table:
    """The values of the parameter or state `name`, with the labels of each group in the order of `_in_order`."""
    notes = []
    if grid.header is None and options.header is None and _has_numeric_header(sheet, grid, shape):
        grid = grid.with_first_row_as_header()
        notes.append("the first row is read as a header")
    grid = squared(sheet, grid)
    grid = _less_totals(grid, shape, notes)
    columns = _columns(sheet, grid)
    if options.by:
        if len(options.by) != len(shape) or repeated(options.by):
            raise sheet.fault(f"by must name a different column for each group of {_written(name, shape)}")
        keys = [columns[column_named(sheet, grid.header, wanted)] for wanted in options.by]
    else:
        keys = _find_keys(sheet, grid, [c for c in columns if c.name != options.value], shape, options)
    if options.value is None:
        value = _find_value(sheet, grid, columns, keys, name)
    else:
        value = columns[column_named(sheet, grid.header, options.value)]
        if value in keys:
            raise sheet.fault(f"the column {value} cannot hold both labels and values")

    rows = _by_entry(sheet, grid, keys, value)
    labels = _labels(sheet, rows, keys, shape)
    values = np.array([sheet.value(rows[entry], value.place, value.name) for entry in product(*labels)])
    values = values.reshape([group.size for group in shape])
    if options.by is None and len(shape) == 2 and shape[0] is shape[1]:
        _check_orientation(sheet, keys, labels, values)
    is_evident = len(shape) == 1 and grid.width == 2 and _is_marked(sheet, grid, keys[0], shape)
    if not is_evident and not (options.by and options.value):
        notes.append(f"{name}[{', '.join(_called(key) for key in keys)}] is read from {_called(value)}")
    shuffled = len(shape) > 1 and not _is_nested(list(rows))
    return Table(values, list(labels), notes, long=len(shape) > 1, shuffled=shuffled)


def _less_totals(grid: Grid, shape: Shape, notes: list[str]) -> Grid:
    """The rows that are not sums of others."""
    totals = set()
    for k in range(grid.width):
        counts = Counter(row.cells[k] for row in grid.body)
        # Beside one other word only, as in "female" and "total", it marks a choice that is the user's.
        totals |= {
            (k, cell) for cell, count in counts.items() if is_total(cell, shape) and (len(counts) > 2 or count == 1)
        }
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


def _written(name: str, shape: Shape) -> str:
    return f"{name}[{', '.join(group.name for group in shape)}]"


def _has_numeric_header(sheet: Sheet, grid: Grid, shape: Shape) -> bool:
    """Whether the first row is a header that ends in a number: pandas' 0, or a year."""
    top, *rest = grid.body
    below = [row.cells[0] for row in rest]
    counts = top.cells == [str(k) for k in range(grid.width)]
    if counts and len(shape) == 1:  # unless it is the first member
        return not look_like_labels(["0", *below]) and (len(rest) == shape[0].size or look_like_labels(below))
    if counts:
        return len(rest) == prod(group.size for group in shape)
    if not rest or not sheet.is_text(top.cells[0]) or top.cells[0] in below or is_total(top.cells[0], shape):
        return False
    if not re.fullmatch(r"0|(19|20)\d\d", top.cells[-1]):
        return False
    is_one_too_many = len(rest) >= shape[0].size
    if len(shape) > 1:
        return is_one_too_many
    return is_corner(top.cells[0], below, shape) and (is_one_too_many or heads_labels(top.cells[0], shape))


def _columns(sheet: Sheet, grid: Grid) -> list[Column]:
    columns = []
    for k in range(grid.width):
        distinct = list(dict.fromkeys(row.cells[k] for row in grid.body))
        words = [cell for cell in distinct if sheet.is_text(cell) and not is_missing(cell)]
        is_text = len(words) > sum(not sheet.is_text(cell) for cell in distinct) or bool(words and numbers_of(distinct))
        columns.append(Column(k, grid.header.cells[k] if grid.header else "", distinct, is_text))
    return columns


def _may_be_labels(column: Column, shape: Shape) -> bool:
    if column.is_text or heads_labels(column.name, shape):
        return True
    if heads_values(column.name):
        return False
    cells = [cell for cell in column.distinct if not is_total(cell, shape)]
    if len(shape) == 1:
        return look_like_labels(cells) or (bool(column.name) and look_like_labels(_in_order(cells)))
    return numbers_of(cells) is not None


def _numbers_the_rows(column: Column, grid: Grid) -> bool:
    """Whether a column is the index that R and pandas add. Sorting and filtering leave it in any order."""
    if column.place or len(column.distinct) < len(grid.body) or not all(map(str.isdecimal, column.distinct)):
        return False
    if grid.header is None:
        return is_counting(numbers_of(column.distinct) or [-1])
    return bool(_ROW_NUMBERS.fullmatch(column.name))


def _find_keys(sheet: Sheet, grid: Grid, columns: list[Column], shape: Shape, options: Options) -> list[Column]:
    """The column of labels for each group."""
    can_vary = min(group.size for group in shape) > 1 and len(grid.body) > 1
    candidates = [c for c in columns if _may_be_labels(c, shape) and (len(c.distinct) > 1 or not can_vary)]
    first = columns[0]
    if len(shape) == 1 and options.labels is not None:
        candidates = [first] if options.labels else []
    elif _numbers_the_rows(first, grid):
        others = [column for column in candidates if column is not first and column.place < grid.width - 1]
        named = [column for column in others if column.is_text or heads_labels(column.name, shape) or not grid.header]
        candidates = [c for c in candidates if c is not first] if len(shape) > 1 else named or [first]
    elif len(shape) == 1 and grid.header and not first.name:
        candidates = [first, *(column for column in candidates if column is not first)]
    if len(shape) == 1 or not any(heads_values(c.name) for c in columns):  # the values come last, unless names differ
        last = columns[-1]
        if not heads_labels(last.name, shape) and not all(map(sheet.is_text, last.distinct)):
            candidates = [column for column in candidates if column is not last]
    if len(candidates) < len(shape) or len(shape) > MOST_GROUPS:
        advice = "name the columns of labels with by = [...]" if grid.header else "give the columns a header"
        if len(shape) == 1 and grid.header is None:
            advice = "if the first holds labels, add labels = true"
            if grid.width == 2 and sheet.delimiter == ",":
                advice += ", and if the commas are decimal marks, write points"
        raise sheet.fault(
            f"there are {grid.width} columns, and it is not clear which of them list the members of "
            f"{listing(group.name for group in shape)}; {advice}"
        )
    choices = (
        order for chosen in combinations(candidates[:MOST_CANDIDATES], len(shape)) for order in permutations(chosen)
    )
    return list(max(choices, key=lambda keys: _evidence(keys, shape)))


def _evidence(keys: tuple[Column, ...], shape: Shape) -> tuple[int, ...]:
    """How well some columns fit the groups, with the weightiest sign first. Of equals, the file's order is taken."""
    pairs = list(zip(keys, shape, strict=True))
    sizes = [len(key.distinct) == group.size for key, group in pairs]
    return (
        sum(fits and set(map(plain, key.distinct)) == set(map(plain, group.labels)) and not group.is_counted
            for fits, (key, group) in zip(sizes, pairs, strict=True)),
        sum(heads_labels(key.name, shape) for key in keys),
        sum(plain(key.name) == plain(group.name) and shape.count(group) == 1 for key, group in pairs),
        sum(a[1] is b[1] and not set(a[0].distinct).isdisjoint(b[0].distinct) for a, b in combinations(pairs, 2)),
        sum(key.is_text for key in keys) if len(shape) > 1 else 0,
        sum(sizes),
        sum(key.is_text for key in keys),
    )  # fmt: skip


def _find_value(sheet: Sheet, grid: Grid, columns: list[Column], keys: list[Column], name: str) -> Column:
    """The one column of numbers that is left, or the one that is called `name`."""
    others = [column for column in columns if column not in keys]
    if named := [column for column in others if column.name == name]:
        return named[0]
    others = [column for column in others if not _CIRCUMSTANCES.fullmatch(column.name)] or others
    others = [column for column in others if not _numbers_the_rows(column, grid)]
    numeric = [column for column in others if heads_values(column.name) or not all(map(sheet.is_text, column.distinct))]
    if len(numeric) > 1 and all(column.name for column in numeric):
        advice = f'choose one, as in value = "{numeric[-1].name}"'
        raise sheet.fault(f"the columns {listing(map(str, numeric))} could each hold the values; {advice}")
    if len(numeric) > 1:
        raise sheet.fault(f"the columns {listing(map(str, numeric))} could each hold the values; keep only one")
    if not others:
        raise sheet.fault("beside the labels, there is no column of values")
    return (numeric or others)[-1]


def _by_entry(sheet: Sheet, grid: Grid, keys: list[Column], value: Column) -> dict[tuple[str, ...], Row]:
    """The row of each combination of labels."""
    rows: dict[tuple[str, ...], Row] = {}
    for row in grid.body:
        entry = tuple(row.cells[key.place] for key in keys)
        if "" in entry:
            raise sheet.fault(f"the label in column {keys[entry.index('')]} is missing", row)
        earlier = rows.setdefault(entry, row)
        if earlier is row:
            continue
        cause = f"{_entry(keys, entry)} stands twice, here and on line {earlier.line}"
        differing = [
            f'"{name}" = "{old}"'
            for name, old, new in zip((grid.header or Row(0, [])).cells, earlier.cells, row.cells, strict=False)
            if old != new and name != value.name and not _ROW_NUMBERS.fullmatch(name)
        ]
        advice = f"; choose rows, as in where = {{ {', '.join(differing)} }}" if differing else ""
        raise sheet.fault(cause + advice, row)
    return rows


def _entry(keys: list[Column], entry: tuple[str, ...]) -> str:
    if len(keys) == 1:
        return f"the label {entry[0]!r}"
    return f"the {'pair' if len(keys) == 2 else 'entry'} ({', '.join(entry)})"


def _in_order(labels: list[str]) -> list[str]:
    """Ages and numbers in rising order, and names as they are."""
    numbers = numbers_of(labels)
    return [label for _, label in sorted(zip(numbers, labels, strict=True))] if numbers else labels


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
            advice = "; if the first row is a header, add header = true"
            is_headless = not key.name and len(found) == group.size + 1 and len(shape) == 1
            raise sheet.fault(f"{cause}: {listing(found, 20)}{advice if is_headless else ''}")
        labels.append(_in_order(found) if len(keys) > 1 else found)
    if count := prod(map(len, labels)) - len(rows):
        absent = islice((entry for entry in product(*labels) if entry not in rows), MISSING_SHOWN)
        more = f" and {count - MISSING_SHOWN:,} more" if count > MISSING_SHOWN else ""
        cause = f"a row is missing for {', '.join(_entry(keys, entry) for entry in absent)}{more}"
        raise sheet.fault(f"{cause} in the columns {listing(map(str, keys))}; write a zero where there is none")
    return labels


def _check_orientation(sheet: Sheet, keys: list[Column], labels: list[list[str]], values: np.ndarray) -> None:
    """The first column of labels is the first index. Refuse names that say otherwise, if that would matter."""
    sides = [side_of(key.name) for key in keys]
    if sides[0] == sides[1] or (sides[0] != 1 and sides[1] != 0):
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
