"""A diagram in words: a table of its points, then what they mean."""

import math
from collections.abc import Iterator

from continuation.diagram import plane_report
from continuation.diagram.results import CycleBranch, Diagram, Point
from continuation.diagram.summary import Interval, Regime, r0_range, r0_varies, regimes, stretches, thresholds, where
from continuation.errors import listing
from continuation.layout import digits_apart, paragraph, table, with_changes

MAX_STATE_COLUMNS = 5


def report(diagram: Diagram) -> str:
    if len(diagram.vary) == 2:
        parts = list(plane_report.sections(diagram))
    else:
        writer = _Writer(diagram)
        points = writer.points() if diagram.points else "There are no special points in this range."
        parts = [writer.heading(), points, "\n".join(map(paragraph, writer.sentences()))]
    return "\n\n".join(filter(None, [*parts, "\n".join(paragraph(f"Note: {note}") for note in diagram.notes)]))


class _Writer:
    def __init__(self, diagram: Diagram) -> None:
        self.diagram, self.summary = diagram, diagram.summary
        ((self.name, self.range),) = diagram.vary.items()
        self.digits = digits_apart([point.parameters[self.name] for point in diagram.points] + list(self.range))
        self.by_r0 = r0_varies(diagram)

    def number(self, value: float) -> str:
        return f"{value:.{self.digits}g}"

    def heading(self) -> str:
        diagram = self.diagram
        kinds = [branch.kind for branch in diagram.branches]
        counted = (
            f"{kinds.count(kind)} {kind} branch{'es' * (kinds.count(kind) > 1)}" for kind in dict.fromkeys(kinds)
        )
        branches = ", ".join(counted).replace(" equilibrium", "") or "no branches"
        if diagram.cycles is not None:
            branches += f", {len(diagram.cycles) or 'no'} branch{'es' * (len(diagram.cycles) != 1)} of cycles"
        branches = branches if diagram._kept_summary is None else "special points"
        low, high = map(self.number, self.range)
        return with_changes(f"{diagram.model.name}\n{self.name} from {low} to {high}", diagram.set) + f": {branches}"

    def points(self) -> str:
        points, infected = self.diagram.points, self.diagram._setting.infected
        names = list(points[0].state)
        columns = {name: [name] for name in names[:MAX_STATE_COLUMNS]}
        if len(names) > MAX_STATE_COLUMNS and infected:
            columns = {name: [name] for name in infected} if len(infected) < 4 else {"all infected": infected}
        with_r0 = any(point.R0 is not None for point in points)
        rows = [["point", self.name, *["R0"] * with_r0, *columns, "what it is"]]
        for point in points:
            r0 = ["-" if point.R0 is None else self.number(point.R0)] * with_r0
            states = [f"{sum(point.state[name] for name in members):.5g}" for members in columns.values()]
            rows.append([point.label, self.number(point.parameters[self.name]), *r0, *states, self.meaning(point)])
        return table(rows)

    def meaning(self, point: Point) -> str:
        infected = self.diagram._setting.infected
        if "period" not in point.details:
            return _meaning(point, bool(infected))
        kind = f"{'stable' if point.stable else 'unstable'} cycle" if point.type == "AT" else _OF_CYCLES[point.type]
        name = max(infected, key=point.max.get) if infected else next(iter(point.state))
        return f"{kind}, period {point.period:.6g}, {name} from {point.min[name]:.4g} to {point.max[name]:.4g}"

    def span(self, intervals: list[Interval]) -> str:
        parts = []
        for low, high in intervals:
            r0 = r0_range(self.diagram, (low, high)) if self.by_r0 else None
            also = f" (R0 from {self.number(r0[0])} to {self.number(r0[1])})" if r0 else ""
            parts.append(f"from {self.number(low)} to {self.number(high)}{also}")
        return f"for {self.name} {' and '.join(parts)}"

    def sentences(self) -> Iterator[str]:
        diagram = self.diagram
        if not diagram.branches:
            return
        if diagram._setting.infected:
            yield from self.threshold()
            yield from self.persistence()
        found = regimes(diagram)
        if both := where(found, lambda r: 0 < r.stable_endemic < r.stable - r.stable_extinct):
            protected = all((r0_range(diagram, interval) or (0, 2))[1] <= 1 + 1e-9 for interval in both)
            outcome = " A small outbreak dies out, but established disease persists." * protected
            yield f"Bistable {self.span(both)}: a disease-free state and an endemic state are both stable.{outcome}"
        if doomed := where(found, lambda r: r.stable_extinct == r.stable == 1):
            yield f"The only stable equilibrium {self.span(doomed)} is extinction of the population."
        if at_risk := where(found, lambda r: r.stable_extinct and r.stable > 1):
            yield f"Extinction is stable too {self.span(at_risk)}: a small enough population dies out."
        if several := where(
            found, lambda r: r.stable_endemic > 1 or (not r.stable_endemic and r.stable - r.stable_extinct > 1)
        ):
            endemic = any(r.stable_endemic > 1 for r in found)
            kind = "endemic states" if endemic else "equilibria"
            yield f"Bistable {self.span(several)}: two or more {kind} are stable, and history decides between them."
        if restless := where(found, lambda r: r.equilibria and not r.stable):
            hopf = diagram.cycles is None and any(point.type == "H" for point in diagram.points)
            yield f"No equilibrium is stable {self.span(restless)}{': expect sustained oscillations' * hopf}."
        yield from self.cycles(found)
        if empty := where(found, lambda r: not r.equilibria):
            yield f"No equilibrium was found {self.span(empty)}."
        if found and all(regime.stable == regime.attractors == 1 and not regime.stable_extinct for regime in found):
            yield "Exactly one equilibrium is stable throughout the range."
        for branch in diagram.branches:
            for end, value in zip(branch.ends, branch.parameters[[0, -1], 0], strict=True):
                if end == "extinction":
                    yield f"Along one branch, the population dwindles to nothing at {self.name} = {self.number(value)}."
                if end == "infinity":
                    near = 0.0 if abs(value) < 1e-9 * (self.range[1] - self.range[0]) else value
                    yield f"A branch runs off to infinity as {self.name} approaches {self.number(near)}."

    def cycles(self, found: list[Regime]) -> Iterator[str]:
        branches = self.diagram.cycles
        if branches is None:
            return
        if lasting := where(found, lambda r: r.stable_cycles):
            periods = [
                p for branch in branches for one in stretches(branch) if one.stable for p in branch.period[one.rows]
            ]
            longest = "infinity" if math.isinf(max(periods)) else f"{max(periods):.4g}"
            yield f"Stable cycles exist {self.span(lasting)}, with periods from {min(periods):.4g} to {longest}."
        else:
            yield "No cycle is stable." if branches else "No cycles were found."
        if both := where(found, lambda r: r.stable_cycles and r.attractors > 1):
            yield f"Bistable {self.span(both)}: a stable cycle is not the only attractor, and history decides."
        for branch in branches:
            first, last = (
                self.diagram.points[k].label if k >= 0 else f"{self.name} = {self.number(value)} ({end})"
                for k, value, end in zip(
                    _ends(self.diagram, branch), branch.parameters[[0, -1], 0], branch.ends, strict=True
                )
            )
            kind = "doubled cycles" if branch.doublings else "cycles"
            yield f"A branch of {kind} " + (
                "is a closed loop." if "closed loop" in branch.ends else f"runs from {first} to {last}."
            )

    def threshold(self) -> Iterator[str]:
        points = thresholds(self.diagram)
        for point in points:
            place = f"R0 = 1 ({self.name} = {self.number(point.parameters[self.name])})"
            direction = point.details.get("direction")
            yield (
                f"The bifurcation at {place} is {direction}: {_DIRECTIONS[str(direction)]}"
                if direction
                else (f"An outbreak becomes possible at {place}, but no endemic branch starts there.")
            )
            if point.details.get("a") == 0 and direction != "vertical":
                yield "Its coefficient a is zero, so terms of higher order decide the direction."
        span = r0_range(self.diagram, self.range)
        if span and not points:
            if not self.by_r0:
                yield f"R0 does not move from {span[0]:.6g}, so {self.name} has no threshold."
            elif span[0] >= 1 or span[1] <= 1:
                yield f"R0 runs from {span[0]:.6g} to {span[1]:.6g}, so the threshold R0 = 1 is not in this range."

    def persistence(self) -> Iterator[str]:
        summary, number = self.summary, self.number
        lowest = r0_range(self.diagram, self.range, "endemic")
        if not summary.endemic and not any(branch.kind == "endemic" for branch in self.diagram.branches):
            yield "There is no endemic state in this range."
        elif summary.R0_c is not None and summary.R0_c < 1 - 1e-12:
            shown = f"{summary.R0_c:.{max(self.digits, digits_apart([summary.R0_c, 1]))}g}"
            below = [
                r0_range(self.diagram, part)
                for part in where(regimes(self.diagram), lambda r: r.stable_endemic or r.stable_endemic_cycles)
            ]
            matters = any(span and span[0] < 1 - 1e-12 for span in below) or summary.direction == "backward"
            outcome = "so pushing R0 just below 1 may not end the disease" if matters else "but none below 1 is stable"
            kind = "Endemic states" if lowest and lowest[0] <= summary.R0_c else "Stable endemic cycles"
            yield f"{kind} exist down to R0^c = {shown}, {outcome}."
        elif summary.R0_c is not None:
            yield f"No endemic state exists below R0^c = {number(summary.R0_c)}."
        elif self.by_r0 and lowest:
            yield (
                f"Endemic states exist down to the lowest R0 in this range, {number(lowest[0])}. "
                "Widen the range to find R0^c, below which there are none."
            )
        elif summary.endemic:
            yield f"Endemic states exist {self.span(summary.endemic)}."
        if summary.R0_m is not None:
            yield f"The endemic state is unique above R0^m = {number(summary.R0_m)}."


def _ends(diagram: Diagram, branch: CycleBranch) -> list[int]:
    """The special points that a branch ends at, or -1."""
    return [k if k >= 0 and diagram.points[k].type != "AT" else -1 for k in branch.special[[0, -1]].tolist()]


_OF_CYCLES = {
    "LPC": "fold of cycles",
    "PD": "period doubling",
    "NS": "torus bifurcation",
    "BPC": "branch point of cycles",
}
_ORBITS = {"HOM": "homoclinic orbit to this saddle", "SNIC": "saddle-node on the cycle"}
_DIRECTIONS = {
    "forward": "small, stable endemic states appear as R0 rises above 1.",
    "backward": "unstable endemic states branch off towards R0 < 1.",
    "vertical": "endemic states of every small size exist at R0 = 1 exactly.",
}


def _meaning(point: Point, epidemic: bool) -> str:
    details = point.details
    if point.type == "AT":
        return "stable equilibrium" if details["stable"] else "unstable equilibrium"
    if point.type in _ORBITS:
        return _ORBITS[point.type]
    if point.type == "LP":
        return "fold"
    if point.type == "H":
        outside = "; its cycles have negative states" * ("feasible" in details)
        return f"{details['criticality']} Hopf, period {math.tau / point.frequency:.4g}{outside}"
    if point.type == "CORNER":
        events = {"jump": "the rates jump", "turn": "the branch turns", "stability_change": "stability changes"}
        happens = " and ".join(text for key, text in events.items() if details.get(key))
        return f"corner: {happens}" if happens else "corner"
    if "b" in details:
        return f"threshold, {details['direction']}" if "direction" in details else "threshold"
    if "invaders" in details and epidemic:
        return f"branch point: {listing(point.invaders.split(', '), 3)} can invade on one side"
    return "branch point; the other branch is out of bounds" if "feasible" in details else "branch point"
