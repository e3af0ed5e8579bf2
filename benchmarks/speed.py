"""This engine beside AUTO-07p, on the same models in the same run.

    python benchmarks/speed.py [points] [ages] [batch] [networks] [commands]

With no names it does them all.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import batch
from auto import AGE_GROUPS, Auto

import continuation
from continuation.analysis.cycles.cycle_explorer import CycleExplorer
from continuation.curves.critical.critical_curve import Bifurcation
from continuation.curves.cycles.tracer import CycleTracer, EndTest
from continuation.model.evaluation.field import make_field
from continuation.model.model import configure
from continuation.numerics.loop import tracks

ROUNDS = 15
JOB = ("extended_core_group", {"psi1": (0, 0.2)})
TRACE = "trace extended_core_group --vary psi1=0:0.2 -o ecg.h5"
NETWORK = "trace patch_network --vary beta=0:0.03 -o network.h5"
AGES = {"beta": (0, 20)}
PLANE = {"psi1": (0, 0.2), "psi2": (0, 0.3)}
AUTO_TYPES = {1: "BP", 2: "LP", 3: "H"}


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    began = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - began) / repeats


def time_per_point(work: Callable[[], object], kind: Bifurcation | None = None) -> float:
    """The time that the continuation loop takes for each row, locating its points included, on one kind of curve."""
    follow, spent, rows = tracks.follow, 0.0, 0

    def timed(curve: object, *arguments: object) -> tuple[int, int]:
        nonlocal spent, rows
        began = time.perf_counter()
        count, reason = follow(curve, *arguments)
        if getattr(curve, "kind", None) == kind:
            spent, rows = spent + time.perf_counter() - began, rows + count
        return count, reason

    tracks.follow = timed
    work()
    tracks.follow = follow
    return spent / rows


def auto_time_per_point(auto: Auto, steps: tuple[float, float] = (1e-2, 2e-4), **constants: object) -> float:
    """The time that each further point adds, with exact Jacobians or with differences, whichever is less."""
    times = []
    for jacobian in (0, 1):
        runs = (auto.run(DS=step, DSMAX=abs(step), JAC=jacobian, **constants) for step in steps)
        (short, few), (long, many) = runs
        times.append((long - short) / (len(many) - len(few)))
    return min(times)


def command(folder: Path, words: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of the whole command."""
    began, line = time.perf_counter(), [sys.executable, "-m", "continuation", *words.split()]
    process = subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def show(work: str, unit: str, factor: float, pairs: list[tuple[float, float]]) -> None:
    ours, theirs = (statistics.median(side) * factor for side in zip(*pairs, strict=True))
    ratios = sorted(auto / own for own, auto in pairs)
    spread = f"{statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
    print(f"{work:34} {ours:7.2f} {unit}   AUTO {theirs:7.2f} {unit}   AUTO/ours {spread}")


def compare_curves(model: continuation.Model, auto: Auto, rows: list[list[float]]) -> None:
    """AUTO restarts from its own fold and Hopf point, and looks for points of codimension two as it goes."""
    plane = continuation.trace(model, PLANE)
    for kind, code, sought in ((Bifurcation.FOLD, 2, "CP"), (Bifurcation.HOPF, 3, "BT")):
        label = int(next(row[3] for row in rows if row[2] == code))
        constants = {
            "IRS": label,
            "ISW": 2,
            "ICP": [1, 2],
            "ILP": 0,
            "RL0": 0.0,
            "RL1": 0.2,
            "NMX": 5000,
            "STOP": "['BT1']",
        }
        found = [row[4] for row in auto.run(DS=1e-2, DSMAX=1e-2, **constants)[1] if row[3]]
        places = [point.parameters["psi1"] for point in plane.points if point.type == sought]
        assert any(abs(theirs / ours - 1) < 1e-4 for theirs in found for ours in places), (found, places)
        pairs = [
            (time_per_point(lambda: continuation.trace(model, PLANE), kind), auto_time_per_point(auto, **constants))
            for _ in range(ROUNDS)
        ]
        show(f"a point on a {'fold' if kind is Bifurcation.FOLD else 'Hopf'} curve", "µs", 1e6, pairs)


def compare_cycles(model: continuation.Model, auto: Auto, rows: list[list[float]]) -> None:
    """Both on 40 intervals of 4 points, which move; with Floquet multipliers, and a watch for their bifurcations."""
    go, spent = CycleTracer.go, []

    def timed(walk: CycleTracer, judge: EndTest) -> str:
        began = time.perf_counter()
        end = go(walk, judge)
        spent.append((time.perf_counter() - began) / walk._steps)
        return end

    label = int(next(row[3] for row in rows if row[2] == 3))
    constants = {"IPS": 2, "IRS": label, "ICP": [1, 11], "NTST": 40, "NCOL": 4, "IAD": 3, "THL": {11: 0.0}, "NMX": 5000}
    constants |= {"UZR": {1: 0.05}, "RL0": 0.0, "RL1": 0.066}
    CycleTracer.go, CycleExplorer.intervals, pairs, fine = timed, 40, [], []
    for _ in range(ROUNDS):
        ours = continuation.trace(model, JOB[1], cycles=True, at={"psi1": 0.05}).points[-1]
        times = []
        for jacobian in (0, 1):  # steps of this length make about as many cycles as ours do
            steps = constants | {"DS": 4e-3, "DSMAX": 4e-3, "JAC": jacobian}
            (short, few), (long, many) = auto.run(**steps | {"NMX": 2}), auto.run(**steps)
            times.append((long - short) / (len(many) - len(few)))
        pairs.append((spent[-1], min(times)))
        fine.append((spent[-1], auto_time_per_point(auto, (1e-3, 4e-4), **constants)))
    many = auto.run(DS=1e-3, DSMAX=1e-3, **constants)[1]
    assert any(abs(row[-1] / ours.period - 1) < 1e-6 for row in many if row[3]), ours
    CycleTracer.go, CycleExplorer.intervals = go, None
    show("a cycle with its multipliers", "ms", 1e3, pairs)
    show("the same, AUTO in far shorter steps", "ms", 1e3, fine)


def points(folder: Path) -> None:
    model = continuation.load(JOB[0])
    diagram = continuation.trace(model, JOB[1])
    endemic = diagram.branches[-1]
    auto = Auto(folder, configure(model, vary=PLANE), [*endemic.states[0], 0.0, model.parameters["psi2"]])
    whole = {"DS": 1e-2, "DSMAX": 1e-2, "RL0": -1e-9, "RL1": 0.2, "STOP": "['BP1']"}
    theirs = sorted((row[4], AUTO_TYPES[row[2]]) for row in auto.run(**whole)[1] if row[2] in AUTO_TYPES)
    ours = [(point.parameters["psi1"], point.type) for point in diagram.points]
    assert len(ours) == len(theirs), theirs
    assert all(a[1] == b[1] and abs(a[0] / b[0] - 1) < 1e-6 for a, b in zip(ours, theirs, strict=True)), theirs
    print(f"Both find the same {len(ours)} points. Medians of {ROUNDS} rounds, taken in turn:")

    edges = {key: whole[key] for key in ("RL0", "RL1", "STOP")}
    per_point = [
        (
            time_per_point(lambda: [continuation.trace(model, JOB[1]) for _ in range(10)]),
            auto_time_per_point(auto, **edges),
        )
        for _ in range(ROUNDS)
    ]
    show("a point with its eigenvalues", "µs", 1e6, per_point)
    diagrams = [(seconds(lambda: continuation.trace(model, JOB[1]), 10), auto.run(**whole)[0]) for _ in range(ROUNDS)]
    show("the whole diagram, from Python", "ms", 1e3, diagrams)
    rows = auto.run(**whole)[1]
    auto.keep_solutions()
    compare_curves(model, auto, rows)
    compare_cycles(model, auto, rows)
    plane = statistics.median(seconds(lambda: continuation.trace(model, PLANE)) for _ in range(ROUNDS))
    print(f"the whole plane, from Python       {plane:7.2f} s")


def ages(folder: Path) -> None:
    """AUTO starts at the top of the endemic branch, and goes round the fold to the threshold."""
    for groups, rounds in ((16, ROUNDS), (100, 3)):
        began = time.perf_counter()
        model = continuation.Model(**continuation.load("age_structured").definition | {"groups": {"age": groups}})
        setting = configure(model, vary=AGES)
        make_field(setting)
        ready, whole = time.perf_counter() - began, seconds(lambda model=model: continuation.trace(model, AGES))
        diagram = continuation.trace(model, AGES)
        endemic, (fold,) = diagram.branches[-1], (point for point in diagram.points if point.type == "LP")
        top = endemic.parameters.argmax()
        rates = AGE_GROUPS.format(groups=groups, **model.parameters)
        auto = Auto(folder / str(groups), setting, [*endemic.states[top], 20.0], rates)
        edges = {"RL0": 0.0, "RL1": 20.1, "UZSTOP": {3: 1e-6}}
        rows = auto.run(DS=-0.1, DSMAX=0.1, EPSL=1e-11, EPSU=1e-11, EPSS=1e-9, ITMX=50, **edges)[1]
        theirs = [row[4] for row in rows if row[2] in AUTO_TYPES]
        assert len(theirs) == 1 and abs(theirs[0] / fold.parameters["beta"] - 1) < 1e-6, theirs
        steps = (-1.0, -0.1 if groups > 50 else -0.02)
        pairs = [
            (
                time_per_point(lambda model=model: continuation.trace(model, AGES)),
                auto_time_per_point(auto, steps, **edges),
            )
            for _ in range(rounds)
        ]
        show(f"a point, {2 * groups} states", "ms", 1e3, pairs)
        print(f"    ready to trace in {ready:.2f} s; the first whole diagram then takes {whole:.2f} s")


def networks(folder: Path) -> None:
    for towns in (249, 624, 1249, 2499):
        time_taken, megabytes = command(folder, f"{NETWORK} --set town={towns}")
        kinds = [point.type for point in continuation.read(folder / "network.h5").points]
        assert kinds == ["LP", "H", "BP"], kinds
        print(f"a network of {2 * towns + 2:5,} states {time_taken:13.1f} s    {megabytes:.0f} MB")
    time_taken, megabytes = command(folder, f"{NETWORK} --vary alpha=0:6 --set town=624")
    plane = continuation.read(folder / "network.h5")
    assert ([point.type for point in plane.points], plane.warnings) == (["DT", "BT"], []), plane
    print(f"its plane, at 1,250 states {time_taken:12.1f} s    {megabytes:.0f} MB")


def commands(folder: Path) -> None:
    for name, words in (("trace", TRACE), ("--help", "--help")):
        runs = [command(folder, words) for _ in range(9)]
        print(f"{name:34} {statistics.median(taken for taken, _ in runs):7.2f} s    {runs[-1][1]:.0f} MB")


if __name__ == "__main__":
    # A process counts its parent's memory as its own peak. So those parts come first, while this one is still small.
    parts = {"commands": commands, "networks": networks, "points": points, "ages": ages, "batch": batch.main}
    command(Path(), "compile")  # `first_run.py` times the work that has to do without
    for part in sorted(sys.argv[1:] or parts, key=list(parts).index):
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(scratch))
