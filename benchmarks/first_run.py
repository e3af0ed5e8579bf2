"""Whole commands with empty caches, beside the same with full ones.

python benchmarks/first_run.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from continuation.numerics.jit.orders import FOLDER

ECG = "trace extended_core_group --vary psi1=0:0.2"
WORK = {  # the command, and the number of rounds
    "the README's command": (f"{ECG} -o ecg.h5 --plot ecg.png", 9),
    "the same without a plot": (f"{ECG} -o ecg.h5", 9),
    "a plane": (f"{ECG} --vary psi2=0:0.3", 3),
    "cycles": (f"{ECG} --cycles", 3),
    "a network of 500 states": ("trace patch_network --vary beta=0:0.03 --set town=249", 3),
    "a run of 4 jobs": ("run sis_saturation --fresh", 3),
}


def timed(words: str, caches: Path) -> tuple[float, float]:
    """The seconds until a command's first word on standard error, or its end if it has none; and until its end."""
    variables = {"NUMBA_CACHE_DIR": str(caches / "code"), "MPLCONFIGDIR": str(caches / "fonts")}
    line, began = [sys.executable, "-m", "continuation", *words.split()], time.perf_counter()
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(line, cwd=caches, env=os.environ | variables, **streams) as process:
        process.stderr.read(1)
        first_word = time.perf_counter() - began
        said = process.stderr.read()
    assert process.returncode == 0, said
    return first_word, time.perf_counter() - began


def timed_cold(words: str) -> tuple[float, float]:
    """The compiler is stopped afterwards, so that it takes no core from the next measurement."""
    with tempfile.TemporaryDirectory() as caches:
        times = timed(words, Path(caches))
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get(FOLDER, "").startswith(caches):
                    process.kill()
                    process.wait()
    return times


def main(full: Path) -> None:
    print(f"continuation compile: {timed('compile', full)[1]:.0f} s")
    print(f"{'':26}{'first word':>12}{'cold':>9}{'warm':>9}   cold/warm")
    for name, (words, rounds) in WORK.items():
        rows = [(*timed_cold(words), timed(words, full)[1]) for _ in range(rounds)]
        first_word, cold, warm = map(statistics.median, zip(*rows, strict=True))
        ratios = sorted(cold / warm for _, cold, warm in rows)
        spread = f"{statistics.median(ratios):.1f} ({ratios[0]:.1f} to {ratios[-1]:.1f})"
        print(f"{name:26}{first_word:10.1f} s{cold:7.1f} s{warm:7.1f} s   {spread}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
