"""What a diagram in one parameter means, in sentences.

Each sentence holds on a stretch of the range. A doubt on that stretch weakens it to what was found, or removes it.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from continuation.common.errors import listing
from continuation.common.text import digits_apart
from continuation.output.reports.cycle_sentences import CycleSentences
from continuation.results.branches import Branch, segments
from continuation.results.diagram import DIES_OUT, RUNS_AWAY, STAYS_BOUNDED, Diagram, regimes, spirals_out
from continuation.results.doubts.doubt import Concern
from continuation.results.doubts.lists import kind_of
from continuation.results.regimes import Interval, Regime, where
from continuation.results.summary import R0_ACCURACY, R0_ROUNDING, R0Profile, thresholds, varies

MAX_GROWTH_RATES = 3  # those of more populations are given together
_EQUILIBRIA = Concern.COMPLETENESS | Concern.STABILITY  # what a claim that nothing else is stable rests on
_BELOW_ONE = 1 - R0_ROUNDING  # an R0 that is below one by more than rounding
_UP_TO_ONE = 1 + R0_ACCURACY  # an R0 that is one, to the accuracy of a located threshold
_NEAR_ZERO = 1e-9  # of the range: a branch that runs off to infinity stops this short of its pole
_DIRECTIONS = {
    "forward": "small, stable endemic states appear as R0 rises above 1.",
    "backward": "unstable endemic states branch off towards R0 < 1.",
    "vertical": "endemic states of every small size exist at R0 = 1 exactly.",
}


class Conclusions:
    """The sentences about a diagram's foreground, with numbers to so many significant digits."""

    def __init__(self, diagram: Diagram, digits: int) -> None:
        self.diagram = diagram
        self.digits = digits
        self.evidence = diagram._evidence
        ((self.name, self.range),) = diagram.vary.items()
        self.regimes = regimes(diagram)
        self.r0 = R0Profile(diagram._every_branch)
        self.trusts_r0 = not self.doubted(Concern.R0, [self.range])
        self.by_r0 = self.trusts_r0 and varies(self.r0.range(self.range))  # whether sentences may speak of R0

    def sentences(self) -> list[str]:
        parts = [self.stability(), self.instability(), self.cycles(), self.growth(), self.ends()]
        if self.diagram._setting.infected:
            parts = [self.threshold(), self.persistence(), *parts]
        return list(dict.fromkeys(sentence for part in parts for sentence in part))

    def number(self, value: float) -> str:
        return f"{value:.{self.digits}g}"

    def where(self, holds: Callable[[Regime], object]) -> list[Interval]:
        return where(self.regimes, holds)

    def doubted(self, concern: Concern, intervals: list[Interval]) -> bool:
        return any(
            kind_of(doubt).concern & concern and doubt.overlaps(self.name, interval)
            for doubt in self.diagram.doubts
            for interval in intervals
        )

    def claim(self, intervals: list[Interval], concern: Concern, firm: str, weak: str) -> Iterator[str]:
        """The firm sentence where no doubt has that concern, and the weak one elsewhere. Each has a {span}."""
        doubtful = [interval for interval in intervals if self.doubted(concern, [interval])]
        if sure := [interval for interval in intervals if interval not in doubtful]:
            yield firm.format(span=self.span(sure))
        if doubtful:
            yield weak.format(span=self.span(doubtful))

    def span(self, intervals: list[Interval]) -> str:
        """As in: for beta from 0.5 to 1 (R0 from 1 to 2)."""
        parts = []
        for low, high in intervals:
            r0 = list(map(self.number, self.r0.range((low, high)) or ())) if self.by_r0 else []
            also = f" (R0 from {r0[0]} to {r0[1]})" if len(set(r0)) == 2 else ""
            parts.append(f"from {self.number(low)} to {self.number(high)}{also}")
        return f"for {self.name} {' and '.join(parts)}"

    def threshold(self) -> Iterator[str]:
        points = thresholds(self.diagram.points)
        for point in points:
            value = point.parameters[self.name]
            direction = point.details.get("direction")
            place = f"R0 = 1 ({self.name} = {self.number(value)})"
            sure = not self.doubted(Concern.R0 | Concern.STABILITY, [(value, value)])
            if direction:
                verb = "is" if sure else "seems to be"
                yield f"The bifurcation at {place} {verb} {direction}: {_DIRECTIONS[direction]}"
            else:
                becomes = "becomes" if sure else "seems to become"
                starts = "was found to start" if self.doubted(Concern.COMPLETENESS, [(value, value)]) else "starts"
                yield (
                    f"An outbreak from the disease-free state {becomes} possible at {place}, "
                    f"but no endemic branch {starts} there."
                )
            if point.details.get("a") == 0 and direction != "vertical":
                yield "Its coefficient a is zero, so terms of higher order decide the direction."
        span = self.r0.range(self.range)
        if span and not points and self.trusts_r0:
            if not self.by_r0:
                yield f"R0 does not move from {span[0]:.6g}, so {self.name} has no threshold."
            elif span[0] >= 1 or span[1] <= 1:
                yield f"R0 runs from {span[0]:.6g} to {span[1]:.6g}, so the threshold R0 = 1 is not in this range."

    def persistence(self) -> Iterator[str]:
        summary = self.diagram.summary
        lowest = self.r0.range(self.range, endemic_only=True)
        complete = not self.doubted(Concern.COMPLETENESS, self.where(lambda r: not r.endemic))
        if not summary.endemic and not any(branch.kind == "endemic" for branch in self.diagram._every_branch):
            if complete or self.evidence.burns_out:
                yield "There is no endemic state in this range."
            else:
                yield "No endemic state was found in this range."
        elif self.by_r0 and summary.R0_c is not None:
            if summary.R0_c < _BELOW_ONE:
                yield self.below_threshold(summary.R0_c, complete)
            elif complete:
                yield f"No endemic state exists below R0^c = {self.number(summary.R0_c)}."
            else:
                yield f"No endemic state was found below R0 = {self.number(summary.R0_c)}."
        elif self.by_r0 and lowest:
            yield (
                f"Endemic states exist down to the lowest R0 in this range, {self.number(lowest[0])}. "
                "Widen the range to find R0^c, below which there are none."
            )
        elif summary.endemic:
            yield f"Endemic states exist {self.span(summary.endemic)}."
        unique = not self.doubted(Concern.COMPLETENESS, self.where(lambda r: r.endemic == 1))
        if self.by_r0 and summary.R0_m is not None and unique:
            yield f"The endemic state is unique above R0^m = {self.number(summary.R0_m)}."

    def below_threshold(self, r0_c: float, complete: bool) -> str:
        shown = f"{r0_c:.{max(self.digits, digits_apart([r0_c, 1]))}g}"
        persistent = [self.r0.range(part) for part in self.where(lambda r: r.stable_endemic or r.stable_endemic_cycles)]
        if any(span and span[0] < _BELOW_ONE for span in persistent) or self.diagram.summary.direction == "backward":
            outcome = "so pushing R0 just below 1 may not end the disease"
        elif self.doubted(_EQUILIBRIA, [self.range]):
            outcome = "but none below 1 was found to be stable"
        else:
            outcome = "but none below 1 is stable"
        lowest = self.r0.range(self.range, endemic_only=True)
        kind = "Endemic states" if lowest and lowest[0] <= r0_c else "Stable endemic cycles"
        extent = f"exist down to R0^c = {shown}" if complete else f"were found down to R0 = {shown}"
        return f"{kind} {extent}, {outcome}."

    def stability(self) -> Iterator[str]:
        if both := self.where(lambda r: 0 < r.stable_endemic < r.stable - r.stable_extinct):
            spans = [self.r0.range(interval) for interval in both]
            firm = "Bistable {span}: a disease-free state and an endemic state are both stable."
            if self.trusts_r0 and all(span and span[1] <= _UP_TO_ONE for span in spans):
                firm += " A small outbreak dies out, but established disease persists."
            weak = "Possibly bistable {span}: a disease-free state and an endemic state both seem to be stable."
            yield from self.claim(both, Concern.STABILITY, firm, weak)
        yield from self.claim(
            self.where(lambda r: r.stable_extinct == r.stable == 1),
            _EQUILIBRIA,
            "The only stable equilibrium {span} is extinction of the population.",
            "The only stable equilibrium that was found {span} is extinction of the population.",
        )
        yield from self.claim(
            self.where(lambda r: r.stable_extinct and r.stable > 1),
            Concern.STABILITY,
            "Extinction is stable too {span}: a small enough population dies out.",
            "Extinction seems to be stable too {span}.",
        )
        kind = "endemic states" if any(r.stable_endemic > 1 for r in self.regimes) else "equilibria"
        yield from self.claim(
            self.where(lambda r: r.stable_endemic > 1 or (not r.stable_endemic and r.stable - r.stable_extinct > 1)),
            Concern.STABILITY,
            f"Bistable {{span}}: two or more {kind} are stable, and history decides between them.",
            f"Possibly bistable {{span}}: two or more {kind} seem to be stable.",
        )
        just_one = all(r.stable == r.attractors == 1 and not r.stable_extinct for r in self.regimes)
        if self.regimes and just_one and not self.evidence.closed and not self.doubted(_EQUILIBRIA, [self.range]):
            yield "Exactly one equilibrium is stable throughout the range."

    def burning_out(self) -> Iterator[str]:
        return self.claim(
            self.where(lambda r: r.burns_out),
            Concern.STABILITY,
            "An outbreak can start {span}, but it burns out, as it uses up those who can be infected.",
            "An outbreak seems able to start {span}, but any outbreak burns out.",
        )

    def instability(self) -> Iterator[str]:
        yield from self.burning_out()
        none_stable = self.where(lambda r: r.equilibria and not r.stable and not r.burns_out)
        if self.evidence.closed:  # others of the continuum of disease-free states may be stable
            firm = "The disease-free state that is used is unstable {span}, and no endemic state is stable."
            yield from self.claim(none_stable, _EQUILIBRIA, firm, "No stable endemic state was found {span}.")
        else:
            outlooks: dict[str, list[Interval]] = {}
            for interval in none_stable:
                outlooks.setdefault(self.outlook(interval), []).append(interval)
            for outlook, intervals in outlooks.items():
                firm = "No equilibrium is stable {span}" + outlook
                yield from self.claim(intervals, _EQUILIBRIA, firm, "No stable equilibrium was found {span}.")
        if empty := self.where(lambda r: not r.equilibria):
            kind = "non-negative equilibrium" if self.evidence.negatives_apart else "equilibrium"
            yield f"No {kind} was found {self.span(empty)}."

    def outlook(self, interval: Interval) -> str:
        """The end of the sentence about an interval with no stable equilibrium: what happens instead."""
        fates: dict[str, list[str]] = {}
        for value, fate in self.evidence.courses:
            if interval[0] < value < interval[1]:
                fates.setdefault(fate, []).append(f"{value:.3g}")
        if fates.keys() & {RUNS_AWAY, DIES_OUT}:
            seen = (f"{fate} at {self.name} = {listing(values, 3)}" for fate, values in fates.items())
            return f". The time course from the initial values {'; it '.join(seen)}."
        if self.diagram.cycles is not None:
            return "."
        if fates.keys() == {STAYS_BOUNDED} and spirals_out(self.diagram, interval):
            return ": expect sustained oscillations."
        supercritical = [
            point.label
            for point in self.diagram.points
            if point.details.get("criticality") == "supercritical" and point.parameters[self.name] in interval
        ]
        return f": small cycles are stable near {' and '.join(supercritical)}." if supercritical else "."

    def cycles(self) -> Iterator[str]:
        branches = self.diagram.cycles
        if branches is None:
            return
        if stable := self.where(lambda r: r.stable_cycles):
            periods = np.concatenate(
                [one.period[part.rows] for one in branches for part in segments(one) if part.stable]
            )
            longest = "infinity" if math.isinf(max(periods)) else f"{max(periods):.4g}"
            exist = "seem to exist" if self.doubted(Concern.CYCLE_STABILITY, stable) else "exist"
            yield f"Stable cycles {exist} {self.span(stable)}, with periods from {min(periods):.4g} to {longest}."
        elif not branches:
            yield "No cycles were found."
        else:
            yield "No stable cycle was found." if self.doubted(Concern.CYCLES, [self.range]) else "No cycle is stable."
        yield from self.claim(
            self.where(lambda r: r.stable_cycles and r.attractors > 1),
            Concern.STABILITY | Concern.CYCLE_STABILITY,
            "Bistable {span}: a stable cycle is not the only attractor, and history decides.",
            "Possibly bistable {span}: a cycle and another attractor both seem to be stable.",
        )
        yield from CycleSentences(self.diagram, self.number).sentences()

    def growth(self) -> Iterator[str]:
        """How a population that is traced in proportions grows along each branch."""
        for branch in self.diagram.branches:
            state = f"the {branch.kind} branch" if branch.kind != "equilibrium" else "one branch"
            if len(branch.details) > MAX_GROWTH_RATES:
                together = np.array(list(branch.details.values()))
                yield f"Along {state}, the populations' growth per head {_range_of_rates(together)}."
                continue
            for name, rates in branch.details.items():
                yield f"Along {state}, {name} {_range_of_rates(rates)}: {self.trend(branch, rates)}."

    def trend(self, branch: Branch, rates: np.ndarray) -> str:
        if not rates.any():
            return "the population keeps its size"
        if (rates >= 0).all():
            return "the population grows"
        if (rates <= 0).all():
            return "the population shrinks"
        values = branch.parameters[:, 0]
        turns = np.flatnonzero((rates[:-1] > 0) != (rates[1:] > 0))
        between = [" and ".join(f"{value:.4g}" for value in sorted(values[row : row + 2])) for row in turns]
        return f"it changes sign for {self.name} between {', and between '.join(between)}"

    def ends(self) -> Iterator[str]:
        for branch in self.diagram.branches:
            for end, value in zip(branch.ends, branch.parameters[[0, -1], 0].tolist(), strict=True):
                place = self.number(0.0 if abs(value) < _NEAR_ZERO * (self.range[1] - self.range[0]) else value)
                if end == "extinction":
                    kind = "one" if branch.kind == "equilibrium" else f"the {branch.kind}"
                    yield f"Along {kind} branch, the population dwindles to nothing at {self.name} = {place}."
                elif end == "infinity":
                    yield f"A branch runs off to infinity as {self.name} approaches {place}."


def _range_of_rates(rates: np.ndarray) -> str:
    least, most = (f"{rate:.4g}" for rate in (np.nanmin(rates), np.nanmax(rates)))
    return f"is {least}" if least == most else f"runs from {least} to {most}"
