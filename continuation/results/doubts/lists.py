"""What the doubts about one result say together."""

import re
from collections.abc import Iterable
from string import Formatter

from continuation.results.doubts.doubt import Doubt, DoubtKind, Stretch, spanning
from continuation.results.doubts.kinds import BY_CODE, MORE, UNKNOWN

MAX_OF_A_KIND = 3  # further doubts of one kind are only counted

# By code, how a warning begins, where format version 1 went on in other words than today's.
_VERSION_1_OPENINGS = {"cycles-cross": "Another branch of cycles meets this one at {place}, by a symmetry"}


def kind_of(doubt: Doubt) -> DoubtKind:
    return BY_CODE.get(doubt.code, UNKNOWN)


def is_finished(doubts: Iterable[Doubt]) -> bool:
    return not any(kind_of(doubt).fatal for doubt in doubts)


def condensed(doubts: Iterable[Doubt]) -> list[Doubt]:
    """Keep each text once, and only a few of a kind. The last of those takes on the stretches of the rest."""
    kept: list[Doubt] = []
    left_out: dict[str, Stretch] = {}
    for doubt in doubts:
        alike = [k for k, other in enumerate(kept) if other.code == doubt.code]
        same = [k for k in alike if kept[k].text == doubt.text]
        if not same and len(alike) < MAX_OF_A_KIND:
            kept.append(doubt)
            continue
        if not same:
            left_out[doubt.text] = doubt.stretch
        k = (same or alike)[-1]
        kept[k] = kept[k]._replace(stretch=spanning([kept[k].stretch, doubt.stretch]))
    if left_out:
        kept.append(MORE.over(spanning(left_out.values()), count=len(left_out)))
    return kept


def recognised(text: str, whole: Stretch) -> Doubt:
    """The doubt for a warning that was stored as text alone, as format version 1 did."""
    for kind in BY_CODE.values():
        template = _VERSION_1_OPENINGS.get(kind.code, kind.template)
        parts = (re.escape(words) + (".*" if blank else "") for words, blank, _, _ in Formatter().parse(template))
        if re.match("".join(parts), text, re.DOTALL):
            return Doubt(kind.code, text, whole)
    return Doubt(UNKNOWN.code, text, whole)
