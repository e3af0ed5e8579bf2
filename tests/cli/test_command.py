import re
import subprocess
import sys

import pytest

import continuation
from continuation.model.formats.catalogue import catalogue

JOB = "trace extended_core_group --vary psi1=0:0.2"


def test_the_main_job(cli, tmp_path):
    run = cli(JOB, "-o ecg.h5 --plot ecg.png")
    assert (run.status, run.err) == (0, "")
    words = " ".join(run.out.split())
    assert "The bifurcation at R0 = 1 (psi1 = 0.0911443) is forward" in words
    assert "No equilibrium is stable for psi1 from 0.042254 to 0.0668147" in words
    assert (words.count(" fold "), words.count("supercritical Hopf")) == (2, 2)
    assert (tmp_path / "ecg.png").stat().st_size > 10_000
    assert cli("show ecg.h5").out == run.out
    assert cli("show ecg.h5 --json").json == cli(JOB, "--json").json


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("trace extended_core_grop --vary psi1=0:1", "did you mean 'extended_core_group'"),
        ("trace core_group --vary pis=0:1", "did you mean 'psi'"),
        ("trace core_group --vary I=0:1", "is a state"),
        ("trace core_group --vary psi=1:1", "is empty"),
        ("trace core_group --vary psi=0:inf", "not a finite number"),
        ("trace core_group --vary psi", "expected NAME=LOW:HIGH"),
        ("trace core_group", "--vary"),
        (f"{JOB} --set mu=fast", "not a finite number"),
        (f"{JOB} --set mu=1 --set mu=2", "given twice"),
        (f"{JOB} --at psi1=3", "outside the range"),
        (f"{JOB} --at mu=0.1", "only the varied parameter"),
        (f"{JOB} --infected J", "not in [states]"),
        (f"{JOB} -o nowhere/x.h5", "no folder"),
        (f"{JOB} -o .", "cannot be written"),
        (f"{JOB} --plot x.jpg", "must end in"),
        (f"{JOB} --plot x.png -y J", "unknown name"),
        (f"{JOB} --plot x.png -o x.png", "named twice"),
        ("models sirr", "did you mean 'sir'"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, monkeypatch, words, message):
    monkeypatch.setattr("continuation.analysis.tracing.run_trace", pytest.fail)
    run = cli(words)
    assert (run.status, run.out) == (2, "")
    assert run.err.count("Error: ") == 1
    assert message in run.err
    assert not list(tmp_path.iterdir())


def test_an_unfinished_diagram_exits_1_and_is_saved_with_its_warnings(cli, tmp_path):
    run = cli("trace sis --vary beta=0.1:2 --set p=1.01 -o d.h5")
    assert run.status == 1
    assert run.err.startswith("Warning: A branch could not be followed past beta = ")
    assert cli("show d.h5").err == run.err
    assert len(continuation.read(tmp_path / "d.h5").branches) == 2


@pytest.mark.parametrize("name", catalogue())
def test_each_catalogue_model_can_be_copied_and_traced_as_it_suggests(cli, tmp_path, name):
    assert re.search(rf"^{name} ", cli("models").out, re.MULTILINE)
    text = cli("models", name).out
    (tmp_path / "copy.toml").write_text(text, encoding="utf-8")
    assert continuation.load("copy.toml").definition["source"]
    assert all("#" in line for line in text.split("[parameters]\n")[1].split("\n\n")[0].splitlines())
    result = cli("trace copy.toml --json", re.search(r'Try: (.*)"""', text)[1]).json
    assert result["points"]
    assert result["warnings"] == []


def test_help_imports_nothing_heavy():
    script = "import sys, continuation.cli.main; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_export_exists():
    assert all(getattr(continuation, name) for name in continuation.__all__)
