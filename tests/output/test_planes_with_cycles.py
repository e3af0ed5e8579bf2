"""A plane with cycles is reported, stored, tabulated, drawn and swept as any other result is."""

import csv
import io

import numpy as np
import pytest
import shapely
from plane_helpers import bautin, in_the_plane

import continuation
from continuation.analysis.cycle_plane.curve_explorer import CurveExplorer
from continuation.analysis.cycle_plane.rough_boundaries import shared_out

BAUTIN = """
[parameters]
a = 0
b = 0
speed = 1
[states]
x = 0
y = 0
[define]
growth = "a + b*(x^2 + y^2) - (x^2 + y^2)^2"
[equations]
x = "growth*x - speed*y"
y = "growth*y + speed*x"
"""
GROWTH, EQUATIONS = {"growth": "a + b*(x^2 + y^2) - (x^2 + y^2)^2"}, {"x": "growth*x - y", "y": "growth*y + x"}


def said(plane):
    return " ".join(str(plane).split())


def test_the_report_names_the_curves_and_the_attractors():
    text = said(bautin())
    assert "A curve of folds of cycles runs from" in text
    assert "on a curve of folds of cycles; period 6.28319" in text
    assert "equilibrium or oscillation, depending on the start" in text
    assert "leaves cycles out" not in text and "too thin" not in text


def test_a_map_without_cycles_says_so():
    assert "The map leaves cycles out" in said(continuation.trace("sis", {"beta": (0.2, 2), "nu": (0, 10)}))


def test_a_region_that_is_too_thin_to_see_is_listed_with_a_place_in_it():
    plane = in_the_plane(EQUATIONS, (-0.5, 0.5), (-0.05, 0.05), define=GROWTH)
    (region,) = (one for one in plane.regions if "depending on the start" in one.regime)
    a, b = region.example
    assert -(b**2) / 4 < a < 0 < b
    assert f"is too thin to see. It has the place a = {a:.10g}, b = {b:.10g}." in said(plane)


def test_it_is_stored_whole(tmp_path):
    plane = continuation.trace(
        "limited_beds", {"b": (0.03, 0.04), "mu1": (10.44, 10.455)}, cycles=True, at={"mu1": 10.445}
    )
    for original in (plane, bautin()):
        original.save(tmp_path / "plane.h5")
        stored = continuation.read(tmp_path / "plane.h5")
        assert (stored.cycles, stored.regions, stored.points) == (original.cycles, original.regions, original.points)
        assert (str(stored), stored.to_dict()) == (str(original), original.to_dict())
    assert [one.kind for one in plane.cycles] == ["homoclinic"]
    with pytest.raises(continuation.InputError, match="a point of cycles"):
        continuation.restart(
            plane, next(one for one in plane.points if one.details.get("curve") == "HOM"), {"b": (0, 1)}
        )


def test_the_command_gives_json_a_table_and_a_figure(cli, tmp_path):
    (tmp_path / "m.toml").write_text(BAUTIN)
    result = cli("trace m.toml --vary a=-0.5:0.5 --vary b=-1:1 --cycles --at b=0.6 -o m.h5 --plot m.png --json").json
    (point,) = (one for one in result["points"] if one.get("curve") == "LPC")
    assert (point["type"], point["parameters"], point["period"]) == (
        "AT",
        pytest.approx({"a": -0.09, "b": 0.6}),
        pytest.approx(2 * np.pi),
    )
    assert [(one["kind"], sorted(one["ends"])) for one in result["cycles"]] == [
        ("fold of cycles", ["GH", "end of range"])
    ]
    assert all(set(region["example"]) == {"a", "b"} for region in result["regions"])
    rows = [row for row in csv.DictReader(io.StringIO(cli("show m.h5 --csv").out)) if row["kind"] == "fold of cycles"]
    assert [float(row["a"]) for row in rows] == pytest.approx([-(float(row["b"]) ** 2) / 4 for row in rows], abs=1e-8)
    assert len(rows) > 10 and (tmp_path / "m.png").stat().st_size > 0


def test_the_figure_has_the_curves_and_the_regimes():
    legend = [" ".join(text.get_text().split()) for text in bautin().plot().get_legend().get_texts()]
    assert {"fold of cycles", "V: oscillation", "VI: equilibrium or oscillation"} <= set(legend)


def test_a_run_file_sweeps_it(tmp_path):
    (tmp_path / "m.toml").write_text(BAUTIN)
    lines = [
        'model = "m.toml"',
        "vary = { a = [-0.5, 0.5], b = [-1, 1] }",
        "cycles = true",
        "[sweep]",
        "speed = [1, 2]",
    ]
    (tmp_path / "run.toml").write_text("\n".join(lines))
    run = continuation.run(tmp_path / "run.toml", output=tmp_path / "out", workers=1, progress=False)
    assert [plane.cycles[0].period[5] for plane in run] == pytest.approx([2 * np.pi, np.pi])
    assert list(run.summary["n_LPC"]) == [1, 1]


def test_a_missing_curve_is_a_doubt_and_the_map_still_shows_its_regime(monkeypatch):
    monkeypatch.setattr(CurveExplorer, "follow", lambda self, seed: None)
    plane = in_the_plane(EQUATIONS, (-0.5, 0.5), (-1, 1), define=GROWTH)
    assert {"slices-disagree", "cycle-curve-not-found"} <= {doubt.code for doubt in plane.doubts}
    (region,) = (one for one in plane.regions if "depending on the start" in one.regime)
    assert region.area == pytest.approx(1 / 24, rel=0.25)


def test_a_curve_that_ends_inside_a_region_still_parts_it():
    places, wall = np.array([[0.1, 0.2], [0.6, 0.2]]), np.array([[0.5, 0.0], [0.5, 0.9]])
    parts = shared_out(shapely.box(0, 0, 1, 1), places, ["left", "right"], [wall])
    assert sum(shape.area for _, shape in parts) == pytest.approx(1)
    assert [name for name, shape in parts if shape.contains(shapely.Point(0.8, 0.2))] == ["right"]
    assert [name for name, shape in parts if shape.contains(shapely.Point(0.2, 0.2))] == ["left"]
