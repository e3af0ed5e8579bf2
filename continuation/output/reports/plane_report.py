"""A diagram in two parameters, in words: its points, its curves and its regimes."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from continuation.common.errors import listing
from continuation.common.text import paragraph, table, with_changes
from continuation.results.branches import Branch
from continuation.results.diagram import Diagram
from continuation.results.doubts.lists import kind_of
from continuation.results.point import Point

# I, II and III are the regions of van den Driessche and Watmough (2000).
_REGIMES = {
    "disease-free only": ("I", "no endemic state is stable"),
    "one endemic state": ("II", "the disease persists at one level"),
    "one stable equilibrium": ("II", ""),
    "outbreak that burns out": ("II", "an outbreak can start, but it ends with no disease left"),
    "disease-free and endemic": ("IIIa", "established disease can persist, although a disease-free state is stable"),
    "two endemic states": ("IIIb", "the disease persists at a low or a high level, as history decides"),
    "two stable equilibria": ("III", "history decides between two equilibria"),
    "no stable equilibrium": ("IV", "the states may oscillate, or run to zero or infinity: trace one parameter to see"),
}
_OTHER_NUMERALS = ("V", "VI", "VII", "VIII", "IX", "X")
_POINTS = {
    "CP": "cusp: two folds merge",
    "BT": "Bogdanov-Takens: a Hopf curve ends on a fold curve",
    "GH": "Bautin: the Hopf point changes criticality",
    "ZH": "zero-Hopf",
    "HH": "double Hopf",
    "DT": "degenerate threshold: forward turns to backward",
}
# What a curve is where its normal-form coefficient is negative, and where it is positive.
_BY_SIGN = {"a": ("forward", "backward"), "l1": ("supercritical", "subcritical")}
_AT_THRESHOLD = 1e-6  # how near to one R0 is on a threshold curve


def numerals(diagram: Diagram) -> dict[str, str]:
    """The number of each regime that is present, in order."""
    present = {region.regime for region in diagram.regions}
    known = {name: numeral for name, (numeral, _) in _REGIMES.items() if name in present}
    if not {"IIIa", "IIIb"} <= {*known.values()}:
        known = {name: numeral.rstrip("ab") for name, numeral in known.items()}
    for k, name in enumerate(sorted(present - known.keys())):
        known[name] = _OTHER_NUMERALS[k] if k < len(_OTHER_NUMERALS) else str(k + 5)  # they count on from V
    return known


def sections(diagram: Diagram) -> Iterator[str]:
    ranges = " and ".join(f"{name} from {low:.6g} to {high:.6g}" for name, (low, high) in diagram.vary.items())
    yield with_changes(f"{diagram.model.name}\n{ranges}", diagram.set)
    if diagram.points:
        yield _points_table(diagram)
    if not diagram.regions:  # a job that failed
        return
    empty = len(diagram.regions) == 1 and not diagram.points
    doubtful = any(kind_of(doubt).concern for doubt in diagram.doubts)
    if diagram.branches:
        yield "\n".join(paragraph(_curve(diagram, branch)) for branch in diagram.branches)
    elif empty and doubtful:
        yield "No fold, Hopf point or threshold was found in this plane."
    elif empty:
        yield "There is no fold, Hopf point or threshold in this plane."
    regions = {region.regime: region for region in diagram.regions}
    rows = [["region", "what is stable", "of the box", *diagram.vary, "R0"]]
    for name, numeral in numerals(diagram).items():
        vertices = np.vstack([polygon[0] for polygon in regions[name].polygons]).T
        spans = [f"{np.nanmin(v):.4g} to {np.nanmax(v):.4g}" if np.isfinite(v).any() else "" for v in vertices]
        rows.append([numeral, name, f"{100 * regions[name].area:.3g}%", *spans])
    has_r0 = any(row[-1] for row in rows[1:])
    yield table(rows if has_r0 else [row[:-1] for row in rows])
    meanings = {numeral: _REGIMES[name][1] for name, numeral in numerals(diagram).items() if name in _REGIMES}
    lines = [f"In region {numeral}, {meaning}." for numeral, meaning in meanings.items() if meaning]
    if doubtful:
        lines = [paragraph("The map shows only what was found, and may be wrong where a warning says so."), *lines]
    yield "\n".join(lines)


def _points_table(diagram: Diagram) -> str:
    rows = [["point", *diagram.vary, "R0", "what it is"]]
    for point in diagram.points:
        r0 = "-" if point.R0 is None else f"{point.R0:.7g}"
        description = _crossing(point, diagram._setting.infected) if point.type == "AT" else _POINTS[point.type]
        rows.append([point.label, *(f"{value:.7g}" for value in point.parameters.values()), r0, description])
    has_r0 = any(point.R0 is not None for point in diagram.points)
    return table(rows if has_r0 else [[*row[:-2], row[-1]] for row in rows])


def _crossing(point: Point, infected: list[str]) -> str:
    """What lies at a point where a curve crosses a chosen value of a parameter."""
    details = point.details
    unstable = "" if details["stable"] else "; unstable on both sides"
    if point.curve == "LP":
        return f"on a fold curve{unstable}"
    if point.curve == "H":
        period = f"period {math.tau / point.frequency:.4g}"
        criticality = f"{point.criticality}, " if "criticality" in details else ""
        return f"on a Hopf curve: {criticality}{period}{unstable}"
    if "direction" in details:
        return f"on a threshold curve: {point.direction}"
    # A threshold from which no endemic branch starts has no direction.
    disease_free = not any(point.state[name] for name in infected)
    if disease_free and point.R0 is not None and abs(point.R0 - 1) < _AT_THRESHOLD:
        return "on a threshold curve"
    return f"on a curve where {listing(point.invaders.split(', '), 3)} can just invade"


def _curve(diagram: Diagram, branch: Branch) -> str:
    def place(row: int) -> str:
        if branch.special[row] >= 0:
            return diagram.points[branch.special[row]].label
        return "({:.4g}, {:.4g})".format(*branch.parameters[row])

    text = "An invasion curve" if branch.kind == "invasion" else f"A {branch.kind} curve"
    inner = (np.flatnonzero(branch.special[1:-1] >= 0) + 1).tolist()
    through = f" through {', '.join(map(place, inner))}" if inner else ""
    if branch.ends[0] == "closed loop":
        text += f" is a closed loop{through}."
    else:
        text += f" runs from {place(0)}{through} to {place(-1)}."
    last = len(branch) - 1
    for name in _BY_SIGN.keys() & branch.details.keys():
        coefficient = np.nan_to_num(branch.details[name])
        parts = []
        # The coefficient changes its sign at a zero, or at a pole, as l1 does at a zero-Hopf point.
        changes = [row for row in inner if coefficient[row] == 0 or coefficient[row - 1] * coefficient[row + 1] < 0]
        for start, end in pairwise([0, *changes, last]):
            if majority := np.sign(coefficient[start + 1 : end]).sum() or np.sign(coefficient[[start, end]].sum()):
                word = _BY_SIGN[name][int(majority > 0)]
                parts.append(f"{word} up to {place(end)}" if end < last else word)
        if parts:
            text += f" It is {', then '.join(parts)}."
    return text
