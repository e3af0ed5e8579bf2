"""R0 of a large model, and its thresholds."""

import numpy as np

from continuation.analysis.networks.curve import WATCHED
from continuation.analysis.networks.invasion import Invasion
from continuation.analysis.networks.network import Network
from continuation.analysis.networks.resting import healthy_start, settled
from continuation.analysis.networks.spectrum import least_damped
from continuation.analysis.networks.survey import Survey
from continuation.analysis.threshold.answer import failed_assumptions, why_no_rest
from continuation.analysis.threshold.infections import described, split
from continuation.analysis.threshold.r0_request import R0Request
from continuation.common.errors import ComputationError, InputError
from continuation.model.setting import Setting
from continuation.results.doubts.doubt import warnings_of
from continuation.results.r0_analysis import Assumption, ClosedForms, CriticalPoint, DiseaseFree, R0Analysis

NOTE = "This is a large model, so R0 is found by iteration. Its matrices, elasticities and strains are left out."


@np.errstate(all="ignore")
def answer_sparse(question: R0Request) -> R0Analysis:
    setting, system, network = question.setting, question.setting.system, Network(question.setting)
    names, face, origin = list(system.states), network.disease_free, system.definition.origin
    if face is None:
        raise InputError(f"{origin}: there is no disease-free state, and so no R0: infection arrives from outside")
    if (rest := settled(face, healthy_start(face, 0.0))) is None:
        raise ComputationError(
            f"{origin}: no disease-free equilibrium was found, so there is no R0. {why_no_rest(setting)}"
        )
    point = face.embed(rest)
    stable = len(rest) == 1 or bool(least_damped(face.balanced(rest), WATCHED, []).margins[0] < 0)
    number = Invasion(network).r0(point)
    checks = [
        Assumption("A1, A2", bool(np.isfinite(number)), "new infections are not negative, and every case ends"),
        Assumption("A4", True, "nobody is infected while nobody is"),
        Assumption("A5", stable, "without new infections, the disease-free state is stable"),
    ]
    checks = [one if one.holds else one._replace(explanation=f"it is not so that {one.explanation}") for one in checks]
    r0, state = number if all(check.holds for check in checks) else None, dict(zip(names, point.tolist(), strict=False))
    thresholds = _thresholds(question.varied) if question.varied is not None and r0 is not None else []
    missing = ["R0 does not pass through 1 in the range searched."] * bool(question.varied and not thresholds)
    doubts = failed_assumptions(checks)
    return R0Analysis(
        model=question.model,
        set=setting.changes,
        R0=r0,
        disease_free=state,
        disease_free_states=[DiseaseFree(state, stable, r0)],
        infected=system.infected_names,
        new_infections=dict(system.derived(described)),
        new_infections_from=system.derived(split).basis,
        F=np.zeros((0, 0)),
        V=np.zeros((0, 0)),
        next_generation=np.zeros((0, 0)),
        elasticities={},
        assumptions=checks,
        strains=[],
        invasion_numbers=[],
        thresholds=thresholds,
        warnings=warnings_of(doubts),
        doubts=doubts,
        notes=[*system.notes, NOTE, *network.notes, *missing],
        _derive=lambda: ClosedForms({}, None, None, None, []),
    )


def _thresholds(setting: Setting) -> list[CriticalPoint]:
    network, (name,) = Network(setting), setting.ranges
    survey = Survey(network)
    survey.disease_free_branches(np.array([network.value]))

    def named(values: np.ndarray) -> dict[str, float]:
        return dict(zip(setting.system.states, values.tolist(), strict=False))

    found = []
    for one in sorted(survey.thresholds, key=lambda one: abs(one.point[-1] - network.value)):
        shares = {state: share for state, share in named(one.shares).items() if share}
        vectors = named(one.right), named(one.left)
        found.append(
            CriticalPoint(
                name, float(one.point[-1]), named(one.point), one.direction, one.a, one.b, *vectors, {}, shares, {}
            )
        )
    return found
