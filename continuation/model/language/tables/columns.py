"""Which columns of a table in long form hold the labels, and which holds the values."""

import re
from itertools import combinations, permutations
from typing import NamedTuple

from continuation.common.errors import listing
from continuation.model.language.groups import Shape, shape_name
from continuation.model.language.tables.cells import Sheet, is_missing, repeated
from continuation.model.language.tables.labels import (
    heads_labels,
    heads_values,
    in_order,
    is_counting,
    is_total,
    look_like_labels,
    normalised,
    numbers_of,
)
from continuation.model.language.tables.layout import CsvOptions, Grid, column_named

MAX_CANDIDATES = 12  # columns that are tried as labels; it bounds the search through their combinations
MAX_GROUPS = 4  # for which the columns are found unaided, for the same reason

ROW_NUMBERS = re.compile(r"(?i)|x|index|id|row|unnamed: 0|\.\.\.1")  # what R and pandas call their column
_NOT_VALUES = re.compile(r"(?i)(.*[\W_])?(year|time|date|wave|round|id|code|lower|upper|min|max)")


class Column(NamedTuple):
    place: int
    name: str  # empty if it has none
    distinct: list[str]  # its cells, in the order in which they first appear
    is_text: bool  # and not numbers, with perhaps a fault among them

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else str(self.place + 1)


def columns_of(sheet: Sheet, grid: Grid) -> list[Column]:
    columns = []
    for k in range(grid.width):
        distinct = list(dict.fromkeys(row.cells[k] for row in grid.body))
        words = [cell for cell in distinct if sheet.is_text(cell) and not is_missing(cell)]
        are_age_bands = bool(words and numbers_of(distinct))
        is_text = are_age_bands or len(words) > sum(map(sheet.is_number, distinct))
        columns.append(Column(k, grid.header.cells[k] if grid.header else "", distinct, is_text))
    return columns


def may_be_labels(column: Column, shape: Shape) -> bool:
    if column.is_text or heads_labels(column.name, shape):
        return True
    if heads_values(column.name):
        return False
    cells = [cell for cell in column.distinct if not is_total(cell, shape)]
    if len(shape) == 1:
        return look_like_labels(cells) or (bool(column.name) and look_like_labels(in_order(cells)))
    return numbers_of(cells) is not None


def _numbers_the_rows(column: Column, grid: Grid) -> bool:
    """Whether a column is the index that R and pandas add. Sorting and filtering leave it in any order."""
    if column.place > 0 or len(column.distinct) < len(grid.body) or not all(map(str.isdecimal, column.distinct)):
        return False
    if grid.header is None:
        numbers = numbers_of(column.distinct)
        return numbers is not None and is_counting(numbers)
    return bool(ROW_NUMBERS.fullmatch(column.name))


def pick_columns(sheet: Sheet, grid: Grid, shape: Shape, options: CsvOptions, name: str) -> tuple[list[Column], Column]:
    """The key, or column of labels, for each group, and the column of the values of `name`."""
    columns = columns_of(sheet, grid)
    if options.by:
        if len(options.by) != len(shape) or repeated(options.by):
            raise sheet.fault(f"by must name a different column for each group of {shape_name(name, shape)}")
        keys = [columns[column_named(sheet, grid.header, wanted)] for wanted in options.by]
    else:
        keys = _find_keys(sheet, grid, columns, shape, options)
    if options.value is None:
        return keys, _find_value(sheet, grid, columns, keys, name)
    value = columns[column_named(sheet, grid.header, options.value)]
    if value in keys:
        raise sheet.fault(f"the column {value} cannot hold both labels and values")
    return keys, value


def _find_keys(sheet: Sheet, grid: Grid, columns: list[Column], shape: Shape, options: CsvOptions) -> list[Column]:
    columns = [column for column in columns if column.name != options.value]
    if not columns:
        raise sheet.fault("beside the values, there is no column of labels")
    candidates = _candidate_keys(sheet, grid, columns, shape, options)
    if len(candidates) < len(shape) or len(shape) > MAX_GROUPS:
        advice = "name the columns of labels with by = [...]" if grid.header else "give the columns a header"
        if len(shape) == 1 and grid.header is None:
            advice = "if the first holds labels, add labels = true"
            if grid.width == 2 and sheet.delimiter == ",":
                advice += ", and if the commas are decimal marks, write points"
        raise sheet.fault(
            f"there are {grid.width} columns, and it is not clear which of them list the members of "
            f"{listing(group.name for group in shape)}; {advice}"
        )
    choices = (keys for some in combinations(candidates[:MAX_CANDIDATES], len(shape)) for keys in permutations(some))
    return list(max(choices, key=lambda keys: _evidence(keys, shape)))


def _candidate_keys(sheet: Sheet, grid: Grid, columns: list[Column], shape: Shape, options: CsvOptions) -> list[Column]:
    first, last, is_vector = columns[0], columns[-1], len(shape) == 1
    candidates = [column for column in columns if may_be_labels(column, shape)]
    if min(group.size for group in shape) > 1 and len(grid.body) > 1:
        candidates = [column for column in candidates if len(column.distinct) > 1]
    after_first = [column for column in candidates if column is not first]
    if is_vector and options.labels is not None:
        candidates = [first] if options.labels else []
    elif _numbers_the_rows(first, grid):
        candidates = after_first
        if is_vector:  # the row numbers are the labels, unless a column before the last is marked as such
            candidates = [column for column in candidates if column.place < grid.width - 1]
            if grid.header:
                candidates = [column for column in candidates if column.is_text or heads_labels(column.name, shape)]
            candidates = candidates or [first]
    elif is_vector and grid.header and not first.name:
        candidates = [first, *after_first]
    values_come_last = is_vector or not any(heads_values(column.name) for column in columns)
    if values_come_last and not heads_labels(last.name, shape) and any(map(sheet.is_number, last.distinct)):
        return [column for column in candidates if column is not last]
    return candidates


def _evidence(keys: tuple[Column, ...], shape: Shape) -> tuple[int, ...]:
    """How well some columns fit the groups, with the weightiest sign first. Of equals, the file's order is taken."""
    pairs = list(zip(keys, shape, strict=True))
    right_size = [(key, group) for key, group in pairs if len(key.distinct) == group.size]
    list_the_members = sum(
        not group.is_counted and set(map(normalised, key.distinct)) == set(map(normalised, group.labels))
        for key, group in right_size
    )
    named_as_labels = sum(heads_labels(key.name, shape) for key in keys)
    unambiguous = [(key, group) for key, group in pairs if shape.count(group) == 1]
    named_as_group = sum(normalised(key.name) == normalised(group.name) for key, group in unambiguous)
    share_labels = sum(
        group is other_group and not set(key.distinct).isdisjoint(other.distinct)
        for (key, group), (other, other_group) in combinations(pairs, 2)
    )
    are_text = sum(key.is_text for key in keys)
    weakest = (len(right_size), are_text) if len(shape) == 1 else (are_text, len(right_size))
    return list_the_members, named_as_labels, named_as_group, share_labels, *weakest


def _find_value(sheet: Sheet, grid: Grid, columns: list[Column], keys: list[Column], name: str) -> Column:
    """The one column of numbers that is left, or the one that is called `name`."""
    others = [column for column in columns if column not in keys]
    if named := [column for column in others if column.name == name]:
        return named[0]
    others = [column for column in others if not _NOT_VALUES.fullmatch(column.name)] or others
    others = [column for column in others if not _numbers_the_rows(column, grid)]
    numeric = [column for column in others if heads_values(column.name) or any(map(sheet.is_number, column.distinct))]
    if len(numeric) > 1:
        have_names = all(column.name for column in numeric)
        advice = f'choose one, as in value = "{numeric[-1].name}"' if have_names else "keep only one"
        raise sheet.fault(f"the columns {listing(map(str, numeric))} could each hold the values; {advice}")
    if not others:
        raise sheet.fault("beside the labels, there is no column of values")
    return (numeric or others)[-1]
