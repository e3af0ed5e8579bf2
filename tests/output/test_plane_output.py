"""Reports, figures, files and tables of planes whose points and eigenvalues are put in by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import continuation
from continuation.model.model import configure
from continuation.output.store.data_frames import branch_rows, point_rows

# The kind of curve, the details of a point on it, and what the report calls that point.
CROSSINGS = [
    ("fold", {"curve": "LP"}, "on a fold curve; unstable on both sides"),
    (
        "Hopf",
        {"curve": "H", "frequency": 2 * np.pi / 23.15, "l1": 0.3, "criticality": "subcritical"},
        "on a Hopf curve: subcritical, period 23.15",
    ),
    ("Hopf", {"curve": "H", "frequency": np.pi}, "on a Hopf curve: period 2"),
    (
        "threshold",
        {"curve": "BP", "invaders": "I", "a": 2.0, "direction": "backward"},
        "on a threshold curve: backward",
    ),
    ("threshold", {"curve": "BP", "invaders": "I"}, "on a threshold curve"),
    ("fold", {"curve": "BP", "invaders": "I"}, "on a curve where I can just invade"),
]


@pytest.fixture(scope="module")
def plane():
    traced = continuation.trace("extended_core_group", {"psi1": (0, 0.2), "psi2": (0, 0.3)})
    points = []
    for number, (kind, details, _) in enumerate(CROSSINGS, 1):
        branch = next(branch for branch in traced.branches if branch.kind == kind)
        row = number * len(branch) // 8
        point = continuation.Point(
            type="AT",
            label=f"AT{number}",
            parameters=dict(zip(traced.vary, branch.parameters[row].tolist(), strict=True)),
            state=dict(zip(traced.points[0].state, branch.states[row].tolist(), strict=True)),
            R0=float(branch.R0[row]),
            eigenvalues=tuple(branch.eigenvalues[row].tolist()),
            details=details | {"stable": number > 1},
        )
        points.append(point)
    return replace(traced, points=traced.points + points)


def read_back(diagram, folder):
    diagram.save(folder / "plane.h5")
    again = continuation.read(folder / "plane.h5")
    assert again == diagram
    assert str(again) == str(diagram)
    assert json.dumps(again.to_dict(), allow_nan=False) == json.dumps(diagram.to_dict())
    return again


def test_the_report_says_which_curve_a_chosen_value_crosses(plane):
    rows = [line for line in str(plane).splitlines() if line.startswith("AT")]
    assert [row.rpartition("  ")[2] for row in rows] == [words for _, _, words in CROSSINGS]


def test_crossings_are_marked_and_not_labelled(plane):
    axes = plane.plot(ax=Figure().subplots())
    (crosses,) = [line for line in axes.lines if line.get_marker() == "x"]
    assert crosses.get_xydata().tolist() == [[*p.parameters.values()] for p in plane.points if p.type == "AT"]
    assert "chosen value (AT)" in [text.get_text() for text in axes.get_legend().texts]
    assert not any(text.get_text().startswith("AT") for text in axes.texts)


def test_crossings_survive_the_file_and_the_tables(plane, tmp_path):
    header, *rows = point_rows(read_back(plane, tmp_path))
    for row, point in zip(rows, plane.points, strict=True):
        assert point.details.items() <= dict(zip(header, row, strict=True)).items()


@pytest.mark.parametrize(
    ("name", "changes", "varied"),
    [("sirs_fixed_immunity", {}, ("beta", "omega")), ("patch_network", {"town": 624}, ("beta", "rail"))],
)
def test_a_plane_with_only_a_few_eigenvalues(plane, tmp_path, name, changes, varied):
    """Each branch has its own number of columns, padded with NaN, as with delays and in large networks."""
    model = continuation.load(name)
    setting = configure(model, changes, dict(zip(varied, plane.vary.values(), strict=True)))
    states = setting.system.states
    branches = []
    for width, branch in enumerate(plane.branches, 2):
        eigenvalues = np.full((len(branch), width), np.nan, dtype=complex)
        eigenvalues[:, 0] = branch.eigenvalues[:, 0]
        ones = np.ones((len(branch), len(states)))
        branches.append(replace(branch, states=ones, eigenvalues=eigenvalues, _setting=setting))
    points = [
        replace(
            point,
            parameters=dict(zip(varied, point.parameters.values(), strict=True)),
            state=dict.fromkeys(states, 1.0),
            eigenvalues=point.eigenvalues[: k % 3],
        )
        for k, point in enumerate(plane.points)
    ]
    other = replace(
        plane, model=model, vary=setting.ranges, set=setting.changes, branches=branches, points=points, _setting=setting
    )
    again = read_back(other, tmp_path)
    assert len(list(branch_rows(again))) == 1 + sum(map(len, branches))
    again.plot(ax=Figure().subplots()).figure.draw_without_rendering()
