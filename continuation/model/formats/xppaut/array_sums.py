"""XPPAUT's tables, and its special sums over arrays. Each becomes a function from an index to a formula."""

import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from continuation.common.errors import InputError
from continuation.model.formats.draft import Draft, names_in
from continuation.model.formats.formulas import FormulaText, binary, call, numeral, weighted_sum
from continuation.model.formats.xppaut.ode_formulas import XppScope, translate
from continuation.model.language.decoding import read_text
from continuation.model.model import number

MAX_KINKS = 200  # of a table that is looked up at a state: each of its points is a kink of the model
MAX_POINTS = 1_000_000  # of a table that is given by a formula
GRID_TOLERANCE = 1e-9  # of the spacing; an index this near to a point is on it, but for rounding

# For each special sum: the position of the table of weights among its arguments, and their number.
_SUMS = {"conv": (3, 5), "sparse": (2, 5), "mmult": (2, 4)}


class XppTable:
    """Values at evenly spaced points, joined by straight lines that go on past the ends. It is read on first use."""

    def __init__(self, name: str, text: str, folder: Path, draft: Draft, scope: XppScope) -> None:
        self.name, self.text, self.folder = name, text, folder
        self.draft, self.scope = draft, scope
        self._contents = cache(self._read)

    def _read(self) -> tuple[int, float, float, Callable[[int], FormulaText]]:
        """The number of points, the first of them, their spacing, and the value at each."""
        place = f"the table {self.name}"
        is_formula = self.text.startswith("%")
        if not is_formula and not os.path.isfile(self.folder / self.text):
            raise InputError(f"{place} is in the file {self.text[:60]}, which is not there")
        if is_formula:
            words = self.text[1:].split(maxsplit=3)
        else:
            words = [line.split()[0] for line in read_text(self.folder / self.text).splitlines() if line.strip()]
        if len(words) < 4 or not words[0].isdecimal():
            raise InputError(f"{place} needs its number of points, its first and last point, and then its values")
        count, low, high = int(number(words[0], place)), number(words[1], place), number(words[2], place)
        most = MAX_POINTS if is_formula else len(words) - 3
        if not (2 <= count <= most and low < high):
            raise InputError(f"{place} cannot have {count} points from {low:g} to {high:g} with the values given")
        spacing = (high - low) / (count - 1)

        def value(k: int) -> FormulaText:
            if is_formula:
                return translate(words[3], self.draft, self.scope, {"t": numeral(low + k * spacing)})
            return numeral(number(words[3 + k], place))

        return count, low, spacing, cache(value)

    def entry(self, k: int) -> FormulaText:
        count, _, _, value = self._contents()
        if not 0 <= k < count:
            raise InputError(f"the table {self.name} has {count} values, and a sum needs more")
        return value(k)

    def __call__(self, argument: FormulaText) -> FormulaText:
        """Linear interpolation: between two values at a number, and as a sum of ramps at a formula."""
        count, low, spacing, value = self._contents()
        if not names_in(argument.text):
            position = (number(argument.value, self.name) - low) / spacing
            if abs(position - round(position)) < GRID_TOLERANCE and 0 <= round(position) < count:
                return value(round(position))
            k = min(max(int(position), 0), count - 2)
            return self.draft.shortened(weighted_sum([(k + 1 - position, value(k)), (position - k, value(k + 1))]))
        if count > MAX_KINKS:
            raise InputError(f"the table {self.name} has over {MAX_KINKS} points, and is looked up at a formula")
        terms = [value(0)]
        for k in range(count - 1):
            share = binary("/", binary("-", argument, numeral(low + k * spacing)), numeral(spacing))
            share = call("max", share, numeral(0)) if k > 0 else share
            share = call("min", share, numeral(1)) if k < count - 2 else share
            terms.append(binary("*", binary("-", value(k + 1), value(k)), share))
        return self.draft.shortened(call("sum", *terms))


def special_sum(name: str, text: str, draft: Draft, scope: XppScope, index: FormulaText) -> FormulaText:
    """An entry of `special name=text`: a convolution, or the product of a dense or sparse matrix with an array."""
    kind, *arguments = re.split(r"[(,]", "".join(text.lower().split()).removesuffix(")"))
    if kind not in _SUMS:
        raise InputError(f"the special function {kind[:30]}, which gives {name}, is not supported")
    weights_at, count = _SUMS[kind]
    if len(arguments) != count:
        raise InputError(f"{kind} takes {count} arguments, not {len(arguments)}")

    def table(key: str) -> XppTable:
        if not isinstance(found := scope.arrays.get(key), XppTable):
            raise InputError(f"{kind} needs a table, and '{key}' is none")
        return found

    def integer(formula: FormulaText) -> int:
        return int(draft.constant(formula, f"an index of {name} that is not constant is not supported"))

    # conv(ends, size, width, ...), sparse(size, width, ...) and mmult(width, size, ...)
    size, width = (int(number(text, f"a size in {kind}")) for text in arguments[weights_at - 2 : weights_at])
    if kind == "mmult":
        size, width = width, size
    row = integer(index)
    if not 0 <= row < size:
        raise InputError(f"{name} has the entries 0 to {size - 1}, and not {row}")
    weights = table(arguments[weights_at])
    # Each term is an entry of the table, and a place in the array.
    if kind == "conv":
        places = ((k + width, _neighbour(arguments[0], row + k, size)) for k in range(-width, width + 1))
    elif kind == "sparse":
        columns = table(arguments[weights_at + 1])
        places = ((k, integer(columns.entry(k))) for k in range(row * width, (row + 1) * width))
    else:
        places = ((row * width + k, k) for k in range(width))
    terms = [
        draft.shortened(binary("*", weights.entry(entry), scope.shifted(arguments[-1], place, draft)))
        for entry, place in places
        if place >= 0
    ]
    return draft.shortened(weighted_sum([(1.0, term) for term in terms]))


def _neighbour(ends: str, place: int, size: int) -> int:
    """Where a convolution finds a place that may lie past an end; negative if it finds zero there."""
    if ends.startswith("p"):
        return place % size
    if ends.startswith("e"):
        mirrored = abs(place) if abs(place) < size else abs(2 * size - 2 - abs(place))
        return mirrored if abs(place) < 2 * size else -1
    if ends.startswith(("0", "z")):
        return place if place < size else -1
    raise InputError(f"the ends of a convolution are even, periodic or 0, not '{ends}'")
