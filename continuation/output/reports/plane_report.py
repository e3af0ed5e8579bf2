"""A diagram in two parameters, in words: its points, its curves and its regimes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from continuation.common.text import paragraph, table, with_changes
from continuation.results.diagram import Branch, Diagram, Point
from continuation.results.doubts.lists import kind_of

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
_FURTHER = ("V", "VI", "VII", "VIII", "IX", "X")
_NAMES = {
    "CP": "cusp: two folds merge",
    "BT": "Bogdanov-Takens: a Hopf curve ends on a fold curve",
    "GH": "Bautin: the Hopf point changes criticality",
    "ZH": "zero-Hopf",
    "HH": "double Hopf",
    "DT": "degenerate threshold: forward turns to backward",
}
_SIDES = {"a": ("forward", "backward"), "l1": ("supercritical", "subcritical")}


def numerals(diagram: Diagram) -> dict[str, str]:
    """The number of each regime that is present, in order."""
    present = {region.regime for region in diagram.regions}
    known = {name: numeral for name, (numeral, _) in _REGIMES.items() if name in present}
    if not {"IIIa", "IIIb"} <= {*known.values()}:
        known = {name: numeral.rstrip("ab") for name, numeral in known.items()}
    return known | {
        name: _FURTHER[k] if k < len(_FURTHER) else str(k + 5) for k, name in enumerate(sorted(present - known.keys()))
    }


def sections(diagram: Diagram) -> Iterator[str]:
    ranges = " and ".join(f"{name} from {low:.6g} to {high:.6g}" for name, (low, high) in diagram.vary.items())
    yield with_changes(f"{diagram.model.name}\n{ranges}", diagram.set)
    if diagram.points:
        with_r0 = any(point.R0 is not None for point in diagram.points)
        yield table(
            [["point", *diagram.vary, *["R0"] * with_r0, "what it is"], *(_row(p, with_r0) for p in diagram.points)]
        )
    if not diagram.regions:  # a job that failed
        return
    curves = [paragraph(_curve(diagram, branch)) for branch in diagram.branches]
    empty = len(diagram.regions) == 1 and not diagram.points
    doubtful = any(kind_of(doubt).concern for doubt in diagram.doubts)
    if curves:
        yield "\n".join(curves)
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
    yield table(rows if any(row[-1] for row in rows[1:]) else [row[:-1] for row in rows])
    meanings = {numeral: _REGIMES[name][1] for name, numeral in numerals(diagram).items() if name in _REGIMES}
    lines = [f"In region {numeral}, {meaning}." for numeral, meaning in meanings.items() if meaning]
    if doubtful:
        lines = [paragraph("The map shows only what was found, and may be wrong where a warning says so."), *lines]
    yield "\n".join(lines)


def _row(point: Point, with_r0: bool) -> list[str]:
    r0 = ["-" if point.R0 is None else f"{point.R0:.7g}"] * with_r0
    return [point.label, *(f"{value:.7g}" for value in point.parameters.values()), *r0, _NAMES[point.type]]


def _curve(diagram: Diagram, branch: Branch) -> str:
    def place(row: int) -> str:
        if branch.special[row] >= 0:
            return diagram.points[branch.special[row]].label
        return "({:.4g}, {:.4g})".format(*branch.parameters[row])

    name = {"threshold": "A threshold curve", "invasion": "An invasion curve"}.get(
        branch.kind, f"A {branch.kind} curve"
    )
    inner = [place(row) for row in (np.flatnonzero(branch.special[1:-1] >= 0) + 1).tolist()]
    through = f" through {', '.join(inner)}" * bool(inner)
    course = (
        f"is a closed loop{through}"
        if branch.ends[0] == "closed loop"
        else f"runs from {place(0)}{through} to {place(-1)}"
    )
    for key in _SIDES.keys() & branch.details.keys():
        values = np.nan_to_num(branch.details[key])
        cuts = [0, *(np.flatnonzero((values[1:-1] == 0) & (branch.special[1:-1] >= 0)) + 1).tolist(), len(branch) - 1]
        signs = [(a, b, np.sign(values[a : b + 1]).sum()) for a, b in pairwise(cuts)]
        parts = [_SIDES[key][int(sign > 0)] + f" up to {place(b)}" * (b < cuts[-1]) for _, b, sign in signs if sign]
        course += f". It is {', then '.join(parts)}" * bool(parts)
    return f"{name} {course}."
