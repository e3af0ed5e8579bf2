"""Sweeps over arrays. The model `sis` has beta (1 + nu I)(1 - I) = 1, so a fold at beta = 4 nu / (1 + nu)^2."""

import numpy as np
import pandas as pd
import pytest
from families import FAMILIES, special_points
from helpers import sir

import continuation

VARY = {"beta": (0, 2)}


def test_the_columns_hold_the_closed_forms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nu = np.linspace(0.25, 9, 20)
    result = continuation.sweep("sis", VARY, {"nu": nu}, at={"beta": 1.5})
    assert result.summary["R0_c"] == pytest.approx(np.where(nu > 1, 4 * nu / (1 + nu) ** 2, 1), rel=1e-9)
    assert list(result.summary["direction"]) == ["backward" if value > 1 else "forward" for value in nu]

    folds = result.to_pandas("points").query("type == 'LP'")
    assert list(folds["job"]) == list(np.flatnonzero(nu > 1))
    assert list(folds["I"]) == pytest.approx(list((folds["nu"] - 1) / (2 * folds["nu"])), rel=1e-7)

    rows = result.columns("branches")
    endemic = rows["kind"] == "endemic"
    assert set(rows["job"][endemic]) == set(range(20))
    assert set(rows["branch"][endemic]) == {2}
    assert (rows["beta"] * (1 + rows["nu"] * rows["I"]) * (1 - rows["I"]))[endemic] == pytest.approx(1, rel=1e-9)
    above_the_fold = rows["I"] > np.maximum((rows["nu"] - 1) / (2 * rows["nu"]), 0) * (1 + 1e-7)
    assert (rows["stable"] == above_the_fold)[endemic].all()
    assert result.path is None
    assert not list(tmp_path.iterdir())


def test_arrays_are_paired_or_make_a_grid():
    gamma, mu = np.array([0.1, 0.2, 0.4]), np.array([0.01, 0.02, 0.03])
    paired = continuation.sweep(sir(), VARY, pd.DataFrame({"gamma": gamma, "mu": mu}))
    assert paired.summary["critical_value"] == pytest.approx(gamma + mu, rel=1e-9)
    grid = continuation.sweep(sir(), VARY, {"gamma": gamma[:, None], "mu": mu[:2], "N": 50}, keep="points")
    assert grid.summary["critical_value"].reshape(3, 2) == pytest.approx(gamma[:, None] + mu[:2], rel=1e-9)
    assert not len(grid.columns("branches")["job"])


def test_it_gives_what_trace_and_run_give_however_it_is_done(tmp_path, monkeypatch):
    nu = np.linspace(0.5, 5, 300).round(3).tolist()
    here = continuation.sweep("sis", VARY, {"nu": nu}, workers=1)
    assert [here[0], here[-1]] == [continuation.trace("sis", VARY, set={"nu": value}) for value in (0.5, 5)]

    stored = continuation.run({"model": "sis", "vary": VARY, "sweep": {"nu": nu}}, tmp_path / "run", progress=False)
    monkeypatch.setattr("continuation.batch.sweeping._WORTH_WORKERS", 0.0)  # so it starts here, and workers take over
    here.save(tmp_path / "saved.h5")
    stored.save(tmp_path / "copied.h5")
    others = [stored, continuation.sweep("sis", VARY, {"nu": nu})]
    for other in others + [continuation.Batch(tmp_path / name) for name in ("saved.h5", "copied.h5")]:
        for table in ("summary", "points", "branches"):
            pd.testing.assert_frame_equal(other.to_pandas(table), here.to_pandas(table), check_exact=True)


def test_a_job_that_fails_has_a_row_and_no_points():
    result = continuation.sweep(sir(), VARY, {"S": [1000, -1, 10]})
    assert [status.partition(":")[0] for status in result.summary["status"]] == ["ok", "failed", "ok"]
    points = result.columns("points")
    assert (list(points["job"]), list(points["S(0)"])) == ([0, 2], [1000, 10])
    assert points["S"] == pytest.approx([1000, 1000])


def test_cycles_have_a_table():
    """The normal form of a Hopf point has circles of radius sqrt(p), and of period 2 pi / w."""
    equations = {"x": "p*x - w*y - x*(x^2 + y^2)", "y": "w*x + p*y - y*(x^2 + y^2)"}
    model = continuation.Model(equations=equations, parameters={"p": 1, "w": 1}, states={"x": 0, "y": 0})
    cycles = continuation.sweep(model, {"p": (-1, 1)}, {"w": [1, 3]}, cycles=True).columns("cycles")
    assert set(cycles["w"]) == {1, 3}
    assert cycles["period"] == pytest.approx(2 * np.pi / cycles["w"], rel=1e-6)
    assert cycles["max(x)"] ** 2 == pytest.approx(cycles["p"], abs=1e-5)


def test_hopf_points_next_to_the_threshold_are_counted():
    """At these values the prevalence there is below 0.0005, which a first step of ordinary length passes over."""
    model, values = continuation.load("extended_core_group"), [0.05, 0.06, 0.08]
    points = continuation.sweep(model, {"psi1": (0, 0.2)}, {"psi2": values}).to_pandas("points")
    for job, psi2 in enumerate(values):
        exact = special_points(FAMILIES["extended core group"], model.parameters | {"psi2": psi2})
        own = points[points["job"] == job]
        assert "H" in list(own["type"])
        expected = [(kind, pytest.approx(place, rel=1e-9)) for kind, place, _ in exact]
        assert sorted(zip(own["type"], own["psi1"], strict=True)) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"over": [1, 2]}, "over must be a dictionary of arrays by name"),
        ({"over": {}}, "over must be a dictionary of arrays by name"),
        ({"over": {"gama": [1]}}, "over gama: .*did you mean 'gamma'"),
        ({"over": {"beta": [1]}}, "over beta: 'beta' is already varied"),
        ({"over": {"mu": [1]}, "set": {"mu": 2}}, "over mu: 'mu' is in `set` as well"),
        ({"over": {"mu": []}}, "over mu: it has no values"),
        ({"over": {"mu": [1, np.nan]}}, "over mu: entry 1: nan is not a finite number"),
        ({"over": {"mu": [0.1, None]}}, "over mu: entry 1: None is not a finite number"),
        ({"over": {"mu": [True]}}, "over mu: entry 0: True is not a finite number"),
        ({"over": {"mu": np.ma.masked_equal([1, 2], 2)}}, "over mu: some of its entries are masked"),
        ({"over": {"mu": [[1], [1, 2]]}}, "over mu: its rows differ in length"),
        ({"over": {"mu": [1, 2], "N": [1, 2, 3]}}, r"shapes do not fit \(mu has \(2,\), N has \(3,\)\)"),
        ({"over": {"mu": np.ones((4000, 1)), "N": np.ones(4000)}}, "16,000,000 jobs"),
        ({"over": {"S": [-1, -2]}}, "the initial value -1 is negative"),
        ({"keep": "few"}, "keep: 'few' is not known"),
        ({"workers": 0}, "workers: expected a whole number"),
        ({"vary": {}}, "vary takes one or two parameters"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(continuation.InputError, match=message):
        continuation.sweep(sir(), **{"vary": VARY, "over": {"mu": [0.01]}} | arguments)


@pytest.mark.parametrize(("table", "message"), [("cycles", "did not follow cycles"), ("rows", "expected")])
def test_a_table_that_is_not_there(table, message):
    with pytest.raises(continuation.InputError, match=message):
        continuation.sweep("sis", VARY, {"nu": 2}).columns(table)
