"""What the diagram of a periodic model means: what is stable where, and which attractors coexist."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from continuation.common.text import table
from continuation.output.reports.conclusions import Conclusions
from continuation.output.reports.cycle_sentences import CycleSentences
from continuation.results.branches import CycleBranch, segments_by_stability
from continuation.results.diagram import Diagram
from continuation.results.doubts.doubt import Concern
from continuation.results.periods import forcing_period, has_a_peak, has_years, period_name
from continuation.results.regimes import Interval

MAX_COEXISTING = 6  # sets of attractors that get a sentence, the widest first
_NARROW = 5e-3  # of the range: attractors that coexist over less are only counted


class StableStretch(NamedTuple):
    branch: CycleBranch
    rows: list[int]  # from the lowest value of the parameter to the highest

    @property
    def ends(self) -> Interval:
        return self.branch.parameters.item(self.rows[0]), self.branch.parameters.item(self.rows[-1])


class SeasonalConclusions(Conclusions):
    def __init__(self, diagram: Diagram, digits: int) -> None:
        super().__init__(diagram, digits)
        self.in_years, self.stretches = has_years(diagram), list[StableStretch]()
        for branch in diagram.cycles or ():
            parts = [list(range(len(branch))[part.rows]) for part in segments_by_stability(branch) if part.stable]
            if "closed loop" in branch.ends and branch.stable[0] and len(parts) > 1:  # it begins within a stretch
                parts[0] += parts.pop()
            self.stretches += [StableStretch(branch, sorted(rows, key=branch.parameters.item)) for rows in parts]
        self.stretches.sort(key=lambda stretch: stretch.ends)

    def doubted(self, concern: Concern, intervals: list[Interval]) -> bool:
        """Here every solution is a cycle."""
        if Concern.COMPLETENESS in concern:
            concern |= Concern.CYCLES
        if Concern.STABILITY in concern:
            concern |= Concern.CYCLE_STABILITY
        return super().doubted(concern, intervals)

    def sentences(self) -> list[str]:
        own = CycleSentences(self.diagram, self.number)
        parts = [self.coexistence(), self.instability(), own.invasions(), own.cascades(), self.period()]
        if self.diagram._setting.infected:
            parts = [self.threshold(), self.persistence(), *parts]
        return list(dict.fromkeys(sentence for part in parts for sentence in part))

    def attractor(self, kind: str, multiple: int) -> str:
        period = period_name(multiple, self.in_years)
        if kind == "endemic":
            return f"{period} epidemics"
        if kind == "disease-free":
            return "freedom from disease" if multiple == 1 else f"a disease-free {period} cycle"
        return "extinction" if kind == "extinct" else f"a {period} cycle"

    def table_of_attractors(self) -> str:
        """A row for each stretch of stable solutions, with their peaks at its two ends."""
        if not self.stretches:
            return ""
        system = self.diagram._setting.system
        total = " + ".join(system.infected_names or list(system.states)[:1])
        shown = total if len(system.infected) <= 2 else "all infected"
        rows = [["stable", f"{self.name} from", "to", f"peak of {shown}", "at this time of year"]]
        if not self.in_years:
            rows[0][-1] = "at this time in the period"
        for stretch in self.stretches:
            name = self.attractor(stretch.branch.kind, stretch.branch.multiple)
            peaks = _peaks(stretch, total) if stretch.branch.kind in ("endemic", "cycle") else ["", ""]
            rows.append([name, *map(self.number, stretch.ends), *peaks])
        return table(rows)

    def coexistence(self) -> Iterator[str]:
        places: dict[str, list[Interval]] = {}
        for regime in self.regimes:
            middle = (regime.low + regime.high) / 2
            here = [one.branch for one in self.stretches if one.ends[0] < middle < one.ends[1]]
            if len(here) > 1:
                intervals = places.setdefault(self.together(here), [])
                joins = bool(intervals) and intervals[-1][1] == regime.low
                intervals.append((intervals.pop()[0] if joins else regime.low, regime.high))
        widths = {names: sum(high - low for low, high in own) for names, own in places.items()}
        widest = sorted(places, key=lambda names: -widths[names])[:MAX_COEXISTING]
        widest = widest[:1] + [names for names in widest[1:] if widths[names] > _NARROW * np.ptp(self.range)]
        for names in sorted(widest, key=lambda names: places[names]):
            firm, weak = (f"{names[0].upper()}{names[1:]} {verb} {{span}}." for verb in ("coexist", "seem to coexist"))
            yield from self.claim(places[names], Concern.STABILITY, firm, weak)
        if places:
            further = sum(len(own) for names, own in places.items() if names not in widest)
            more = f" They coexist on {further} narrower {'stretch' if further == 1 else 'stretches'} too." * (
                further > 0
            )
            yield f"Where attractors coexist, the start decides between them, and a shock can switch them.{more}"

    def together(self, branches: list[CycleBranch]) -> str:
        """As in: freedom from disease, annual and biennial epidemics."""
        names = []
        for key, count in Counter(sorted((branch.kind, branch.multiple) for branch in branches)).items():
            name = self.attractor(*key)
            names.append(name if count == 1 else f"{count} kinds of {name.removeprefix('a ')}")
        if names[-1].endswith(" epidemics"):
            names[:-1] = [name.removesuffix(" epidemics") for name in names[:-1]]
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

    def instability(self) -> Iterator[str]:
        yield from self.burning_out()
        if restless := self.where(lambda r: r.equilibria and not r.attractors):
            yield f"No periodic solution was found to be stable {self.span(restless)}."

    def period(self) -> Iterator[str]:
        period = forcing_period(self.diagram)
        if self.in_years:
            yield f"The period of the model, {period:.6g}, is taken to be a year."
        elif period is not None:
            yield f"T is the period of the model, {period:.6g}."
        else:
            yield f"T is the period of the model, which changes with {self.name}."


def _peaks(stretch: StableStretch, total: str) -> list[str]:
    """The sizes of the highest peak at both ends of a stretch, and its times within a period."""
    branch, sizes, times = stretch.branch, [], []
    for rows in (stretch.rows, stretch.rows[::-1]):
        sizes.append(f"{branch._finer_orbit(rows[0], total).max():.3g}")
        for row in rows:
            values = branch._finer_orbit(row, total)
            if has_a_peak(values):
                share = branch._finer_shares(row)[values.argmax()] * branch.multiple % 1
                times.append(f"{round(share, 3) * branch.period[row] / branch.multiple:.3g}")
                break
    return [" to ".join(dict.fromkeys(column)) for column in (sizes, times)]
