"""A point on a curve of folds of cycles, and on one of doublings, beside AUTO-07p in the same run.

Usage: python benchmarks/cycle_curves_speed.py

Both use meshes of one size, with four points in each interval. AUTO is led to the curve by hand, and its steps are
chosen to give about as many points as ours. Both compute the multipliers. AUTO has no counterpart of a doubling's
normal form, so such a curve is also timed without that.
"""

import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import seasons_speed
from auto import Auto
from speed import show

import continuation
from continuation.analysis.cycle_plane.curve_explorer import CurveExplorer
from continuation.curves.critical_cycles import doubling
from continuation.curves.critical_cycles.curve_tracer import CurveTracer
from continuation.model.model import configure

ROUNDS = 7
HOPF, CODES = 3, {"LPC": 5, "PD": 7}  # AUTO's

BOOSTING = continuation.Model(
    parameters={"nu": 3, "kappa": 0.1},
    states={"S": 1, "I": 0, "R": 0, "W": 0},
    infected=["I"],
    flows={"-> S": "0.0125", "S -> I": "260*S*I", "I -> R": "17*I", "R -> W": "2*kappa*R", "W -> S": "2*kappa*W"}
    | {"W -> R": "nu*260*W*I"}
    | {f"{state} ->": f"0.0125*{state}" for state in "SIRW"},
)
FOOD_CHAIN = continuation.Model(
    parameters={"b1": 2, "d2": 0.01},
    states={"x": 0.8, "y": 0.2, "z": 8},
    define={"grazed": "5*x*y/(1 + b1*x)", "eaten": "0.1*y*z/(1 + 2*y)"},
    equations={"x": "x*(1 - x) - grazed", "y": "grazed - eaten - 0.4*y", "z": "eaten - d2*z"},
    nonnegative=True,
)


class Job(NamedTuple):
    name: str
    curve: str
    model: Any
    vary: dict[str, tuple[float, float]]
    level: float  # of the second parameter, at which AUTO looks for the curve
    line: float  # another, at which the two are compared
    step: float  # AUTO's, on the way to the curve
    intervals: int = 40


JOBS = [
    Job("a fold, immune boosting", "LPC", BOOSTING, {"nu": (0.5, 30), "kappa": (0.07, 0.2)}, 0.1, 0.15, 0.2),
    Job(
        "a doubling, measles", "PD", "seasonal_measles", {"delta": (0, 0.15), "beta0": (1e3, 6e3)}, 1800, 2500, 0.01, 20
    ),
    Job("a doubling, food chain", "PD", FOOD_CHAIN, {"b1": (1.8, 2.35), "d2": (0.0075, 0.0105)}, 0.01, 0.009, 0.05),
]


def ours(job: Job) -> tuple[float, int, list[float]]:
    """The seconds for each point and the points of the first such curve, and where all such curves cross the line."""
    go, halves = CurveTracer.go, []

    def timed(walk: CurveTracer, find_end: Any) -> Any:
        began = time.perf_counter()
        end = go(walk, find_end)
        if walk.condition.name == job.curve:
            halves.append((time.perf_counter() - began, len(walk.cycles)))
        return end

    CurveTracer.go, CurveExplorer.intervals = timed, None if job.model == "seasonal_measles" else job.intervals
    first, second = job.vary
    plane = continuation.trace(job.model, job.vary, cycles=True, doublings=0, at={second: job.line})
    CurveTracer.go, CurveExplorer.intervals = go, None
    seconds, count = map(sum, zip(*halves[:2], strict=True))
    return (
        seconds / count,
        count,
        [one.parameters[first] for one in plane.points if one.details.get("curve") == job.curve],
    )


def led_to_the_curve(folder: Path, job: Job) -> tuple[Auto, dict[str, Any]]:
    """AUTO, and the constants with which it follows the curve."""
    (first, (low, high)), (second, ends) = job.vary.items()
    constants: dict[str, Any] = {"IPS": 2, "NTST": job.intervals, "NCOL": 4, "IAD": 3, "RL0": low - 1e-9, "RL1": high}
    if job.model == "seasonal_measles":
        auto, start = _with_an_oscillator(folder, job), {"IRS": 0}
    else:
        diagram = continuation.trace(job.model, {first: (low, high)}, set={second: job.level})
        branch = next(one for one in diagram.branches if "H" in [diagram.points[k].type for k in one.special if k >= 0])
        row = branch.parameters.argmin()
        auto = Auto(
            folder, configure(job.model, vary=job.vary), [*branch.states[row], branch.parameters.min(), job.level]
        )
        rows = auto.run(DS=0.05, DSMAX=0.05, RL0=0.0, RL1=high, NMX=2000, ISP=1)[1]
        start, constants["THL"] = {"IRS": int([row[3] for row in rows if row[2] == HOPF][-1])}, {11: 0.0}
        auto.keep_solutions()
    rows = auto.run(**start, ICP=[1, 11], DS=job.step, DSMAX=job.step, NMX=400, **constants)[1]
    auto.keep_solutions()
    label = int(next(row[3] for row in rows if abs(row[2]) % 10 == CODES[job.curve]))
    constants |= {"ICP": [1, 2, 11], "ISW": 2, "ILP": 0, "ISP": 2}
    rows = auto.run(IRS=label, DS=job.step, DSMAX=job.step, NMX=5, **constants)[1]
    auto.keep_solutions()
    scale = 1e3 if job.model == "seasonal_measles" else 1.0  # see `_with_an_oscillator`
    limits = {"UZSTOP": {2: [end / scale for end in ends]}, "UZR": {2: job.line / scale}}
    return auto, constants | limits | {"IRS": int(rows[-1][3])}


def _with_an_oscillator(folder: Path, job: Job) -> Auto:
    """The transmission rate is in thousands, since AUTO's steps know no units."""
    definition = dict(seasons_speed.WITH_AN_OSCILLATOR.definition)
    definition["parameters"] = {"delta": 0, "beta0": job.level / 1e3}
    definition["define"] = definition["define"] | {"beta": "1000*beta0*(1 + delta*x)"}
    setting = configure(continuation.Model(**definition), None, {"delta": (0, 1), "beta0": (1, 6)})
    return Auto(folder, setting, [*seasons_speed.START, job.level / 1e3], first_orbit=seasons_speed.FIRST_ORBIT)


def theirs(auto: Auto, constants: dict[str, Any], step: float) -> tuple[float, list[list[float]]]:
    """The seconds that each further point adds, with exact Jacobians or with differences; and the rows, both ways."""
    times = []
    for jacobian in (0, 1):
        seconds, rows = 0.0, []
        for sense in (1, -1):
            given = constants | {"DS": sense * step, "DSMAX": step, "JAC": jacobian}
            (short, few), (long, many) = auto.run(NMX=2, **given), auto.run(NMX=2000, **given)
            seconds, rows = seconds + long - short, rows + many[len(few) :]
        times.append(seconds / len(rows))
    return min(times), rows


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for number, job in enumerate(JOBS):
            (_, count, crossings), (auto, constants) = ours(job), led_to_the_curve(Path(folder) / str(number), job)
            step = job.step * len(theirs(auto, constants, job.step)[1]) / count
            rows = theirs(auto, constants, step)[1]
            error = min(abs(row[4] / own - 1) for row in rows if row[3] for own in crossings)
            assert error < 1e-4, error
            show(job.name, "ms", 1e3, [(ours(job)[0], theirs(auto, constants, step)[0]) for _ in range(ROUNDS)])
            if job.curve == "PD":
                with mock.patch.object(doubling, "has_normal_form", lambda orbit: False):
                    times = [(ours(job)[0], theirs(auto, constants, step)[0]) for _ in range(ROUNDS)]
                show("    without its normal form", "ms", 1e3, times)
            print(f"    {count} points, and AUTO {len(rows)}; they agree to {error:.0e}", flush=True)


if __name__ == "__main__":
    main()
