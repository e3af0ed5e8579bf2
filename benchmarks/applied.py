"""The engine on random applied models. Usage: python benchmarks/applied.py [COUNT [FIRST SEED]]

There are three witnesses, none of which uses the engine: R0 by hand; the equations, which each reported
equilibrium must satisfy; and a time course, which may settle only on a stable point of the diagram.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from applied_models import Applied, draw_model
from scipy.integrate import LSODA

import continuation

RANGE = 4.0  # the diagram runs from zero to this many times the critical value
LEVELS = (0.6, 2.7)  # the multiples of it at which time courses are run
MOST_STEPS = 6_000
AT_REST = 1e-9  # the net rate of each state, as a share of its size in a day


class Verdict(NamedTuple):
    faults: list[str]
    warnings: list[str]
    courses: list[str]  # how each ended: "endemic", "disease-free" or "unsettled"


class Equations:
    """The model as plain Python."""

    def __init__(self, model: Applied, beta: float, in_proportions: bool) -> None:
        self.names = list(model.initial)
        lines = [f"{', '.join(self.names)}, = x", *(f"{name} = {text}" for name, text in model.define.items())]
        scope: dict = model.values | {"beta": beta}
        exec("def rates(x):\n    " + "\n    ".join([*lines, f"return [{', '.join(model.equations.values())}]"]), scope)
        self._rates: Callable = scope["rates"]
        self.groups = [[self.names.index(name) for name in group] for group in model.living] if in_proportions else []
        self.infected = np.isin(self.names, model.infected)

    def rates(self, state: np.ndarray) -> np.ndarray:
        change = np.array(self._rates(state.tolist()))
        for group in self.groups:
            change[group] -= state[group] * change[group].sum() / state[group].sum()
        return change

    def settled(self, start: np.ndarray, watched: np.ndarray) -> np.ndarray | None:
        """Where a time course comes to rest, if it does so soon. States that fade away count as at rest."""
        state = start.copy()
        for group in self.groups:
            state[group] /= state[group].sum()
        scale = 1.0 if self.groups else state.max()
        solver = LSODA(lambda _, x: self.rates(x), 0, state, 1e12, rtol=1e-7, atol=1e-60 * scale, first_step=1e-9)
        for step in range(MOST_STEPS):
            with warnings.catch_warnings(action="ignore"):
                if solver.step() or solver.y.min() < -1e-20 * scale:
                    return None
            if step % 20 == 19 or solver.status != "running":
                state, change = solver.y, self.rates(solver.y)
                faded = np.abs(state) < 1e-40 * scale
                if (faded | (np.abs(change) < AT_REST * state))[watched].all():
                    return np.where(faded, 0.0, state)
                if solver.status != "running":
                    break
        return None


def judge(model: Applied) -> Verdict:
    built, critical = continuation.Model(**model.tables), model.critical or 1.0
    levels = [level * critical for level in LEVELS]
    analysis = continuation.r0(built, time_limit=0)
    diagram = continuation.trace(built, {"beta": (0, RANGE * critical)}, at={"beta": levels})
    faults, courses = [], []
    if analysis.R0 is None or abs(analysis.R0 - model.R0) > 1e-9 * model.R0:
        faults.append(f"R0 is {model.R0!r}, not {analysis.R0!r}")
    found = [point.parameters["beta"] for point in diagram.points if "b" in point.details]
    if not (len(found) == bool(model.critical) and np.allclose(found, critical, rtol=1e-9, atol=0)):
        faults.append(f"the threshold is at {model.critical!r}, not at {found}")
    for beta in levels:
        points = [point for point in diagram.points if point.type == "AT" and point.parameters["beta"] == beta]
        equations = Equations(model, beta, any("growth_rate" in key for key in diagram.branches[0].details))
        faults += _false_points(equations, points)
        fault, ending = _time_course(model, equations, points, "burns out" in str(diagram))
        faults += [f"at beta = {beta!r}, {fault}"] if fault else []
        courses.append(ending)
    return Verdict(faults, analysis.warnings + diagram.warnings, courses)


def _vector(equations: Equations, point: continuation.Point) -> np.ndarray:
    """NaN for a counter that was set aside."""
    state = {name.replace("[", "_").removesuffix("]"): value for name, value in point.state.items()}
    return np.array([state.get(name, np.nan) for name in equations.names])


def _false_points(equations: Equations, points: list[continuation.Point]) -> Iterator[str]:
    for point in points:
        state = _vector(equations, point)
        kept = np.isfinite(state)
        change = equations.rates(np.nan_to_num(state))
        if (np.abs(change) > AT_REST * np.abs(state) + 1e-14 * np.nanmax(state))[kept].any():
            yield f"{point.label} is no equilibrium"


def _time_course(
    model: Applied, equations: Equations, points: list[continuation.Point], burns_out: bool
) -> tuple[str | None, str]:
    """What is wrong, if anything, and how the course ended."""
    start = np.array(list(model.initial.values()))
    if not start[equations.infected].any():
        start[[equations.names.index(model.infected[0]), equations.names.index("S_1")]] += 1, -1
    if not points:
        return "there is no equilibrium", "unsettled"
    watched = np.isfinite(_vector(equations, points[0]))
    if (end := equations.settled(start, watched)) is None:
        return None, "unsettled"
    stable = [_vector(equations, point) for point in points if point.stable]
    matched = any(
        np.allclose(end[watched], state[watched], rtol=1e-3, atol=1e-9 * end[watched].max()) for state in stable
    )
    if end[equations.infected].any():
        if model.choices.total == "all" and model.choices.dead == "class":
            return None, "unsettled"  # the dead go on diluting the contacts, ever more slowly
        return None if matched and not burns_out else "a time course settles on an unknown endemic state", "endemic"
    # Without steady births there is a continuum of disease-free states, of which the diagram shows one.
    isolated = model.choices.births in ("constant", "growing", "shrinking") and model.choices.total != "all"
    # After a trough below the solver's accuracy, a course may rest at a disease-free state that is unstable.
    invaded = not any(not state[equations.infected].any() for state in stable)
    if isolated and not matched and not invaded:
        return "a time course settles on an unknown disease-free state", "disease-free"
    return None, "unsettled" if isolated and invaded else "disease-free"


def _one(seed: int) -> Verdict:
    try:
        return judge(draw_model(seed))
    except (continuation.InputError, continuation.ComputationError) as error:
        return Verdict([f"refused: {error}"], ["refused"], [])


def main(count: int = 2000, first: int = 0) -> int:
    tally: Counter[str] = Counter()
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        for seed, (faults, warned, courses) in zip(seeds, pool.map(_one, seeds, chunksize=5), strict=True):
            tally[f"models {'wrong' if faults else 'right'}, with {'a' if warned else 'no'} warning"] += 1
            tally.update(f"time courses: {ending}" for ending in courses)
            if faults or warned:
                print(f"seed {seed}: {draw_model(seed).choices}", *faults, *warned, sep="\n    ", flush=True)
    for name, number in sorted(tally.items()):
        print(f"{number:7}  {name}")
    return bool(tally["models wrong, with no warning"] or tally["models right, with no warning"] < 0.995 * count)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
