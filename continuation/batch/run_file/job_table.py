"""A CSV file with a row for each job."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from continuation.batch.run_file.checks import checked_table, expect, name_list
from continuation.batch.run_file.settable import SettableNames
from continuation.common.arrays import Floats
from continuation.common.errors import InputError, listing
from continuation.model.language.tables.cells import Row, Sheet, is_missing, lacks_corner, read_sheet, repeated

SUM_TOLERANCE = 1e-3  # relative; a spreadsheet may print a total with fewer digits than its terms

_SUMMARIES = ("total", "sum", "mean", "average")
_NEARLY_A_NUMBER = re.compile(r"[-+−]?\d*[.,]?\d+ ?%?")


def read_job_table(given: Any, folder: Path, settable: SettableNames) -> tuple[list[str], Floats, dict[str, list[str]]]:
    """From a run file's [table]: the names that it sets, their values by job, and its columns of labels."""
    spec = checked_table(given, ("csv", "labels"), ("csv",))
    sheet = read_sheet(folder / expect(spec["csv"], str))
    declared = name_list(spec.get("labels", []))
    header, rows = _header(_with_commented_header(sheet, settable.knows), settable.knows)
    if absent := [name for name in declared if name not in header]:
        raise sheet.fault(f"there is no column '{absent[0]}' to take labels from")
    columns, labels = {}, dict[str, list[str]]()
    for k, name in enumerate(header):
        cells = [row.cells[k] if k < len(row.cells) else "" for row in rows]
        if not name and not any(cells):
            continue
        try:
            if name and name not in declared:
                settable.claim(name)
                columns[name] = k
                continue
        except InputError as error:
            if settable.knows(name) or _holds_numbers(sheet, cells):
                advice = f'To carry this column along as text, add labels = ["{name}"]'
                cause = str(error) if str(error).endswith("?") else f"{error}."
                raise InputError(f"{sheet.path}, column {k + 1}: {cause} {advice}") from None
        is_index = k == 0 and _are_row_numbers(cells)
        if not name and not is_index and _holds_numbers(sheet, cells):
            message = f"{sheet.path}, column {k + 1}: these numbers have no name in the header, so they set nothing."
            warnings.warn(message, stacklevel=1)
        default = f"column {k + 1}" if "row" in header or "row" in labels else "row"
        labels[name or default] = cells
    if not columns:
        raise sheet.fault(f"no column is named after a parameter; the header is {listing(header)}")
    values = np.array([[sheet.value(row, k, name) for name, k in columns.items()] for row in rows])
    _refuse_a_summary(sheet, rows[-1], values)
    if 0 not in columns.values():
        _warn_of_numbered_comments(sheet, len(header))
    return list(columns), values, labels


def _with_commented_header(sheet: Sheet, knows: Callable[[str], bool]) -> Sheet:
    """NumPy's savetxt puts # before the header, and a spreadsheet may call its first column #."""
    above = [row for row in sheet.comments if sheet.rows and row.line < sheet.rows[0].line]
    if not above or any(knows(cell) for row in sheet.rows for cell in row.cells):
        return sheet
    line, (first, *others) = above[-1]
    cells = [first.lstrip("# "), *others]
    if sheet.delimiter == " " and not cells[0]:
        del cells[0]
    is_header = any(map(knows, cells)) and len(cells) == len(sheet.rows[0].cells)
    return sheet._replace(rows=[Row(line, cells), *sheet.rows]) if is_header else sheet


def _warn_of_numbered_comments(sheet: Sheet, width: int) -> None:
    """Where the first column holds labels, a full row that begins with #2 may be a job of that name."""
    for row in sheet.comments:
        if len(row.cells) == width and re.match(r"#\d", row.cells[0]):
            message = f"{sheet.path}, line {row.line} begins with #, so it is left out. If it is a job, rename it."
            warnings.warn(message, stacklevel=1)
            return


def _holds_numbers(sheet: Sheet, cells: list[str]) -> bool:
    """Whether most cells that hold anything are numbers, even if mistyped."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(not sheet.is_text(cell) or bool(_NEARLY_A_NUMBER.fullmatch(cell)) for cell in filled) > len(filled) / 2


def _are_row_numbers(cells: list[str]) -> bool:
    """Whether cells are whole numbers, or such as 12.1, which is R's name for a second copy of row 12."""
    whole = set(filter(str.isdecimal, cells))
    return all(cell.partition(".")[0] in whole for cell in cells)


def _header(sheet: Sheet, knows: Callable[[str], bool]) -> tuple[list[str], list[Row]]:
    """The names of the columns, and the rows below them. Titles above them are passed over."""
    rows = sheet.rows
    # The header is among the rows before `first`, which is the first row with a number.
    first = next((k for k, row in enumerate(rows) if not all(map(sheet.is_text, row.cells))), len(rows))
    first_named = next((k for k, row in enumerate(rows[: first + 2]) if any(map(knows, row.cells))), None)
    if first_named == first + 1:  # that number was in a title, and the header follows it
        first += 2

    def header_rank(k: int) -> tuple[bool, int, int]:
        """The header is the widest line with a name of the model. Any after it are jobs that lack their numbers."""
        cells = rows[k].cells
        return any(map(knows, cells)), len(cells), k if len(cells) == 1 else -k

    start = max(range(first), key=header_rank, default=len(rows))
    if start + 1 >= len(rows):
        left_out = "; lines that begin with # are comments" if sheet.comments else ""
        raise sheet.fault(f"expected a header with the parameters' names, and below it a row for each job{left_out}")
    header = ["", *rows[start].cells] if lacks_corner(sheet, rows[start], rows[start + 1 :]) else rows[start].cells
    rows = rows[start + 1 :]
    if twice := repeated(filter(None, header)):
        raise sheet.fault(f"the column '{twice[0]}' stands twice")
    for row in rows:
        if len(row.cells) > len(header):
            raise sheet.fault(f"{len(row.cells)} cells, but the header has {len(header)}", row)
    return header, rows


def _refuse_a_summary(sheet: Sheet, last: Row, values: Floats) -> None:
    """A last row is no job if it begins with a word such as Total, or has one anywhere and sums the others."""
    if len(values) == 1:
        return
    if np.allclose(values[:-1].sum(axis=0), values[-1], rtol=SUM_TOLERANCE, atol=0):
        suspects = last.cells
    elif len(values) > 2:
        suspects = last.cells[:1]
    else:
        return
    for cell in suspects:
        if cell.casefold().removeprefix("grand ").rstrip("s:") in _SUMMARIES:
            raise sheet.fault(f"'{cell}' looks like a summary and not a job; delete or rename it", last)
