"""The run files that ship with the package are sound, and the gallery shows them."""

import re

import pytest
from helpers import ROOT

import continuation
from continuation.batch.run_file.plan import read_plan

NAMES = sorted(path.stem for path in (ROOT / "runs").glob("*.toml"))


@pytest.mark.parametrize("name", NAMES)
def test_a_shipped_run_passes_the_check_and_draws_something(name):
    assert read_plan(name).figures


def test_the_gallery_has_every_run_and_no_other():
    page = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    assert sorted(set(re.findall(r"\(\.\./runs/(\w+)\.toml\)", page))) == NAMES


def test_a_shipped_run_gives_its_published_value(tmp_path):
    """Figure 2(c) of van den Driessche and Watmough (2000)."""
    batch = continuation.run("sis_2c", tmp_path, workers=1, progress=False)
    assert (batch.summary["status"][0], batch.summary["direction"][0]) == ("ok", "backward")
    assert batch.summary["R0_c"][0] == pytest.approx(5 / 9, rel=1e-9)
    assert (tmp_path / "diagram.png").read_bytes().startswith(b"\x89PNG")
