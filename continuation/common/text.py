"""Laying out reports for a terminal."""

import textwrap
from collections.abc import Mapping, Sequence

WIDTH = 100  # characters in a line of a report
_MAX_DIGITS = 13  # values that agree to so many significant digits count as equal


def table(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    lines = ("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return "\n".join(indent + line.rstrip() for line in lines)


def paragraph(text: str, indent: str = "") -> str:
    """Wrapped text in which `name = value` stays on one line."""
    wrapper = textwrap.TextWrapper(WIDTH, indent, indent, break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(text.replace(" = ", "\0=\0")).replace("\0", " ")


def with_changes(heading: str, changes: Mapping[str, float]) -> str:
    """A report's heading, followed by the values that were set."""
    return heading + "".join(f", {name} = {value:.9g}" for name, value in changes.items())


def digits_apart(values: Sequence[float], least: int = 6) -> int:
    """How many significant digits it takes to print different values differently."""
    distinct = set(values)
    count = len({f"{value:.{_MAX_DIGITS}g}" for value in distinct})
    for digits in range(least, _MAX_DIGITS):
        if len({f"{value:.{digits}g}" for value in distinct}) == count:
            return digits
    return _MAX_DIGITS


def listed(text: str) -> list[str]:
    """Split a list of names or formulas at the commas that stand outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()] or [text]
