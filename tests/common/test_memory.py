"""Running out of memory ends in a sentence that says what was too large."""

import subprocess
import sys

import numpy as np
import pytest

import continuation

# The process may grow by 70 MB, once it has done the same work on a small scale.
PROGRAM = """import resource, sys, psutil
from continuation.cli.main import main
small, large = sys.argv[1:]
assert main(small.split()) == 0
most = psutil.Process().memory_info().vms + 70_000_000
resource.setrlimit(resource.RLIMIT_AS, (most, most))
sys.exit(main(large.split()))"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on a process's memory")
@pytest.mark.parametrize(
    ("small", "more", "what"),
    [
        ("r0 age_structured --time-limit 0", "--set age=1000", "with all their groups written out"),
        ("simulate age_structured --until 1", "--every 1e-6", "with a row every 1e-06 until 1"),
    ],
)
def test_a_process_with_a_limit(small, more, what):
    done = subprocess.run([sys.executable, "-c", PROGRAM, small, f"{small} {more}"], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    assert "Error: there is not enough memory for" in done.stderr
    assert what in done.stderr


def test_the_error_gives_the_size_and_is_still_a_memory_error(monkeypatch):
    monkeypatch.setattr("continuation.numerics.loop.tracks.follow", lambda *_: np.empty((10**9, 10**9)))
    with pytest.raises(MemoryError, match=r"for the diagram of .*3 states.*unable to allocate 6\.94 EiB") as caught:
        continuation.trace("core_group", {"psi": (0, 0.6)})
    assert isinstance(caught.value, continuation.ComputationError)
