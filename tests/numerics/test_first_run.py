"""Work with a cache of machine code that is empty, damaged or read-only, and the process that fills it."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest
from helpers import ROOT
from process_helpers import alive, heed_ctrl_c, until

import continuation
from continuation.numerics.jit import cache, orders, uncompiled

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")

ECG = "trace extended_core_group --vary psi1=0:0.2 --json"
SIS = "trace sis --vary beta=0:2 --set nu=3 --json"
SMALL = "count_unstable"  # a routine that every diagram needs, and that compiles in a second


class Machine:
    """Runs commands as a user does, with a home and a cache of their own."""

    def __init__(self, home):
        self.home, self.root, self.started = home, home / "cache", []
        self.folder = self.root / cache.fingerprint()
        (home / "tmp").mkdir()

    def start(self, words, **variables):
        variables = {"CONTINUATION_WAIT": "0", "NUMBA_CACHE_DIR": self.root, "TMPDIR": self.home / "tmp"} | variables
        process = subprocess.Popen(
            [sys.executable, "-m", "continuation", *words.split()],
            cwd=self.home,
            env=os.environ | {name: str(value) for name, value in variables.items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=heed_ctrl_c,
        )
        self.started.append(process)
        return process

    def run(self, words, **variables):
        return finished(self.start(words, **variables))

    def compilers(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get(orders.FOLDER, "").startswith(str(self.home)) and alive(process):
                    found.append(process)
        return found

    def fill_cache_but_for(self, routine):
        """Returns the file that is left out."""
        shutil.copytree(cache.writable_folder(), self.folder, ignore=shutil.ignore_patterns("*.order", ".*"))
        (missing,) = self.folder.glob(f"{routine}-*.code")
        missing.unlink()
        return missing

    def switch_off(self):
        for process in self.started:
            process.kill()
            process.communicate()
        for compiler in self.compilers():
            with suppress(psutil.Error):
                compiler.kill()


def finished(process):
    """Its JSON, and what it said."""
    out, said = process.communicate()
    assert (process.returncode, "Traceback" in said) == (0, False), said
    return json.loads(out), said


@pytest.fixture
def machine(tmp_path):
    continuation.trace("sis", {"beta": (0, 2)}, set={"nu": 3})  # so that the tests' own cache can be copied
    machine = Machine(tmp_path)
    yield machine
    machine.switch_off()


def is_the_sis_diagram(found):
    """Its fold is at R0 = 4 nu / (1 + nu)^2."""
    return found["summary"]["R0_c"] == pytest.approx(0.75, rel=1e-9) and not found["warnings"]


def test_the_first_run_answers_while_one_compiler_goes_on_and_then_ends(machine):
    """The command's pipes close when it ends, or `communicate` would wait for the compiler."""
    runs = [machine.start(ECG) for _ in range(3)]
    for found, said in map(finished, runs):
        assert [point["label"] for point in found["points"]] == ["LP1", "H1", "LP2", "H2", "BP1"]
        assert "in the background" in said
    assert not list(machine.folder.glob("follow-*.code"))
    until(lambda: len(machine.compilers()) == 1)
    for ready in cache.files(cache.writable_folder(), cache.CODE):  # so that it has only the loop left to compile
        if not ready.name.startswith("follow-"):
            cache.write(machine.folder / ready.name, cache.read(ready))
    until(lambda: not machine.compilers())
    assert not cache.files(machine.folder, cache.ORDER)
    assert machine.run(ECG)[1] == ""


@pytest.mark.parametrize(
    "words",
    [
        "trace extended_core_group --vary psi1=0:0.2 --at psi1=0.05",
        "trace sis --vary beta=0:2 --vary nu=0:3",
        "trace sis_fixed_period --vary beta=0.2:2",
        "r0 two_strain --time-limit 0",
    ],
)
def test_uncompiled_results_agree_with_compiled_ones(cli, machine, words):
    def numbers(found):
        if "points" not in found:
            return {"R0": found["R0"]}
        return {(p["label"], name): value for p in found["points"] for name, value in p["parameters"].items()}

    plainly, _ = machine.run(f"{words} --json", NUMBA_DISABLE_JIT=1)
    compiled = cli(f"{words} --json").json
    assert numbers(compiled)
    assert numbers(plainly) == pytest.approx(numbers(compiled), rel=1e-9)
    assert plainly["warnings"] == compiled["warnings"]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_the_compiler_does_not_outlive_a_command_that_is_stopped(machine, stop):
    run = machine.start(ECG, CONTINUATION_WAIT=1)
    until(machine.compilers)
    run.send_signal(stop)
    assert "Traceback" not in run.communicate()[1]
    until(lambda: not machine.compilers())
    assert not list(machine.folder.glob("follow-*.code"))


@pytest.mark.parametrize(("kills", "is_replaced"), [(1, True), (3, False)])
def test_a_killed_compiler_is_replaced_or_done_without(machine, kills, is_replaced):
    missing = machine.fill_cache_but_for(SMALL)
    run = machine.start(SIS, CONTINUATION_WAIT=1)
    for _ in range(kills):
        (compiler,) = until(machine.compilers)
        compiler.kill()
        until(lambda compiler=compiler: not alive(compiler))
    found, said = finished(run)
    assert is_the_sis_diagram(found)
    assert ("in this process" not in said) == is_replaced
    assert cache.read(missing)


@pytest.mark.parametrize("damage", ["truncated", "one byte changed", "another routine's"])
def test_a_damaged_file_is_rebuilt(machine, damage):
    path = machine.fill_cache_but_for(SMALL)
    whole = (cache.writable_folder() / path.name).read_bytes()
    middle = len(whole) // 2
    path.write_bytes(
        {
            "truncated": whole[:middle],
            "one byte changed": whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :],
            "another routine's": next(machine.folder.glob("fill-*.code")).read_bytes(),
        }[damage]
    )
    path.with_suffix(cache.ORDER).write_bytes(b"torn")
    assert is_the_sis_diagram(machine.run(SIS, CONTINUATION_WAIT=1)[0])
    assert cache.read(path)
    assert machine.run(SIS)[1] == ""


def test_a_home_that_cannot_be_written(machine):
    """A file stands where a folder is needed, which stops root too."""
    private = machine.home / "tmp" / f"epi-continuation-{os.getuid()}"
    private.mkdir(mode=0o700)
    machine.folder = private / cache.fingerprint()
    missing = machine.fill_cache_but_for(SMALL)
    machine.root.touch()
    assert is_the_sis_diagram(machine.run(SIS, CONTINUATION_WAIT=1)[0])
    assert cache.read(missing)

    private.chmod(0o777)  # others could have put code there, so now no folder will do
    found, said = machine.run(SIS)
    assert is_the_sis_diagram(found)
    assert "in the background" not in said


def test_compile_reaches_every_compiled_function():
    program = """import gc, numba, continuation
continuation.precompile(progress=False)
dispatchers = [item for item in gc.get_objects() if isinstance(item, numba.core.dispatcher.Dispatcher)]
print(*{dispatcher.__name__ for dispatcher in dispatchers if dispatcher.overloads})"""
    reached = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "continuation").rglob("*.py"))
    marked = set(re.findall(r"^@compiled\ndef (\w+)", sources, re.MULTILINE))
    assert "follow" in marked
    assert marked <= set(reached.split())


def test_an_abandoned_call_leaves_its_arrays_as_they_were():
    def count_for_ever(nested):
        while True:
            nested[0][0] += 1
            uncompiled.checkpoint()

    def divide(numbers):
        numbers[0] = 7
        return 1.0 / float(numbers[1])

    counts = np.zeros(2)
    with pytest.raises(uncompiled.Abandoned):
        uncompiled.attempt(count_for_ever, ((counts,),), should_stop=lambda: counts[0] > 0)
    with pytest.raises(uncompiled.Abandoned):
        uncompiled.attempt(divide, (counts,), should_stop=lambda: False)
    assert counts.tolist() == [0, 0]


def test_long_work_changes_to_machine_code_on_the_way(cli, machine):
    """Uncompiled, these events would take an hour."""
    words = "simulate core_group --until 50 --stochastic --population 1000000 --set I=0.1 --runs 1 --json"
    compiled = cli(words).json
    machine.fill_cache_but_for("advance")
    found, said = machine.run(words)
    assert "in the background" in said
    assert found == compiled
