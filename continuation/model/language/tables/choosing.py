"""The layout of a CSV file, found from its cells and from the groups that it must fit."""

import re
from collections.abc import Sequence
from itertools import product

from continuation.common.errors import InputError
from continuation.model.language.groups import Group, Shape, entry_count, make_group
from continuation.model.language.tables.cells import Sheet
from continuation.model.language.tables.layout import CsvOptions, CsvTable, Grid, rows_where, split_header
from continuation.model.language.tables.long import is_long, read_long
from continuation.model.language.tables.wide import SINGLE, read_wide

FEW_ROWS = 3  # so few sizes, such as 1,200 and 2,500, may count up in their thousands by chance


def read_table(sheet: Sheet, shape: Shape, options: CsvOptions, name: str) -> CsvTable:
    """The values that a file gives to the parameter or state `name`, which is declared over `shape`."""
    grid = split_header(sheet, shape, options)
    if options.where:
        grid = rows_where(sheet, grid, options.where)
    if options.by or options.value is not None or len(shape) > 2:
        return read_long(sheet, grid, shape, options, name)
    if len(shape) == 1:
        return _read_vector(sheet, grid, shape[0], options, name)
    if is_long(sheet, grid, shape):
        return read_long(sheet, grid, shape, options, name)
    return read_wide(sheet, grid, shape, options)


def _read_vector(sheet: Sheet, grid: Grid, group: Group, options: CsvOptions, name: str) -> CsvTable:
    """A column, a row, or a column of values beside one of labels."""

    def as_a_row() -> CsvTable:
        table = read_wide(sheet, grid, (SINGLE, group), options)
        return CsvTable(table.values[0], table.labels[1:], table.notes)

    def as_columns() -> CsvTable:
        _refuse_split_thousands(sheet, grid, options)
        return read_long(sheet, grid, (group,), options, name)

    if grid.width == 1:
        table = read_wide(sheet, grid, (group, SINGLE), options)
        return CsvTable(table.values[:, 0], table.labels[:1], table.notes)
    if len(grid.body) == 1:
        is_one_member = group.size == 1 and sheet.is_text(grid.body[0].cells[0])
        return as_columns() if is_one_member else as_a_row()
    if len(grid.body) > 2 or grid.header:
        return as_columns()
    # Two rows are a header over its values, or two members.
    tables, faults = [], []
    readings = (as_columns, as_a_row) if grid.width == 2 else (as_a_row, as_columns)
    for reading in readings:
        try:
            tables.append(reading())
        except InputError as error:
            faults.append(error)
    if len(tables) == 2 and options.labels is None:
        raise sheet.fault("either the first row or the first column may be labels; add header = true or labels = true")
    if tables:
        return tables[0]
    if grid.width == 2 and group.size > 2 and all(sheet.is_number(row.cells[-1]) for row in grid.body):
        raise sheet.fault(f"there are 2 rows of 2 cells where the group '{group.name}' has {group.size} members")
    raise faults[0]


def _refuse_split_thousands(sheet: Sheet, grid: Grid, options: CsvOptions) -> None:
    rows = [",".join(row.cells) for row in grid.body]
    are_two_columns_meant = options.labels or (grid.header and len(grid.header.cells) == 2)
    if are_two_columns_meant or grid.width > 2 or len(rows) > FEW_ROWS:
        return
    if sheet.delimiter == "," and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", row) for row in rows):
        cause = f"{rows[0]} may be one number, or a label and a value; take out the comma, or add labels = true"
        raise sheet.fault(cause, grid.body[0])


def infer_shape(sheet: Sheet, groups: Sequence[Group], options: CsvOptions, name: str) -> Shape:
    """The groups of a table whose key names none: the largest shape that it fits, if possible with no notes."""
    count = sum(sheet.is_number(cell) for row in sheet.rows for cell in row.cells)
    if not groups:
        return (make_group(name, max(count, 1)),)
    shapes: list[Shape] = [*product(groups), *product(groups, groups)]
    fitting = []
    for shape in shapes:
        try:
            table = read_table(sheet, shape, options, name)
            fitting.append(((bool(table.notes), -table.values.size), shape))
        except InputError:
            continue
    if not fitting:  # the nearest in size gives the most telling error
        return min(shapes, key=lambda shape: abs(entry_count(shape) - count))
    _, best = min(fitting, key=lambda found: found[0])
    if any(other is not group and other.size == group.size for group in best for other in groups):
        raise sheet.fault(f'several groups have its size; name its groups in the key, as in "{name}[{best[0].name}]"')
    return best
