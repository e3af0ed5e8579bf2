"""Stored diagrams of the extended core group, beside AUTO-07p. Usage: python benchmarks/batch.py [JOBS [MANY]]"""

import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
from auto import Auto

import continuation
from continuation.model.model import configure

MODEL, RANGE, CORES, ROUNDS = "extended_core_group", (0, 0.2), 2, 3
# AUTO's first and longest step. They give as many points as we store; a longer first one passes over Hopf points.
STEPS = 1e-3, 1e-2


def values(jobs: int) -> list[float]:
    """Of psi2."""
    return np.linspace(0.05, 0.3, jobs).tolist()


def ours(folder: Path, jobs: int, *options: str) -> tuple[float, float, float]:
    """The whole command's seconds, and the peak megabytes of the run's own process and of a worker."""
    sweep = f"psi2 = {{ from = 0.05, to = 0.3, count = {jobs} }}"
    (folder / "run.toml").write_text(f'model = "{MODEL}"\nvary = {{ psi1 = [0, 0.2] }}\n[sweep]\n{sweep}\n')
    shutil.rmtree(folder / "out", ignore_errors=True)
    command = [sys.executable, "-m", "continuation", "run", "run.toml", "-o", "out", *options]
    began, peaks = time.perf_counter(), [0, 0]
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            try:
                for process in (run, *run.children()):
                    peaks[process is not run] = max(peaks[process is not run], process.memory_info().rss)
                run.wait(0.2)
            except psutil.Error:  # it is still running, or a worker has just ended
                pass
    assert run.returncode == 0
    return time.perf_counter() - began, peaks[0] / 2**20, peaks[1] / 2**20


def auto_program(folder: Path) -> Auto:
    setting = configure(continuation.load(MODEL), vary={"psi1": RANGE, "psi2": (0, 0.3)})
    return Auto(folder / "program", setting, [0.0] * 6)


def theirs(auto: Auto, folder: Path, jobs: int, steps: tuple[float, float] = STEPS) -> float:
    """A process and a folder for each job. It is handed the disease-free state, and switches branches itself."""

    def job(number: int, psi2: float) -> None:
        (folder / str(number)).mkdir()
        start = {1: 0.01 / (0.01 + psi2), 2: 0.0, 3: psi2 / (0.01 + psi2), 4: 0.0}
        constants = {"DS": steps[0], "DSMAX": steps[1], "RL0": -1e-9, "RL1": 0.2, "MXBF": 1, "UZSTOP": {3: -1e-6}}
        auto.start(folder / str(number), PAR={1: 0.0, 2: psi2}, U=start, **constants)

    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    began = time.perf_counter()
    with ThreadPoolExecutor(CORES) as threads:
        list(threads.map(job, range(jobs), values(jobs)))
    return time.perf_counter() - began


def on_dask(folder: Path, jobs: int) -> float:
    """The whole command's seconds, on a cluster of this machine that has just been started."""
    from distributed import LocalCluster

    with LocalCluster(n_workers=CORES, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        return ours(folder, jobs, "--scheduler", cluster.scheduler_address)[0]


def from_python(jobs: int) -> float:
    began = time.perf_counter()
    continuation.sweep(MODEL, {"psi1": RANGE}, {"psi2": values(jobs)})
    return time.perf_counter() - began


def spread(ratios: list[float]) -> str:
    return f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def main(folder: Path, jobs: int = 10_000, many: int = 100_000) -> None:
    auto, workers = auto_program(folder), ("--workers", str(CORES))
    ours(folder, 10, *workers)  # so that nothing is left to compile
    rounds = [
        (
            ours(folder, jobs, "--workers", "1"),
            theirs(auto, folder / "auto", jobs),
            ours(folder, jobs, *workers),
            on_dask(folder, jobs),
            from_python(jobs),
        )
        for _ in range(ROUNDS)
    ]
    one, others, two, dask, swept = (np.array(side) for side in zip(*rounds, strict=True))
    print(f"{jobs:,} jobs. Medians of {ROUNDS}:")
    print(f"here {jobs / np.median(two[:, 0]):.0f} jobs/s, AUTO {jobs / np.median(others):.0f} jobs/s")
    print(f"AUTO's time over ours       {spread(list(others / two[:, 0]))}")
    print(f"one worker's time over two  {spread(list(one[:, 0] / two[:, 0]))}")
    print(f"Dask's rate over the local  {spread(list(two[:, 0] / dask))}")
    print(f"a sweep's rate over it      {spread(list(two[:, 0] / swept))}")
    print(f"peak MB, run and worker     {two[:, 1].max():.0f}, {two[:, 2].max():.0f}")
    if many:
        seconds, run, worker = ours(folder, many, *workers)
        size = (folder / "out/results.h5").stat().st_size / 2**20
        print(f"{many:,} jobs: {seconds / np.median(two[:, 0]):.1f} times the time; peak MB {run:.0f}, {worker:.0f}")
        print(f"results.h5 has {size:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *map(int, sys.argv[1:]))
