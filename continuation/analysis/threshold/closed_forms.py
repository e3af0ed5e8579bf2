"""Closed forms within a time limit.

SymPy cannot be interrupted safely, so it runs in a process of its own. That hands back each result as soon
as it has it, and whatever is there when the time is up is used.
"""

from typing import NamedTuple

import numpy as np

from continuation.analysis.threshold.r0_request import R0Request
from continuation.common.arrays import Floats
from continuation.common.limited_work import Finish, WorkLimits, within_limits
from continuation.model.language.system import System
from continuation.results.r0_analysis import ClosedForms, CriticalPoint, Formula

MAX_STATES = 40  # of a model for which closed forms are sought
_BY_QUADRATURE = ("weibull", "lognormal", "survival")


class NumericalAnswer(NamedTuple):
    """What the formulas must reproduce."""

    disease_free: Floats
    laws: tuple[np.ndarray, ...]  # the weights, sources and pivots of the totals there
    R0: float | None
    threshold: CriticalPoint | None


def is_by_quadrature(system: System) -> bool:
    """Whether a mean stay has no closed form."""
    return any(channel.distribution.kind in _BY_QUADRATURE for channel in system.channels)


def derive(request: R0Request, numbers: NumericalAnswer) -> ClosedForms:
    """The formulas that are found within the request's time limit, with a note on any that is missing."""
    setting, system = request.setting, request.setting.system
    if not request.time_limit or numbers.R0 is None:
        return ClosedForms({}, None, None, None, [])
    if system.size > MAX_STATES:
        return ClosedForms({}, None, None, None, [f"Closed forms are not sought for more than {MAX_STATES} states."])
    if is_by_quadrature(system):
        return ClosedForms({}, None, None, None, ["There are no closed forms: a mean stay is computed by quadrature."])
    changes = setting.changes
    if numbers.threshold and numbers.threshold.parameter in system.named:
        name = numbers.threshold.parameter
        changes = changes | {name: float(system.evaluate([system.named[name]], setting.values)[0])}
    task, limits = (request.model, changes, numbers), WorkLimits(request.time_limit)
    outcome = within_limits("continuation.analysis.threshold.symbolic", "closed_forms", task, limits)
    if outcome.finish is Finish.INTERRUPTED:
        raise KeyboardInterrupt
    reason = "No closed form of a readable length was found for {}."
    if outcome.finish is Finish.OUT_OF_TIME:
        reason = f"The time limit of {request.time_limit:g} s passed with no closed form for {{}}; the numbers stand."
    found = {key: value for result in outcome.results for key, value in result.items()}

    def formula(key: str) -> Formula | None:
        return Formula(*found[key]) if key in found else None

    wanted = {"disease_free": "the disease-free state", "R0": "R0"}
    if numbers.threshold and numbers.threshold.a is not None:
        wanted["a"] = "a"
    notes = found.get("conditions", [])
    if missing := [name for key, name in wanted.items() if key not in found]:
        notes.append(reason.format(" or ".join(missing)))
    states = {name: Formula(*pair) for name, pair in found.get("disease_free", {}).items()}
    return ClosedForms(states, formula("R0"), formula("critical_value"), formula("a"), notes)
