"""Proving a diagram: take the census under its limits, compare, and say what that shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.analysis.proof.census import Census, CensusTask
from continuation.analysis.proof.comparing import Comparison, Discrepancy
from continuation.common.arrays import Floats
from continuation.common.limited_work import Finish, WorkLimits, within_limits
from continuation.model.population.closed import closed_population
from continuation.results.diagram import Diagram
from continuation.results.proof import (
    EVERYTHING,
    PROVED,
    REFUTED,
    UNDECIDED,
    CertifiedPoint,
    CertifiedStretch,
    Proof,
)

DISEASE_FREE_CONTINUUM = "the disease-free states form a continuum, as in a closed population"
ISOLATED = "an isolated equilibrium, which no branch can show"


class Attempt(NamedTuple):
    """The last stage of the census that was finished, if any; and why no later one was."""

    census: Census | None
    obstacle: str | None
    was_interrupted: bool = False

    @property
    def equilibria(self) -> Floats:
        """Those of the samples, as rows of all states and then the parameter."""
        assert self.census is not None
        samples = [*self.census.samples, *self.census.at_chosen]
        return np.array([[*(low for low, _ in one.state), at.parameter] for at in samples for one in at.equilibria])


def census_task(diagram: Diagram, chosen: Sequence[float]) -> CensusTask:
    setting = diagram._setting
    system, ((parameter, ends),) = setting.system, setting.ranges.items()
    closed = closed_population(setting)
    changed = {name: value for name, value in setting.values.items() if value != system.defaults[name]}
    return CensusTask(
        definition=system.definition,
        overrides=dict(system.overrides) | changed,
        aside=tuple(system.aside),
        populations=system.proportions.populations if system.proportions else [],
        origins=None if closed is None else closed.origins,
        totals=len(setting.totals(system.all_present)),
        healthy_totals=0 if closed is None else len(closed.totals),
        never_negative=setting.negatives_apart,
        parameter=parameter,
        range=ends,
        chosen=list(chosen),
        traced_absences={tuple(np.flatnonzero(~branch.states.any(axis=0)).tolist()) for branch in diagram.branches},
    )


def take_census(diagram: Diagram, chosen: Sequence[float], limits: WorkLimits) -> Attempt:
    if diagram._setting.system.has_memory:
        return Attempt(None, "the model has delays, or stays that are not exponential")
    outcome = within_limits("continuation.analysis.proof.counting", "censuses", census_task(diagram, chosen), limits)
    stages = [result for result in outcome.results if isinstance(result, Census)]
    census = stages[-1] if stages else None
    if census is not None and census.covers == EVERYTHING:
        return Attempt(census, None)
    obstacle = outcome.results[-1] if outcome.finish is Finish.DONE else outcome.why_cut_short(limits)
    return Attempt(census, obstacle, outcome.finish is Finish.INTERRUPTED)


def judged(diagram: Diagram, attempt: Attempt) -> tuple[Proof, list[Discrepancy]]:
    census = attempt.census
    if census is None:
        return Proof(UNDECIDED, attempt.obstacle, f"Nothing is proved: {attempt.obstacle}."), []
    comparison = Comparison(diagram, census)
    discrepancies = list(comparison.discrepancies())
    (name,) = diagram.vary
    obstacles = [DISEASE_FREE_CONTINUUM] if census.leaves_out else []
    gaps: dict[str, str] = {}
    for bounds, what in [*census.degenerate, *((bounds, ISOLATED) for bounds in comparison.isolated())]:
        gaps.setdefault(f"{bounds[0]:.9g}", what)
    obstacles += [f"at {name} = {value} there is {what}" for value, what in gaps.items()]
    if attempt.obstacle:
        obstacles.append(attempt.obstacle)
    status = REFUTED if discrepancies else UNDECIDED if obstacles else PROVED
    reason = discrepancies[0].text if discrepancies else "; ".join(obstacles) or None
    proof = Proof(
        status=status,
        reason=reason,
        statement=_statement(diagram, census, status, reason, list(gaps)),
        covers=census.covers,
        leaves_out=census.leaves_out,
        stretches=_stretches(census, diagram._setting.system.infected),
        points=_points(diagram, census, comparison.partners),
    )
    return proof, discrepancies


def _statement(diagram: Diagram, census: Census, status: str, reason: str | None, gaps: list[str]) -> str:
    rounded = ", with irrational constants rounded to double precision" if census.has_rounded else ""
    if status == REFUTED:
        return f"Refuted by exact algebra{rounded}: the diagram is wrong, since {reason}."
    ((name, (low, high)),) = diagram._setting.ranges.items()
    scope = f"for {low:.9g} < {name} < {high:.9g}"
    if gaps:
        scope += f" except at {' and '.join(gaps)}"
    scope += rounded
    if census.leaves_out:
        scope += f", and apart from the {census.leaves_out}"
    contents = [
        "every equilibrium in the biological region, and no other",
        "every equilibrium, fold and branch point in the biological region, and no other",
        "every equilibrium, fold, branch point and Hopf point in the biological region, and no other, and the "
        "stability of each piece is right",
    ][len(census.covers) - 1]
    if diagram._setting.negatives_apart:
        contents = contents.replace("in the biological region", "with no negative state")
    claim = f"{scope}, the diagram has {contents}; cycles are no part of the proof."
    if status == PROVED:
        return f"Proved by exact algebra: {claim}"
    return f"Proved in part: {claim} The rest is undecided: {reason}."


def _stretches(census: Census, infected: list[int]) -> list[CertifiedStretch]:
    stretches = []
    for before, after, (_, found) in zip(census.cuts, census.cuts[1:], census.samples, strict=False):
        endemic = sum(any(any(one.state[state]) for state in infected) for one in found) if infected else None
        stable = sum(one.unstable == 0 for one in found) if census.covers == EVERYTHING else None
        stretches.append(CertifiedStretch(before[1], after[0], len(found), endemic, stable))
    return stretches


def _points(diagram: Diagram, census: Census, partners: dict[int, int]) -> list[CertifiedPoint]:
    names = diagram._setting.system.states
    return [
        CertifiedPoint(
            str(one.type),
            diagram.points[partners[k]].label if k in partners else None,
            one.parameter,
            dict(zip(names, one.state, strict=True)),
        )
        for k, one in enumerate(census.bifurcations)
    ]
