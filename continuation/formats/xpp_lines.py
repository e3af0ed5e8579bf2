"""The lines of an XPPAUT file: joined, without comments, and with arrays written out."""

import re
from collections.abc import Iterator

from continuation.errors import InputError
from continuation.model.builder import MAX_STATES
from continuation.model.model import number

MAX_CHARACTERS = 5_000_000  # once arrays are written out

Line = tuple[int, str]

_RANGE = re.compile(r"\[\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})\s*\]")


def statements(origin: str, text: str) -> Iterator[Line]:
    """Each with the number of the line on which it starts."""
    room = MAX_CHARACTERS
    for first, last, block in _blocks(origin, _joined(text)):
        if not 0 <= last - first < MAX_STATES:
            raise InputError(f"{origin}, line {block[0][0]}: an array must have from 1 to {MAX_STATES:,} entries")
        for index in range(first, last + 1):
            for line, statement in block:
                room -= len(statement)
                if room < 0:
                    raise InputError(f"{origin}, line {line}: with its arrays written out, the file is too long")
                yield line, _at_index(f"{origin}, line {line}", statement, index)


def _joined(text: str) -> Iterator[Line]:
    parts: list[str] = []
    for line, raw in enumerate([*text.split("\n"), ""], 1):
        raw = raw.strip()
        if not parts and re.match(r"#include\s", raw):
            raw = raw[1:]
        if not parts and raw.startswith(("#", '"')):
            continue
        parts.append(raw.removesuffix("\\"))
        if not raw.endswith("\\"):
            statement = "".join(parts)
            if not re.search(r"\bint[\[{]", statement, re.IGNORECASE):  # there, # is a convolution
                statement = statement.partition("#")[0].strip()
            if re.fullmatch(r"d(one?)?(\s+[^\s=(].*)?", statement, re.IGNORECASE):
                return
            if statement:
                yield line + 1 - len(parts), statement
            parts = []


def _blocks(origin: str, lines: Iterator[Line]) -> Iterator[tuple[int, int, list[Line]]]:
    """Statements, with the first and the last index at which they stand."""
    for line, statement in lines:
        found = _RANGE.search(statement)
        if found and statement.startswith("%"):
            block = []
            for inner in lines:
                if inner[1].startswith("%"):
                    break
                block.append(inner)
            else:
                raise InputError(f"{origin}, line {line}: this block has no closing %")
            if block:
                yield int(found[1]), int(found[2]), block
        elif found:
            yield int(found[1]), int(found[2]), [(line, _RANGE.sub("[j]", statement, 1))]
        elif not statement.startswith("%"):
            yield 0, 0, [(line, statement.replace("[", "\0"))]


def _at_index(place: str, statement: str, index: int) -> str:
    def written(found: re.Match[str]) -> str:
        plain = re.fullmatch(r"\s*j\s*([-+]\s*\d{1,9})?\s*", found[1], re.IGNORECASE)
        if plain:
            return str(index + int((plain[1] or "0").replace(" ", "")))
        return f"{number(re.sub('[jJ]', f'({index})', found[1]), f'{place}, [{found[1]}]'):.0f}"

    indexed = re.sub(r"\[([^\[\]]*)\]", written, statement).replace("\0", "[")
    return re.sub(r"(?<=\w)\[(\d+)\]", r"\1", indexed) if "[" in indexed else indexed
