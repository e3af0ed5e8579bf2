"""R0, and all that leads to it."""

from functools import partial

import numpy as np

from continuation.analysis.threshold import assumptions
from continuation.analysis.threshold.closed_forms import Numbers, derive
from continuation.analysis.threshold.critical_values import critical_points
from continuation.analysis.threshold.disease_free import remoteness
from continuation.analysis.threshold.elasticity import elasticities
from continuation.analysis.threshold.infections import described, split
from continuation.analysis.threshold.next_generation import matrices, next_generation, reproduction_numbers
from continuation.analysis.threshold.notes import notes_on_totals, refuse_empty_population
from continuation.analysis.threshold.r0_request import R0Request
from continuation.analysis.threshold.resting import Rest, rests
from continuation.analysis.threshold.strains import block_number, invasion_numbers, strains
from continuation.common.errors import ComputationError, InputError, listing
from continuation.curves.faces.candidates import candidates
from continuation.curves.faces.problem import Problem
from continuation.model.population.proportions import growing_apart, why_not_in_proportions
from continuation.model.setting import Setting
from continuation.model.structure.patterns import uninfected
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, warnings_of
from continuation.results.r0_analysis import Assumption, CriticalPoint, DiseaseFree, R0Analysis, Strain


@np.errstate(all="ignore")
def answer_dense(question: R0Request) -> R0Analysis:
    setting, system = question.setting, question.setting.system
    names = list(system.states)
    infected = system.infected_names
    problem = Problem(setting)
    refuse_empty_population(problem)
    resting = disease_free_states(problem)
    rest, state = resting[0], resting[0].point[:-1]
    problem.sizes = np.where(state > 0, state, problem.sizes)

    gains, losses = (stack[0] for stack in matrices(setting, rest.point[None]))
    checks = assumptions.check(setting, state, rest.stable, (gains, losses))
    numbers = reproduction_numbers(setting, np.array([one.point for one in resting])).tolist()
    number = numbers[0] if checks[-1].holds and np.isfinite(numbers[0]) else None
    doubts, notes = failed_assumptions(checks), notes_on_totals(problem)
    if number is None and not doubts:
        doubts.append(kinds.INFINITE_R0.over({}))
    if apart := growing_apart(setting):
        doubts.append(kinds.GROW_APART.over({}, names=listing(apart)))
    if number == 0:
        notes.append(
            "R0 is zero: at the disease-free state, a few cases cause no new ones. "
            "The disease may still persist; `trace` shows where."
        )
    if sum(one.stable for one in resting) > 1:
        notes.append("Several disease-free states are stable. This report is for the one nearest the initial values.")

    blocks = strains(problem, rest.face, gains) if number else []
    lineages = [Strain([infected[row] for row in rows], block_number(gains, losses, rows)) for rows in blocks]
    tied = sum((number or 0) * (1 - 1e-9) < strain.R0 for strain in lineages) > 1
    if tied:
        notes.append("Two strains share the largest reproduction number, so R0 has no elasticities.")
    thresholds: list[CriticalPoint] = []
    if question.varied is not None and number is not None:
        thresholds, apology = critical_points(question.varied, state, question.range_given)
        notes += [] if thresholds else [apology]

    known = Numbers(state, tuple(rest.face.laws), number, thresholds[0] if thresholds else None)
    return R0Analysis(
        model=question.model,
        set=setting.changes,
        R0=number,
        disease_free=dict(zip(names, state.tolist(), strict=True)),
        disease_free_states=[
            DiseaseFree(dict(zip(names, one.point.tolist(), strict=False)), one.stable, own if one.stable else None)
            for one, own in zip(resting, numbers, strict=True)
        ],
        infected=infected,
        new_infections=dict(system.derived(described)),
        new_infections_from=system.derived(split).basis,
        F=gains,
        V=losses,
        next_generation=next_generation(gains, losses),
        elasticities=elasticities(setting, rest, (gains, losses), number) if number and not tied else {},
        assumptions=checks,
        strains=lineages,
        invasion_numbers=invasion_numbers(problem, rest, blocks),
        thresholds=thresholds,
        warnings=warnings_of(doubts),
        doubts=doubts,
        notes=notes,
        _derive=partial(derive, question, known),
    )


def failed_assumptions(checks: list[Assumption]) -> list[Doubt]:
    return [kinds.ASSUMPTION.over({}, name=check.name, cause=check.explanation) for check in checks if not check.holds]


def disease_free_states(problem: Problem) -> list[Rest]:
    """The stable ones first, and of those the nearest to the initial values."""
    setting, origin = problem.setting, problem.setting.system.definition.origin
    if problem.disease_free is None:
        cause = (
            assumptions.imported_infection(setting, setting.sizes) or "an infected state changes while all are empty"
        )
        raise InputError(f"{origin}: there is no disease-free state, and so no R0. Assumption A4 fails: {cause}")
    faces = [face for face in candidates(problem)[0] if face.is_disease_free]
    found = [rest for face in faces for rest in rests(problem, face)]
    if not found:
        cause = why_no_rest(setting)
        raise ComputationError(f"{origin}: no disease-free equilibrium was found, so there is no R0. {cause}")
    return sorted(found, key=lambda rest: (not rest.stable, remoteness(problem, rest.point[None])[0]))


def why_no_rest(setting: Setting) -> str:
    """What keeps the uninfected from an equilibrium, as far as the equations show it, and what to change."""
    system, healthy = setting.system, setting.system.derived(uninfected)
    if cause := why_not_in_proportions(setting):
        return kinds.NOT_IN_PROPORTIONS.over({}, cause=cause).text
    trends = setting.structure.trends(healthy)
    if rising := [name for name, trend in zip(system.states, trends, strict=True) if trend > 0]:
        return f"Without infection {listing(rising)} can only rise. Add a flow out, such as deaths."
    if system.flows and (cause := assumptions.drained_while_empty(setting, setting.sizes)):
        return kinds.PER_HEAD.over({}, cause=cause).text
    return (
        "Simulate the model with nobody infected. If the population grows for ever or dies out, make its births "
        "constant or limited by crowding. If it settles, give those values as the initial ones."
    )
