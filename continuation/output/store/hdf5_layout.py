"""What all the file's tables have in common.

Each table is a group of equally long columns. A column `x_start`, one entry longer, says where each row's part of the
table or column `x` begins (a ragged array). So a file has the same few objects for one result or a million.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from continuation.model.language.definition import Definition
from continuation.model.model import Model, from_definition
from continuation.results.doubts.doubt import Doubt, Stretch
from continuation.results.doubts.lists import recognised

FORMAT = "epi-continuation"
VERSION = 2

Columns = dict[str, np.ndarray]
Reader = Callable[[str, slice], Any]  # some rows of a column; it raises KeyError if there is no such column

ABSENT = {"f": np.nan, "i": -1, "S": b""}  # by the kind of a column's type

# Groups of columns that only some results have, and the column whose length each of them has.
AS_LONG_AS = {
    "points/details": "points/type",
    "rows/details": "rows/R0",
    "diagrams/doubts": "diagrams/warnings",
    "diagrams/evidence": "diagrams/finished",
    "courses/doubts": "courses/warnings",
}


def model_columns(table: str, results: Sequence[Any]) -> Columns:
    """The model, and each result's values. The results must share their model and the names that they set."""
    first = results[0]
    return {
        "model/definition": texts([json.dumps(first.model.definition, ensure_ascii=False)]),
        "model/name": texts([first.model.name]),
        "model/states": texts(first._setting.system.states),
        "model/parameters": texts(first._setting.system.parameters),
        "model/varied": texts(first._setting.ranges),
        "model/set": texts(first.set),
        f"{table}/parameters": np.array([list(result._setting.values.values()) for result in results]),
        f"{table}/set": np.array([list(result.set.values()) for result in results]),
        f"{table}/finished": np.array([result.finished for result in results], dtype=np.int8),
    }


def text_columns(table: str, results: Sequence[Any], names: Iterable[str]) -> Columns:
    """Ragged columns for those attributes of the results that are lists of text."""
    columns = {}
    for name in names:
        columns[f"{table}/{name}_start"] = offsets(getattr(result, name) for result in results)
        columns[f"{table}/{name}"] = texts(text for result in results for text in getattr(result, name))
    return columns


def doubt_columns(table: str, results: Sequence[Any]) -> Columns:
    """The code and the stretch of each warning."""
    doubts = []
    for result in results:
        known = {doubt.text: doubt for doubt in result.doubts}
        doubts += [known.get(text) or recognised(text, result._setting.ranges) for text in result.warnings]
    columns = {f"{table}/doubts/code": texts(doubt.code for doubt in doubts)}
    if varied := results[0]._setting.ranges:
        stretches = [[doubt.stretch[name] for name in varied] for doubt in doubts]
        columns[f"{table}/doubts/stretch"] = np.reshape(stretches, (-1, len(varied), 2)).astype(float)
    return columns


def texts(words: Iterable[str]) -> np.ndarray:
    """Fixed-width UTF-8, which can have a checksum as variable-width text cannot."""
    return np.array([word.encode("utf-8", "replace") for word in words], dtype="S")


def typed(values: Sequence[Any], kind: type) -> np.ndarray:
    """A column of one Python type, in which None stands for an absent value."""
    if kind is str:
        return texts(value or "" for value in values)
    dtype = np.dtype({bool: np.int8, int: np.int32}.get(kind, float))
    return np.array([ABSENT[dtype.kind] if value is None else value for value in values], dtype)


def with_nan(column: np.ndarray) -> np.ndarray:
    """A `typed` column as users get it: whole numbers, true and false become floats, so that NaN can mean absent."""
    return np.where(column < 0, np.nan, column) if column.dtype.kind == "i" else column


def offsets(parts: Iterable[Any]) -> np.ndarray:
    """A `_start` column: where each part begins once all are joined, and then their whole length."""
    return np.cumsum([0, *map(len, parts)], dtype=np.int64)


def complex_pairs(groups: Iterable[Any]) -> np.ndarray:
    """Complex numbers as two plain columns, which R and MATLAB read alike."""
    return np.concatenate([np.zeros(0, complex), *map(np.ravel, groups)]).view(float).reshape(-1, 2)


def has_column(read: Reader, column: str) -> bool:
    try:
        read(column, slice(0))
    except KeyError:
        return False
    return True


def stored_model(read: Reader) -> Model:
    definition, name = (read(f"model/{column}", slice(1))[0] for column in ("definition", "name"))
    return from_definition(Definition(json.loads(definition), f"{name}.toml"))


class ResultReader(NamedTuple):
    """Reads what belongs to one result, which is a row of a table."""

    read: Reader
    table: str
    row: int

    def names(self, column: str) -> list[str]:
        return self.read(f"model/{column}", slice(None)).tolist()

    def entry(self, column: str, row: int) -> Any:
        return self.read(column, slice(row, row + 1))[0]

    def value(self, column: str) -> Any:
        """The result's entry in a column of its own table."""
        return self.entry(f"{self.table}/{column}", self.row)

    def part(self, column: str, row: int) -> slice:
        """Where a row's part of a ragged column or table lies."""
        return slice(*self.read(f"{column}_start", slice(row, row + 2)).tolist())

    def members(self, column: str, row: int) -> range:
        part = self.part(column, row)
        return range(part.start, part.stop)

    def complexes(self, column: str, row: int) -> np.ndarray:
        return self.read(column, self.part(column, row)).view(complex).ravel()

    def text_list(self, column: str) -> list[str]:
        return self.read(f"{self.table}/{column}", self.part(f"{self.table}/{column}", self.row)).tolist()

    def doubts(self, ranges: Stretch) -> list[Doubt]:
        """Format version 1 has the warnings alone. Each of those is taken to concern the whole range."""
        doubts = [recognised(text, ranges) for text in self.text_list("warnings")]
        if not doubts or not has_column(self.read, f"{self.table}/doubts/code"):
            return doubts
        for k, row in enumerate(self.members(f"{self.table}/warnings", self.row)):
            if code := self.entry(f"{self.table}/doubts/code", row):
                ends = self.entry(f"{self.table}/doubts/stretch", row).tolist() if ranges else []
                doubts[k] = Doubt(code, doubts[k].text, dict(zip(ranges, map(tuple, ends), strict=True)))
        return doubts

    def changes(self) -> dict[str, float]:
        return dict(zip(self.names("set"), self.value("set").tolist(), strict=True))
