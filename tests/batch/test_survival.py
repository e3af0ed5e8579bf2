"""Real runs, in processes of their own, that are killed, starved of disk, or sent to a cluster."""

import contextlib
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest
from distributed import Client
from helpers import ROOT
from process_helpers import alive, heed_ctrl_c, until

import continuation
from continuation.batch.execution.journal import Journal, encode

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")

JOBS = 700
RUN = f"""model = "extended_core_group"
vary = {{ psi1 = [0, 0.2] }}
[sweep]
psi2 = {{ from = 0.05, to = 0.3, count = {JOBS} }}
"""


def contents(folder):
    found = {name: (folder / name).read_bytes() for name in ("summary.csv", "answers.json")}
    with h5py.File(folder / "results.h5") as file:
        file.visititems(lambda name, item: found.update({name: item[()].tobytes()} if hasattr(item, "dtype") else {}))
    return found


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "run.toml").write_text(RUN)
    continuation.run(folder / "run.toml", folder / "out", workers=1, progress=False)
    return folder / "out"


@pytest.fixture
def start(tmp_path):
    """Starts the command, and sees that no process outlives the test."""
    (tmp_path / "run.toml").write_text(RUN)
    with contextlib.ExitStack() as stack:

        def begin(*words, **options):
            command = [sys.executable, "-m", *(words or ("continuation", "run", "run.toml", "-o", "out"))]
            streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
            process = stack.enter_context(subprocess.Popen(command, **{"cwd": tmp_path} | streams | options))
            stack.callback(process.kill)
            return process

        yield begin


def written(tmp_path):
    try:
        return (tmp_path / "out/.run/journal").stat().st_size
    except OSError:
        return 0


def done(tmp_path):
    copy = shutil.copy(tmp_path / "out/.run/journal", tmp_path / "copy")
    return JOBS - sum(map(len, Journal(Path(copy)).missing(JOBS)))


def test_kills_at_random_moments(start, tmp_path, undisturbed):
    dice, whole, before = random.Random(6), (undisturbed / "results.h5").stat().st_size, 0
    for sent in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        goal = written(tmp_path) + dice.uniform(0.02, 0.1) * whole
        run = start(preexec_fn=heed_ctrl_c)
        until(lambda goal=goal: written(tmp_path) > goal)
        time.sleep(dice.uniform(0, 0.03))
        workers = psutil.Process(run.pid).children()
        run.send_signal(sent)
        said = run.communicate()[1]
        assert run.returncode == (130 if sent == signal.SIGINT else -sent)
        assert "Traceback" not in said
        assert not before or f"resuming, with {before} of {JOBS} jobs done" in said
        until(lambda workers=workers: not any(map(alive, workers)))
        with (tmp_path / "out/.run/journal").open("r+b") as journal:  # as if the kill had come during a write
            journal.truncate(written(tmp_path) - dice.randrange(1, 9000))
        before = done(tmp_path)
        assert 0 < before < JOBS

    run = start()  # and once more, while the results file is being put together
    until(lambda: list((tmp_path / "out").glob(".results*")) or run.poll() is not None)
    run.kill()
    run.communicate()
    assert start().wait() == 0
    assert contents(tmp_path / "out") == contents(undisturbed)
    assert sorted(os.listdir(tmp_path / "out")) == [".run", "answers.json", "results.h5", "summary.csv"]


def test_a_dead_worker_and_a_second_run(start, cli, tmp_path, undisturbed):
    run = start("continuation", "run", "run.toml", "-o", "out", "--workers", "3")
    until(lambda: written(tmp_path) > 500_000)
    second = cli("run run.toml -o out")
    psutil.Process(run.pid).children()[0].kill()
    assert (second.status, "another run is writing" in second.err) == (2, True)
    assert run.wait() == 0
    assert contents(tmp_path / "out") == contents(undisturbed)


def test_a_full_disk(start, tmp_path, undisturbed):
    import resource

    def with_room(size):
        run = start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)))
        said = run.communicate()[1]
        assert (run.returncode, "File too large" in said, "Traceback" in said) == (1, True, False), said

    with_room(2_000_000)
    assert 0 < done(tmp_path) < JOBS
    (tmp_path / "out/.run/link").hardlink_to(tmp_path / "out/.run/journal")
    assert start().wait() == 0
    # With every job in the journal, it is the results file that does not fit.
    (tmp_path / "out/.run/link").rename(tmp_path / "out/.run/journal")
    (tmp_path / "out/results.h5").unlink()
    with_room(2_000_000)
    assert done(tmp_path) == JOBS
    assert start().wait() == 0
    assert contents(tmp_path / "out") == contents(undisturbed)


def slow_in_the_middle(tmp_path, more):
    """Job 1 has hundreds of branches in 150 states; the others have one."""
    model = """[groups]\nn = 150\n[parameters]\np = 0\nk = 0\n[states]\nx = 1\n"y[n]" = 1\n[equations]
    x = "p - x + k*sin(40*x)*1000"\n"y[i]" = "x - i*y[i] + sum(y)/1000\""""
    (tmp_path / "slow.toml").write_text(model)
    (tmp_path / "run.toml").write_text(
        f'model = "slow.toml"\nvary = {{ p = [1, 2] }}\nsweep = {{ k = [0, 1, 0] }}\n{more}'
    )


def test_a_job_that_overruns(cli, tmp_path):
    slow_in_the_middle(tmp_path, "time_limit = 5")
    assert cli("run run.toml -o out").status == 1
    statuses = continuation.Batch("out").summary["status"].tolist()
    assert statuses == ["ok", "timed out: it took more than its limit of 5 s", "ok"]


def with_a_fault(monkeypatch, fault):
    """Workers do this in place of the jobs with nu = 2, and write the others' values to a file."""
    program = f"""import os, sys
sys.path[:] = sys.argv[1:]
import numpy
from continuation.batch.execution import worker
from continuation.batch.tasks import diagram_task as diagrams
do = diagrams.Tracing.do
def faulty(self, values):
    if values["nu"] == 2:
        {fault}
    with open("done", "a") as file:
        print(values["nu"], file=file)
    return do(self, values)
diagrams.Tracing.do = faulty
worker.main()"""
    monkeypatch.setattr(
        "continuation.common.processes.python_command", lambda *_: [sys.executable, "-c", program, *sys.path]
    )


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        ("os.kill(os.getpid(), 9)", "crashed: its process ended 3 times with signal 9"),
        ("numpy.empty((10**9, 10**9))", "crashed: there is not enough memory for this job (unable to allocate 6.94"),
        ("raise OSError(28, os.strerror(28))", "crashed: [Errno 28] No space left"),
        ("[][0]", "failed: internal error, IndexError"),
    ],
)
def test_a_fault_that_is_not_the_models_is_tried_again(cli, tmp_path, monkeypatch, caplog, fault, status):
    values = [*np.linspace(0, 1, 40).tolist(), 2, 3, 4]
    (tmp_path / "run.toml").write_text(f'model = "sis"\nvary = {{ beta = [0, 2] }}\nsweep = {{ nu = {values} }}')
    assert cli("run run.toml -o whole --workers 1").status == 0
    with_a_fault(monkeypatch, fault)
    for _ in range(2):
        assert cli("run run.toml -o out --workers 1").status == 1
        statuses = continuation.Batch("out").summary["status"].tolist()
        assert statuses.pop(40).startswith(status)
        assert set(statuses) == {"ok"}
    assert "1 job failed through no fault of the model" in caplog.text

    (tmp_path / "done").unlink()
    with_a_fault(monkeypatch, "pass")
    assert cli("run run.toml -o out --workers 1").status == 0
    assert (tmp_path / "done").read_text() == "2.0\n"
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")
    assert not (tmp_path / "out/.run/journal").exists()


def test_the_models_own_failure_is_final(cli, tmp_path, monkeypatch, caplog):
    (tmp_path / "run.toml").write_text('model = "sis"\nvary = { beta = [0, 2] }\nsweep = { nu = [1, 2] }')
    with_a_fault(monkeypatch, "raise worker.ComputationError('no equilibrium')")
    assert cli("run run.toml -o out").status == 1
    with_a_fault(monkeypatch, "pass")
    assert cli("run run.toml -o out").status == 1
    assert "all jobs were done before" in caplog.text


def test_changes_are_noticed(cli, tmp_path, caplog):
    model, text = cli("models sis").out, 'model = "m.toml"\nvary = { beta = [0, 2] }\n[table]\ncsv = "t.csv"\n'
    files = {"m.toml": model, "r.toml": text + '[[plot]]\nfile = "old.png"', "t.csv": "nu\n2\n3\n"}
    changes = {
        "m.toml": ("the model has", model.replace("p = 2.0", "p = 3.0")),
        "t.csv": ("the list of jobs has", "nu\n2\n4\n"),
        "r.toml": ("what each job does has", text.replace("[0, 2]", "[0, 3]")),
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    assert cli("run r.toml -o out").status == 0
    first = contents(tmp_path / "out")
    (tmp_path / "r.toml").write_text(f'# A remark\n{text}[[plot]]\nfile = "new.png"')
    assert cli("run r.toml -o out").status == 0
    assert "all jobs were done before" in caplog.text
    assert (tmp_path / "out/new.png").exists()
    for name, (cause, content) in changes.items():
        (tmp_path / name).write_text(content)
        refused = cli("run r.toml -o out")
        assert (refused.status, f"and {cause} changed" in refused.err) == (2, True)
        assert contents(tmp_path / "out") == first
        (tmp_path / name).write_text(files[name] if name != "r.toml" else content)
    (tmp_path / "out/mine.txt").touch()
    assert cli("run r.toml -o out --fresh").status == 0
    assert continuation.Batch("out")[0].vary == {"beta": (0, 3)}
    assert sorted(os.listdir("out")) == [".run", "answers.json", "mine.txt", "results.h5", "summary.csv"]

    (tmp_path / "other").mkdir()
    assert cli("trace sis --vary beta=0:2 -o other/results.h5").status == 0
    assert "not those of a run" in cli("run r.toml -o other").err


@pytest.fixture
def cluster(start, tmp_path):
    """A client, and the processes of two workers."""
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path / "elsewhere"}
    quiet["cwd"].mkdir()
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    card = tmp_path / "scheduler.json"
    start("dask", "scheduler", *local, "--port", "0", "--scheduler-file", card, **quiet)
    node = ("dask", "worker", *local, "--nthreads", "1", "--no-nanny", "--scheduler-file", card)
    workers = [start(*node, **quiet) for _ in range(2)]
    with Client(scheduler_file=str(card), set_as_default=False) as client:
        client.wait_for_workers(2, timeout=100)
        yield client, workers


def test_ctrl_c_frees_a_cluster_and_the_run_resumes(start, cluster, tmp_path, undisturbed):
    client, nodes = cluster
    command = ("continuation", "run", "run.toml", "--scheduler", client.scheduler.address, "-o")

    def interrupt(run):
        run.send_signal(signal.SIGINT)
        assert ("Traceback" in run.communicate()[1], run.returncode) == (False, 130)

    run = start(*command, "out", preexec_fn=heed_ctrl_c)
    until(lambda: written(tmp_path) > 500_000)
    interrupt(run)
    assert 0 < done(tmp_path) < JOBS
    assert start(*command, "out").wait() == 0
    assert contents(tmp_path / "out") == contents(undisturbed)

    def busy():
        processes = [child for node in nodes for child in psutil.Process(node.pid).children()]
        return [process for process in processes if process.cpu_percent(0.5) > 10]

    shutil.rmtree(tmp_path / "out")
    slow_in_the_middle(tmp_path, "")  # its job 1 would go on for many minutes
    run = start(*command, "out", preexec_fn=heed_ctrl_c)
    until(lambda: written(tmp_path) and len(busy()) == 1)
    time.sleep(10)  # for the quick jobs to end, since their workers rightly stay
    working = busy()
    interrupt(run)
    assert working
    assert not psutil.wait_procs(working, timeout=20)[1]


def test_a_cluster_that_shares_no_files_and_loses_a_worker(start, cluster, tmp_path, undisturbed):
    client, workers = cluster
    (tmp_path / "copy.toml").write_text((ROOT / "models" / "extended_core_group.toml").read_text())
    (tmp_path / "run.toml").write_text(RUN.replace("extended_core_group", "copy.toml"))
    run = start("continuation", "run", "run.toml", "-o", "out", "--scheduler", client.scheduler.address)
    until(lambda: written(tmp_path) > 500_000)
    (tmp_path / "copy.toml").unlink()
    assert not psutil.Process(run.pid).children()
    workers[0].kill()
    assert run.wait() == 0
    assert contents(tmp_path / "out") == contents(undisturbed)

    file = {"model": "sis", "vary": {"beta": (0, 2)}, "sweep": {"nu": [0.5, 3]}}
    batch = continuation.run(file, tmp_path / "python", scheduler=client, progress=False)
    assert batch.summary["direction"].tolist() == ["forward", "backward"]


def test_jobs_that_an_earlier_release_did_with_other_states_are_done_again(tmp_path):
    study = {"model": "sis", "vary": {"beta": (0, 2)}, "sweep": {"nu": [0.5, 5]}}
    continuation.run(study, tmp_path, workers=1, progress=False)
    (tmp_path / "results.h5").unlink()
    Journal(tmp_path / ".run/journal").append(encode(range(1), {"model/states": np.array([b"I", b"C"])}))
    batch = continuation.run(study, tmp_path, workers=1, progress=False)
    assert batch.summary["direction"].tolist() == ["forward", "backward"]


def test_a_file_system_without_locks(cli, tmp_path, monkeypatch, caplog):
    def refuse(*_, **__):
        raise NotImplementedError("the file system has no flock")

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    (tmp_path / "run.toml").write_text('model = "sis"\nvary = { beta = [0, 2] }')
    assert cli("run run.toml -o out").status == 0
    assert "a second run into it is not refused" in caplog.text
