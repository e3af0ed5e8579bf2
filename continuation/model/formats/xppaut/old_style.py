"""XPPAUT's first format, in which a file starts with its number of equations and each line with a letter."""

import re
from collections.abc import Iterator, Sequence

from continuation.common.errors import InputError

# The lines that only need their keyword in full, and those that have no bearing on the equations.
_KEYWORDS = {"p": "par", "n": "number", "w": "wiener", "g": "global", "t": "table"}
_PASSED_OVER = "bcxsh"
_REFUSED = {"i": "a Volterra integral equation", "k": "a Volterra kernel", "m": "a Markov variable"}


def is_old_style(lines: Sequence[tuple[str, str]]) -> bool:
    return bool(lines) and re.fullmatch(r"[1-9]\d{0,8}(\s[^=]*)?", lines[0][1]) is not None


def modernised(origin: str, lines: Sequence[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """The statements in today's format, each with its place.

    The lines of `o` are the rates of the variables (`v`), then the fixed quantities (`f`), and then the outputs (`a`).
    """
    names: dict[str, list[str]] = {"v": [], "f": [], "a": []}
    formulas: list[tuple[str, str]] = []

    def fault(place: str, cause: str) -> InputError:
        return InputError(f"{origin}, {place}: the file starts with a number, so is in XPPAUT's old format; {cause}")

    for place, statement in lines[1:]:
        word, rest = [*statement.split(maxsplit=1), ""][:2]
        letter = word[0].lower()
        if letter == "@":
            yield place, statement
        elif not word.isalpha() or rest.startswith("="):
            raise fault(place, f"there a line starts with a keyword such as v, p or o, not with '{word[:30]}'")
        elif letter in names:
            names[letter] += re.findall(r"(?:^|[\s,])([^\s,=]+)", re.sub(r"\s*=\s*", "=", rest))
            if letter == "v":
                yield place, f"init {rest}"
        elif letter == "o":
            formulas.append((place, rest))
        elif letter == "u" and (found := re.fullmatch(r"(\S+)\s+([1-9])\s+(.*)", rest)):
            name, count, body = found.groups()
            arguments = ",".join(f"arg{k + 1}" for k in range(int(count)))
            yield place, f"{name}({arguments})={body}"
        elif letter in _KEYWORDS:
            yield place, f"{_KEYWORDS[letter]} {rest}"
        elif letter in _REFUSED:
            raise fault(place, f"there '{word}' declares {_REFUSED[letter]}, which is not supported")
        elif letter not in _PASSED_OVER:
            raise fault(place, f"there '{statement[:40]}' has no meaning")
    sides = [*(f"{name}'" for name in names["v"]), *names["f"]]
    if len(formulas) < len(sides):
        raise fault(lines[0][0], f"it has {len(formulas)} lines of `o` for {len(sides)} variables and fixed quantities")
    for side, (place, formula) in zip([*sides, *(f"aux {name}" for name in names["a"])], formulas, strict=False):
        yield place, f"{side}={formula}"
