"""The values of a parameter at which R0 = 1, and what makes up the coefficient a there."""

from dataclasses import replace

import numpy as np

from continuation.analysis.threshold.assumptions import negative_flow
from continuation.analysis.threshold.direction import Threshold, threshold_at
from continuation.analysis.threshold.infections import flow_name, split
from continuation.common.arrays import Floats
from continuation.curves.equilibria.equilibrium import make_equilibria, restrict
from continuation.curves.equilibria.events import events_of
from continuation.curves.equilibria.path import EquilibriumPath, trace_path
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.equilibria.search import find_equilibria, slices
from continuation.curves.faces.problem import Problem
from continuation.curves.points.invasion import invasion
from continuation.curves.points.local import Linearisation
from continuation.curves.points.polish import polish
from continuation.model.evaluation.forms import Forms
from continuation.model.setting import Setting
from continuation.numerics.loop.contract import Stop
from continuation.results.r0_analysis import ByName, CriticalPoint


def critical_points(setting: Setting, state: Floats, range_given: bool) -> tuple[list[CriticalPoint], str]:
    """The thresholds on the branch through a disease-free state, or on any in a range that was given.

    If there is none, the text says how far the search went.
    """
    problem, (name,) = Problem(setting), setting.ranges
    if problem.disease_free is None:
        return [], f"There is no threshold in {name}: changing it brings in infection from outside."
    problem.sizes = np.where(state > 0, state, problem.sizes)
    value = setting.values[name]
    paths = _disease_free_paths(problem, np.append(state, value), range_given)
    found = []
    for path in paths:
        events = [event for event in events_of(path) if event.kind == "invasion"]
        for row in sorted({event.row for event in events}):
            polish(problem, path, next(event for event in events if event.row == row))
            local = Linearisation(problem, path.face, path.points[row], path.sides[row])
            threshold = threshold_at(problem, path, row, [invasion(local, e.block) for e in events if e.row == row])
            there = replace(setting, values=setting.values | {name: local.point[-1]})
            # Unasked, do not go where a fraction exceeds one, say.
            if threshold and (range_given or not negative_flow(there, local.point[:-1])):
                found.append(_described(problem, threshold))
    found.sort(key=lambda point: abs(np.arcsinh(point.value / (value or 1) * 1e3) - np.arcsinh(1e3 * bool(value))))
    reached = np.concatenate([[value], *(path.points[:, -1] for path in paths)])
    gave_up = any({Stop.STALLED, Stop.FULL} & set(path.stops) for path in paths)
    return found, (
        f"{name} has no critical value: R0 does not pass through 1 for {name} from {reached.min():.3g} to "
        f"{reached.max():.3g}{'' if range_given else ', as long as no flow is negative'}"
        f"{', and the disease-free state could not be followed further' * gave_up}."
    )


def _disease_free_paths(problem: Problem, start: Floats, search: bool) -> list[EquilibriumPath]:
    face = problem.face(start[:-1] != 0)
    curve = make_equilibria(problem, face)
    # At a value of zero, the parameter may leave empty a state that it would otherwise fill.
    start[-1] = min(
        max(start[-1], problem.low + 1e-12 * (problem.high - problem.low) * (problem.low == 0)), problem.high
    )
    guess = restrict(curve, np.append(np.where(start[:-1] > 0, start[:-1], 1e-6 * problem.sizes), start[-1]))
    points, converged = solve_from(curve, guess[None], len(guess) - 1, True)
    seeds = points[converged]
    if search or not len(seeds):
        seeds = np.vstack(
            [seeds, find_equilibria(problem, face, curve, slices(problem.low, problem.high), roam=False)[0]]
        )
    paths: list[EquilibriumPath] = []
    for seed in seeds:
        if not any(path.visits(seed[None])[0] for path in paths):
            path = trace_path(problem, face, curve, seed, 1.0)
            paths += [path] if isinstance(path, EquilibriumPath) else []
    return paths


def _described(problem: Problem, threshold: Threshold) -> CriticalPoint:
    system, (local, _, right, left) = problem.setting.system, threshold.invasion
    names, parts = list(system.states), system.derived(split)

    def by_name(values: Floats) -> ByName:
        return dict(zip(names, (values + 0.0).tolist(), strict=False))

    by_flow: ByName = {}
    by_state: ByName = {}
    by_group: ByName = {}
    if threshold.a is not None:
        bends = Forms(problem.setting, [flow.rate for flow in parts.flows]).at(local.point, local.sides)(right, right)
        for flow, bend in zip(parts.flows, bends / 2, strict=True):
            gain = 0.0 if flow.target is None else left[flow.target]
            loss = 0.0 if flow.source is None or (parts.one_sided and flow.target is not None) else left[flow.source]
            if gain != loss and bend:
                _add(by_flow, flow_name(system, flow), (gain - loss) * bend)
        bends = local.form(right, right) / 2
        for state in system.infected:
            by_state[names[state]] = float(left[state] * bends[state]) if left[state] else 0.0
            if all("[" in names[k] for k in system.infected):
                _add(by_group, names[state].partition("[")[2][:-1], by_state[names[state]])
    (parameter,) = problem.setting.ranges
    return CriticalPoint(
        parameter=parameter,
        value=float(local.point[-1]),
        state=by_name(local.point),
        direction=threshold.direction,
        a=threshold.a,
        b=threshold.b,
        right_null_vector=by_name(right),
        left_null_vector=by_name(left),
        a_by_flow=by_flow,
        a_by_state=by_state,
        a_by_group=by_group,
    )


def _add(totals: ByName, name: str, value: float) -> None:
    totals[name] = totals.get(name, 0.0) + float(value)
