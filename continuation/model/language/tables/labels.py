"""What the labels of a table and the names of its columns mean."""

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise

from continuation.model.language.groups import Shape

OLDEST = 120  # years; a larger number is no age
WIDEST_BAND = 90  # years; so 0, 100 is data, and 0, 85 may be ages
USUAL_BAND = 5  # years; ages that do not begin at 0 are known by being its multiples
LABELS_SHOWN = 20  # in a message that lists a group's labels

# An age band or a numbered label: a word, a sign such as < or "over", the lower end, the upper end, and a unit.
_BAND = re.compile(
    r"""(?P<prefix>[^\W\d_]*?(?:[ _.:]+[^\W\d_]+?)*?)[ _.:]*
    (?:(?P<below><=?|≤|under|below|less[ _.]than|lt)|>=?|≥|over|above|ge)?[ _.]*
    (?:[\[(](?P<minus>-)?)?(?P<lower>[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?)
    (?:[ _.]*(?:[-–—,_.]|to)[ _.]*(?:[0-9]+(?:\.[0-9]+)?|inf))?
    (?:[ _.\])+]|plus|and|or|over|older|above|more|up|years?|yrs?|y|old)*+""",
    re.VERBOSE,
)
_LONGEST_BAND = 40  # characters; it keeps the pattern above quick
_NEUTRAL_PREFIXES = ("", "v", "y", "var", "col", "column", "row", "group", "age", "ages", "aged", "agegroup", "unnamed")

# Words in the names of columns: for the first and the second index of a contact matrix, for labels, and for values.
_FIRST = {"from", "participant", "part", "contactor", "respondent", "ego", "row", "i", "var1", "source", "origin"}
_SECOND = {"to", "contact", "cnt", "contactee", "cotactee", "alter", "col", "column", "j", "var2", "target", "variable"}
_OF_LABELS = {"age", "ages", "agegroup", "agegrp", "group", "groups", "band", "class", "label", "index", "name"}
_OF_VALUES = {"value", "contacts", "population", "pop", "size", "count", "freq", "n", "mean", "rate", "proportion"}


def normalised(label: str) -> str:
    """A label less its case and its marks, which R turns into points, and less the X that R puts before a digit."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", "", label.casefold()))


def _parse_label(label: str) -> tuple[str, float] | None:
    """The word before a label's number, and that number: ("", 5) for 5-9, [5,10) and X5.9; ("v", 2) for V2."""
    text = label.casefold()
    if re.match(r"x\.?\d", text):  # R's spelling, in which a point stands for any mark
        text = text[1:].replace(".", "_")
    found = _BAND.fullmatch(text) if len(text) <= _LONGEST_BAND else None
    if not found:
        return None
    lower = 0.0 if found["below"] or found["minus"] else float(found["lower"])
    return normalised(found["prefix"]), lower


def numbers_of(labels: Sequence[str]) -> list[float] | None:
    """The lower age or the number of each label, if all are of one kind and no two are equal."""
    bands = [band for label in labels if (band := _parse_label(label))]
    numbers = [number for _, number in bands]
    return numbers if len(set(numbers)) == len(labels) and len({prefix for prefix, _ in bands}) == 1 else None


def in_order(labels: list[str]) -> list[str]:
    """Ages and numbers in rising order, and names as they are."""
    numbers = numbers_of(labels)
    return [label for _, label in sorted(zip(numbers, labels, strict=True))] if numbers else labels


def is_numbered(label: str) -> bool:
    """Whether a label is only an age band or a number, such as 5-9 or V2, and not a name such as dose2."""
    band = _parse_label(label)
    return band is not None and band[0] in _NEUTRAL_PREFIXES


def is_counting(numbers: Sequence[float]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., in any order."""
    return sorted(numbers) in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))


def is_pandas_header(cells: list[str]) -> bool:
    """Whether a row is 0, 1, 2, ..., as pandas calls columns that have no names."""
    return cells == [str(k) for k in range(len(cells))]


def is_rising(numbers: Sequence[float]) -> bool:
    return all(earlier < later for earlier, later in pairwise(numbers))


def look_like_labels(cells: Sequence[str]) -> bool:
    """Whether cells that could be data count up, or are rising ages."""
    numbers = numbers_of(cells)
    if numbers is None or len(numbers) < 2 or not is_rising(numbers):
        return False
    if is_counting(numbers):
        return True
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    if numbers[-1] > OLDEST or max(steps) > WIDEST_BAND:
        return False
    if numbers[0] == 0:
        return all(number.is_integer() for number in numbers)
    return len(numbers) > 2 and all(step % USUAL_BAND == 0 for step in steps)


def same_members(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether two lists of labels name the same members, in any order and any spelling."""
    return _members_key(first) == _members_key(second)


def _members_key(labels: Sequence[str]) -> Hashable:
    numbers = numbers_of(labels)
    if numbers is None:
        return frozenset(map(normalised, labels))
    # V1 and patch1 need not be the same member, but X0.4 and age_0_4 are.
    prefix, _ = _parse_label(labels[0]) or ("", 0)
    return prefix if is_counting(numbers) else "", frozenset(numbers)


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def index_suggested_by(name: str) -> int | None:
    """0 if a column's name suggests the first index of a contact matrix, 1 if the second, and otherwise None."""
    words = _words(name)
    if words & _OF_VALUES or any(word.isdecimal() for word in words):  # "0 to 4" is a label
        return None
    if words & _FIRST:
        return 0
    return 1 if words & _SECOND else None


def heads_values(name: str) -> bool:
    return bool(_words(name) & _OF_VALUES)


def heads_labels(name: str, shape: Shape) -> bool:
    """Whether a cell is the name of a column of labels, such as "age group" or "from", and not itself a label."""
    if _parse_label(name) or heads_values(name) or any(name in group.labels for group in shape):
        return False
    groups = [normalised(group.name) for group in shape]
    return normalised(name) in groups or bool(_words(name) & _OF_LABELS) or index_suggested_by(name) is not None


def is_total(label: str, shape: Shape) -> bool:
    """Whether a label marks a sum over the members."""
    is_sum = normalised(label) in ("total", "totals", "sum", "grandtotal", "allages")
    return is_sum and not any(normalised(label) == normalised(member) for group in shape for member in group.labels)
