"""The lines of an XPPAUT file: joined, without comments, and with arrays written out."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from continuation.common.errors import InputError
from continuation.model.builder import MAX_STATES
from continuation.model.formats.xppaut.old_style import is_old_style, modernised
from continuation.model.language.decoding import read_text
from continuation.model.model import number

MAX_CHARACTERS = 5_000_000  # once arrays are written out
MAX_INCLUDED = 100  # files; this stops a file that includes itself

Line = tuple[str, str]  # the place where a statement starts, such as "line 3", and its text

_RANGE = re.compile(r"\[\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})\s*\]")
_INTEGRAL = re.compile(r"\bint[\[{]", re.IGNORECASE)  # in which # is a convolution, and starts no comment
_PLAIN_BRACKET = "\0"  # stands for a [ outside an array, which `_at_index` must not take for an index
_DONE = re.compile(r"d(one?)?(\s+[^\s=(/'].*)?|done[.;:!]+", re.IGNORECASE)


def statements(path: Path, origin: str) -> Iterator[Line]:
    """The statements of a file, and of those that it includes."""
    room = MAX_CHARACTERS
    lines = list(_joined(path, origin, "", []))
    if is_old_style(lines):
        lines = list(modernised(origin, lines))
    for first, last, block in _blocks(origin, iter(lines)):
        if abs(last - first) >= MAX_STATES:
            raise InputError(f"{origin}, {block[0][0]}: an array must have from 1 to {MAX_STATES:,} entries")
        step = 1 if first <= last else -1
        for index in range(first, last + step, step):
            for place, statement in block:
                room -= len(statement)
                if room < 0:
                    raise InputError(f"{origin}, {place}: with its arrays written out, the file is too long")
                yield place, _at_index(f"{origin}, {place}", statement, index)


def _joined(path: Path, origin: str, suffix: str, included: list[Path]) -> Iterator[Line]:
    """The statements up to `done`. `suffix` follows each line's number, and `included` collects the included files."""
    parts: list[str] = []  # the lines so far of a statement that is continued
    for line, raw in enumerate([*read_text(path).split("\n"), ""], 1):
        raw = raw.strip()
        place = f"line {line - len(parts)}{suffix}"
        if not parts and (found := re.fullmatch(r"#include\s+(.*)", raw)):
            other = path.parent / found[1].strip('"<>')
            included.append(other)
            if len(included) > MAX_INCLUDED:
                raise InputError(f"{origin}, {place}: over {MAX_INCLUDED} files are included; does one include itself?")
            if not os.path.isfile(other):
                raise InputError(f"{origin}, {place}: the included file {found[1][:60]} is not there")
            yield from _joined(other, origin, f" of {other.name}", included)
        elif not parts and suffix and raw.startswith("#done"):
            return
        elif parts or not raw.startswith(("#", '"')):
            raw = re.sub(r"^([^#\\]*)\\[\s\\]*(#.*)?$", r"\1\\", raw)  # a comment may follow the backslash
            parts.append(raw.removesuffix("\\"))
            if not raw.endswith("\\"):
                statement, parts = "".join(parts), []
                if not _INTEGRAL.search(statement.partition("#")[0]):
                    statement = statement.partition("#")[0].strip()
                if _DONE.fullmatch(statement):
                    return
                if statement:
                    yield place, statement


def _blocks(origin: str, lines: Iterator[Line]) -> Iterator[tuple[int, int, list[Line]]]:
    """The first index, last index and statements of each array or %[1..n] block. Others have the range 0 to 0."""
    for line, statement in lines:
        found = _RANGE.search(statement)
        if found and statement.startswith("%"):
            block = []
            for inner in lines:
                if inner[1].startswith("%"):
                    break
                block.append(inner)
            else:
                raise InputError(f"{origin}, {line}: this block has no closing %")
            if block:
                yield int(found[1]), int(found[2]), block
        elif found:
            yield int(found[1]), int(found[2]), [(line, _RANGE.sub("[j]", statement, 1))]
        elif not statement.startswith("%"):
            yield 0, 0, [(line, statement.replace("[", _PLAIN_BRACKET))]


def _at_index(place: str, statement: str, index: int) -> str:
    """The statement with each [j], or formula of j in square brackets, replaced by its value at j = index."""

    def written(found: re.Match[str]) -> str:
        offset = re.fullmatch(r"\s*j\s*([-+]\s*\d{1,9})?\s*", found[1], re.IGNORECASE)
        if offset:
            return str(index + int((offset[1] or "0").replace(" ", "")))
        return f"{number(re.sub('[jJ]', f'({index})', found[1]), f'{place}, [{found[1]}]'):.0f}"

    if statement.count("[") > statement.count("]"):
        raise InputError(f"{place}: a [ is not closed")
    indexed = re.sub(r"\[([^\[\]]*)\]", written, statement).replace(_PLAIN_BRACKET, "[")
    return re.sub(r"(?<=\w)\[(\d+)\]", r"\1", indexed) if "[" in indexed else indexed
