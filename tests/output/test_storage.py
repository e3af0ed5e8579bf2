import csv
import io
import os
import subprocess
import sys

import h5py
import numpy as np
import pytest
from helpers import DATA, MODELS, ROOT, from_equations

import continuation
from continuation import InputError


@pytest.fixture
def stored(ecg, tmp_path):
    ecg.save(tmp_path / "ecg.h5")
    return tmp_path / "ecg.h5"


@pytest.mark.parametrize(
    ("model", "vary", "changes"),
    [
        ("extended_core_group", {"psi1": (0, 0.2)}, {"mu": 0.016}),
        ("n_group_fatal", {"l[1,2]": (0, 5)}, {"sigma": 10, "S[core]": 3}),
        (MODELS / "gene_switch.toml", {"S": (0.1, 20)}, {}),
        (from_equations({"ξ": "p - abs(ξ)"}, name="Ünïcode 名"), {"p": (-1, 1)}, {}),
        (from_equations({"x": "1 + p^2 + x^2"}), {"p": (-1, 1)}, {}),
    ],
)
def test_a_diagram_read_back_equals_the_one_saved(tmp_path, model, vary, changes):
    diagram = continuation.trace(model, vary, set=changes)
    diagram.save(tmp_path / "d.h5")
    again = continuation.read(tmp_path / "d.h5")
    assert again == diagram
    assert str(again) == str(diagram)
    assert again != continuation.trace("sis", {"beta": (0, 2)})


def test_a_file_of_format_version_1_still_opens():
    diagram = continuation.read(DATA / "format_1.h5")
    assert [(p.label, p.parameters["beta"]) for p in diagram.points] == [("LP1", pytest.approx(5 / 9)), ("BP1", 1)]
    endemic = diagram.branches[1]
    assert endemic["beta*(1 + nu*I)*(1 - I)"] == pytest.approx(1)


def test_a_run_with_cycles_and_a_simulation_of_format_version_1_still_open():
    batch = continuation.Batch(DATA / "format_1_run.h5")
    assert batch.summary["speed"].tolist() == [1, 2]
    (cycles,) = batch[1].cycles  # x' = x (p - x^2 - y^2) - speed y, and so for y
    assert cycles.period == pytest.approx(np.pi)
    assert cycles.maximum[:, 0] ** 2 == pytest.approx(cycles.parameters[:, 0], rel=1e-4, abs=1e-9)
    course = continuation.read(DATA / "format_1_course.h5")  # a single case, which recovers at rate 2
    assert (course.outbreaks.theory.expected_time, len(course.extinction_times)) == (pytest.approx(0.5), 3)
    assert course["I"][[0, -1]].tolist() == [1, 0]


def test_a_file_of_format_version_2_still_opens():
    """A growing SIS population, whose contacts double at beta = 0.8."""
    diagram = continuation.read(DATA / "format_2.h5")
    assert diagram.points[0].parameters == {"beta": pytest.approx(0.2)}
    for branch in diagram.branches:
        assert branch["growth_rate"] == pytest.approx(0.02 - 0.06 * branch["I"], abs=1e-15)
    assert [(doubt.code, doubt.stretch["beta"]) for doubt in diagram.doubts] == [
        ("rate-jumps", pytest.approx(ends)) for ends in ((0.8, 1), (0, 0.8))
    ]


def test_the_documented_layout_is_the_real_one(stored):
    page = (ROOT / "docs" / "storage.md").read_text(encoding="utf-8")
    with h5py.File(stored) as file:
        names = []
        file.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
        assert all(file[name].dtype.kind in "fiS" for name in names)
    assert [name for name in names if f"`{name}`" not in page and "/details/" not in name] == []


def test_files_that_cannot_be_read(stored, cli, tmp_path):
    content = stored.read_bytes()
    (tmp_path / "short.h5").write_bytes(content[: len(content) // 2])
    (tmp_path / "text.h5").write_text("hello")
    with h5py.File(tmp_path / "foreign.h5", "w") as file:
        file["x"] = [1, 2]
    with h5py.File(stored) as file:
        middle = file["rows/state"].id.get_chunk_info(0).byte_offset + 100
    (tmp_path / "flipped.h5").write_bytes(content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :])
    with h5py.File(stored, "r+") as file:
        file.attrs["format_version"] = 99
    causes = {
        "short": "truncated",
        "flipped": "damaged",
        "text": "not an HDF5",
        "foreign": "not written by",
        "ecg": "Upgrade",
        "none": "No such file",
    }
    for name, cause in causes.items():
        run = cli(f"show {name}.h5")
        assert run.status == 2
        assert run.err.startswith(f"Error: {name}.h5: ")
        assert cause in run.err


def test_a_failed_write_leaves_the_old_file_whole(stored, ecg, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        continuation.trace("sis", {"beta": (0, 2)}).save(stored)
    assert continuation.read(stored) == ecg
    assert os.listdir(stored.parent) == ["ecg.h5"]


def test_csv_has_every_row_exactly(stored, ecg, cli):
    rows = list(csv.DictReader(io.StringIO(cli("show ecg.h5 --csv").out)))
    assert [float(row["I"]) for row in rows] == np.concatenate([branch["I"] for branch in ecg.branches]).tolist()
    assert {row["point"] for row in rows} == {"", "LP1", "LP2", "H1", "H2", "BP1"}


def test_csv_keeps_the_periods_of_cycles_out_of_the_growth_rates(cli, tmp_path):
    flows = {"-> S": "0.002*(S + I + R)", "S -> I": "beta*S*I^2/(S + I + R)^2", "I -> R": "I", "R -> S": "0.1*R"}
    states = {"S": 0.5, "I": 0.2, "R": 0.3}
    model = continuation.Model(flows=flows, states=states, parameters={"beta": 125}, infected=["I"])
    diagram = continuation.trace(model, {"beta": (125, 130)}, cycles=True)
    diagram.save(tmp_path / "d.h5")
    rows = [row for row in csv.DictReader(io.StringIO(cli("show d.h5 --csv").out)) if row["kind"] == "cycles"]
    (cycles,) = diagram.cycles
    assert {row["growth_rate"] for row in rows} == {""}
    assert [float(row["period"]) for row in rows] == cycles.period.tolist()
    assert [float(row["max(R)"]) for row in rows] == cycles["R"][:, 1].tolist()


def test_showing_and_plotting_never_load_the_compiler(stored):
    script = (
        "import sys; from continuation.cli.main import main; "
        "assert main(['show', 'ecg.h5']) == main(['plot', 'ecg.h5', '-y', 'I/(S + I)']) == 0; "
        "assert not {'numba', 'sympy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=stored.parent, check=True, capture_output=True)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_is_open_elsewhere_is_read(stored, ecg, mode):
    program = "import h5py, sys; file = h5py.File(*sys.argv[1:]); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", program, stored, mode], **pipes) as other:
        assert other.stdout.readline()
        assert continuation.read(stored) == ecg
    with h5py.File(stored, mode):
        assert continuation.read(stored) == ecg


@pytest.mark.parametrize("words", ["show out/results.h5", "run run.toml -o out"])
def test_a_lock_that_cannot_be_passed_is_named(cli, tmp_path, monkeypatch, words):
    (tmp_path / "run.toml").write_text('model = "sis"\nvary = { beta = [0, 2] }')
    assert cli("run run.toml -o out").status == 0
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "TRUE")  # it overrules the reader's choice to take no lock
    with h5py.File("out/results.h5", "r+"):
        done = subprocess.run([sys.executable, "-m", "continuation", *words.split()], capture_output=True, text=True)
    assert (done.returncode, "damaged" in done.stderr) == (2, False)
    assert "the file is locked, since it is open elsewhere" in done.stderr
