"""A CSV file as rows of cells, and the numbers that they spell."""

import csv
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from continuation.common.errors import InputError
from continuation.model.language.decoding import read_text

_ROW_WITH_QUOTES = re.compile(r"""^(?!#)(?:[^"\n]*+(?<![^,;\t\n"])"[^"]{0,1000}+")++[^"\n]*+$""", re.MULTILINE)
# A spreadsheet's error values begin with # too, but they are cells.
_COMMENT = re.compile(r"""[ "]*+(#(?!N/A|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)|sep=|```)""")
_FOOTNOTE = re.compile(r"""(?i)[ ",;\t]*+(data )?(sources?|notes?) ?:""")
# R writes these without quotes: an age band such as [0,5), and the [2,] and [,2] of a printed matrix.
_BRACKETS = r"[\[(]-?[\d.]++, ?(?:[\d.]++|[Ii]nf)[\])]|\[\d++,]|\[,\d++]"
_ONE_CELL = re.compile(rf""""[^"]*+"|(?<![^,;|\s])(?P<band>{_BRACKETS})(?![^,;|\s])""")
_NUMBER = re.compile(r"[-+0-9.eE]+(/[0-9.eE]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,. '’\u202f\u2009])\d{3}(?P<more>((?P=mark)\d{3})*+([.,]\d+)?)")
YEAR = r"(?:19|20)\d\d"
_MISSING = ("", "na", "n/a", "nan", "null", "none", "inf", "-inf", "-", "?", ".", "..")


class Row(NamedTuple):
    line: int
    cells: list[str]  # with no empty ones at the end


class Sheet(NamedTuple):
    path: Path
    rows: list[Row]  # those that hold anything
    delimiter: str
    decimal_comma: bool
    thousands: str  # the comma or the point, if the file shows that it stands between thousands
    comments: tuple[Row, ...] = ()  # the lines that begin with #, split as the rows are

    def number(self, cell: str) -> float | None:
        """The finite number that a cell spells, if any."""
        cell = cell.replace("−", "-")
        grouped = _THOUSANDS.fullmatch(cell)
        if grouped and (grouped["mark"] == self.thousands or grouped["mark"] not in ",."):
            cell = cell.replace(grouped["mark"], "")
        if self.decimal_comma:
            cell = cell.replace(",", ".")
        if not _NUMBER.fullmatch(cell):
            return None
        numerator, _, denominator = cell.partition("/")
        try:
            value = float(numerator) / float(denominator or 1)
        except (ValueError, ZeroDivisionError):
            return None
        return value if math.isfinite(value) else None

    def is_text(self, cell: str) -> bool:
        return self.number(cell) is None

    def is_number(self, cell: str) -> bool:
        return self.number(cell) is not None

    def value(self, row: Row, column: int, name: str = "") -> float:
        """The number that must stand in a cell. The error calls the column by `name`, or else counts from 1."""
        cell = row.cells[column] if column < len(row.cells) else ""
        value = self.number(cell)
        if value is not None:
            return value
        cause = f"{cell!r} is not a finite number"
        if may_have_thousands(cell):
            cause = f"the marks in {cell!r} may stand for decimals or thousands; write it with a decimal point only"
        elif cell.endswith("%"):
            cause = f"{cell!r} is a percentage; write it as the number that the model takes, such as 0.3 for 30%"
        raise InputError(f"{self.path}, line {row.line}, column {name or column + 1}: {cause}")

    def fault(self, cause: str, row: Row | None = None) -> InputError:
        return InputError(f"{self.path}, line {row.line}: {cause}" if row else f"{self.path}: {cause}")


def is_missing(cell: str) -> bool:
    """Whether a cell is what R, pandas or a spreadsheet writes in place of a number that it lacks."""
    return cell.casefold() in _MISSING or (cell.startswith("#") and cell.isupper())


def may_have_thousands(cell: str) -> bool:
    """Whether a cell is a number with marks that may stand between thousands."""
    return bool(_THOUSANDS.fullmatch(cell))


def repeated(cells: Iterable[str]) -> list[str]:
    return [cell for cell, count in Counter(cells).items() if count > 1]


def lacks_corner(sheet: Sheet, header: Row, rows: list[Row]) -> bool:
    """Whether the rows are numbered with no cell above the numbers, as by R's write.table.

    Between commas it is not taken so, since decimal commas give a cell too many as well.
    """
    numbered = all(len(row.cells) == len(header.cells) + 1 and row.cells[0] == str(k) for k, row in enumerate(rows, 1))
    return numbered and sheet.delimiter != ","


def read_sheet(path: Path) -> Sheet:
    """The file's cells, less comments, footnotes and empty rows. Its last line shows what separates them."""
    lines, comments = [], []
    for number, line in enumerate(_ROW_WITH_QUOTES.sub(_on_one_line, read_text(path)).split("\n"), 1):
        if _COMMENT.match(line):
            comments.append((number, line))
        elif line.strip(' \t,;|"'):
            lines.append((number, _ONE_CELL.sub(_as_one_cell, line)))
    while lines and _FOOTNOTE.match(lines[-1][1]):
        lines.pop()
    delimiter = _delimiter([line for _, line in lines[-2:]])
    rows = []
    for number, line in lines:
        try:
            cells = _cells(line, delimiter)
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: not valid CSV: {error}") from None
        if cells:
            rows.append(Row(number, cells))
    empty_columns = min((next(k for k, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    rows = [Row(line, cells[empty_columns:]) for line, cells in rows]
    remarks = []
    for number, line in comments:
        with suppress(csv.Error):  # a comment may hold anything
            remarks.append(Row(number, _cells(line, delimiter)))
    return _with_notation(path, rows, delimiter)._replace(comments=tuple(remarks))


def _cells(line: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(last_lines: list[str]) -> str:
    """What separates the cells of the last line. The line before it shows which mark is a stray one."""
    bare = [_ONE_CELL.sub("x", line).strip(" ") for line in last_lines] or [""]
    before, last = bare[0], bare[-1]
    marks = [mark for mark in "\t;|," if mark in last]
    # A title may hold a comma too, but the only number that it ends in is a year.
    row_end = re.search(rf"([\t;|,])(?!{YEAR}$)[-+]?[\d.]++$", before)
    likely = [mark for mark in marks if mark in before or (not row_end and mark in last.strip(mark))]
    if marks and row_end and not likely:
        return row_end[1]
    return (likely or marks or [" "])[0]


def _on_one_line(found: re.Match[str]) -> str:
    """A row with line breaks inside its quotes. They move to its end, so that later lines keep their numbers."""
    return found[0].replace("\n", " ") + "\n" * found[0].count("\n")


def _as_one_cell(found: re.Match[str]) -> str:
    """A match of _ONE_CELL, written so that its comma does not split it."""
    if position := re.fullmatch(r"\[(?:(\d+),|,(\d+))]", found[0]):
        return f"V{position[1] or position[2]}"  # R's other name for it
    return f'"{found[0]}"' if found["band"] else found[0]


def _with_notation(path: Path, rows: list[Row], delimiter: str) -> Sheet:
    """What commas and points mean. 0,5 and 1,250,000 show it; 1,250 does not, but semicolons suggest decimal commas."""
    decimal, between_thousands = set(), set()  # the marks that are seen to be used so
    doubtful: dict[str, tuple[Row, str]] = {}  # the first cell in which each mark could be either
    for row in rows:
        for cell in row.cells:
            if grouped := _THOUSANDS.fullmatch(cell):
                if grouped["more"]:
                    between_thousands.add(grouped["mark"])
                else:
                    doubtful.setdefault(grouped["mark"], (row, cell))
            elif found := re.fullmatch(r"[-+−]?\d*+([.,])\d++([eE][-+]?\d+)?", cell):
                decimal.add(found[1])
    if "," in between_thousands - decimal:
        return Sheet(path, rows, delimiter, decimal_comma=False, thousands=",")
    if delimiter in ";\t" and "." in between_thousands - decimal:
        return Sheet(path, rows, delimiter, decimal_comma=True, thousands=".")
    only_commas = decimal == {","} and "." not in doubtful and delimiter != " "
    sheet = Sheet(path, rows, delimiter, decimal_comma=only_commas or delimiter == ";", thousands="")
    if delimiter in ";\t" and "." in doubtful:  # what spreadsheets write where a point stands between thousands
        row, cell = doubtful["."]
        if delimiter == ";" and ("," in decimal or "," in doubtful):
            raise sheet.fault(f"among decimal commas, the point in {cell} may mark thousands", row)
        if "." not in decimal:
            advice = "If it marks thousands, take it out."
            warnings.warn(f"{path}, line {row.line}: the point in {cell} is read as decimal. {advice}", stacklevel=1)
    return sheet
