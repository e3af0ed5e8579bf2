"""Proofs: what they establish, against closed forms; and that they can fail."""

import json
import math
import signal
import subprocess
import sys
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np
import proofs
import psutil
import pytest

import continuation
from continuation import InputError, Model, prove, trace
from continuation.analysis.diagram import branch_diagram
from continuation.cli.main import main

ECG = "extended_core_group", {"psi1": (0, 0.2)}
ENDLESS = "age_structured", {"beta": (0, 20)}  # sixteen forces of infection


def equations(rates, **more):
    return Model(parameters={"p": 0.123} | more.pop("parameters", {}), states=dict.fromkeys(rates, -1), equations=rates)


def sis(incidence, **parameters):
    flows = {"S -> I": incidence, "I -> S": "I"}
    return Model(parameters={"p": 1.0} | parameters, states={"S": 1, "I": 0}, infected=["I"], flows=flows)


def proof_of(model, low, high, **options):
    return trace(model, {"p": (low, high)}, prove=True, **options).proof


def counts(proof):
    return [(stretch.equilibria, stretch.stable) for stretch in proof.stretches]


def assert_encloses(proof, *expected):
    """Each is a type and a value: a fraction, which must be inside, or a double, which may be a rounding off."""
    assert [point.type for point in proof.points] == [kind for kind, _ in expected]
    for point, (_, value) in zip(proof.points, expected, strict=True):
        low, high = map(Fraction, point.parameter)
        slack = abs(value) * 1e-15 if isinstance(value, float) else 0
        assert low - slack <= value <= high + slack and high - low <= 1e-15 * abs(value) + 1e-300


@pytest.fixture(scope="module")
def ecg():
    return trace(*ECG, at={"psi1": 0.05}, prove=True)


# What is proved


def test_a_backward_bifurcation():
    """van den Driessche and Watmough (2000): the fold is at 4 nu/(1 + nu)^2, where I = (nu - 1)/(2 nu)."""
    proof = trace("sis", {"beta": (0, 2)}, prove=True).proof
    assert (proof.status, proof.reason, proof.mended) == ("proved", None, False)
    assert_encloses(proof, ("LP", Fraction(5, 9)), ("BP", 1))
    assert [point.label for point in proof.points] == ["LP1", "BP1"]
    assert Fraction(proof.points[0].state["I"][0]) < Fraction(2, 5) < Fraction(proof.points[0].state["I"][1])
    assert [stretch[2:] for stretch in proof.stretches] == [(1, 0, 1), (3, 2, 2), (2, 1, 1)]


def test_the_report_says_what_was_proved(ecg):
    report = " ".join(str(ecg).split())
    assert "Proved by exact algebra: for 0 < psi1 < 0.2, the diagram has every equilibrium" in report
    assert "cycles are no part of the proof." in report


def test_numbers_are_taken_as_typed():
    """In doubles, 0.1 + 0.2 is not 0.3, and 1/(70*365) is no fraction."""
    assert_encloses(proof_of(equations({"x": "p - (0.1 + 0.2 - 0.3) - x^2"}), -1, 1), ("LP", 0))
    model = equations({"x": "p - (70*m - 1) - (70*365*k - 1) - x^2"}, parameters={"m": 1, "k": "1/(70*365)"})
    assert_encloses(proof_of(model, -1, 1, set={"m": "1/70"}), ("LP", 0))


@pytest.mark.parametrize(
    ("rates", "ends", "points", "stretches"),
    [
        ({"x": "1 - x^2 - p^2"}, (-2, 2), [("LP", -1), ("LP", 1)], [(0, 0), (2, 1), (0, 0)]),
        ({"x": "(x - 1)*(p - (x - 1)^2)"}, (-1, 2), [("BP", 0)], [(1, 1), (3, 2)]),
        ({"x": "1 - (p - 1)*x"}, (0, 2), [], [(1, 0), (1, 1)]),  # through infinity
        ({"x": "1 - (p - 1)^2*x"}, (0, 2), [], [(1, 1), (1, 1)]),  # there is none at p = 1
        ({"x": "1 - (p + 1)*x + x^2*y", "y": "p*x - x^2*y"}, (0.5, 3), [("H", 2)], [(1, 1), (1, 0)]),  # Brusselator
        ({"x": "y", "y": "x + p*y"}, (-1, 1), [], [(1, 0)]),  # a neutral saddle is no Hopf point
        ({"x": "p - x^2", "y": "p - 1 - y^2"}, (-1, 2), [("LP", 1), ("LP", 1)], [(0, 0), (4, 1)]),
        ({"x": "p - x^2"}, (0, 1), [], [(2, 1)]),  # the ends of the range are left out
    ],
)
def test_small_systems(rates, ends, points, stretches):
    proof = proof_of(equations(rates), *ends)
    assert proof.status == "proved"
    assert_encloses(proof, *points)
    assert counts(proof) == stretches


def test_boundary_equilibria_are_counted():
    """Rosenzweig and MacArthur: the predator invades at p = 1, and the Hopf point is at p = 3."""
    rates = {"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 1/2)"}
    proof = proof_of(Model(parameters={"p": 2}, states={"x": 1, "y": 1}, equations=rates), 0.5, 4)
    assert proof.status == "proved"
    assert_encloses(proof, ("BP", 1), ("H", 3))
    assert counts(proof) == [(2, 1), (3, 1), (3, 0)]


@pytest.mark.parametrize(("rate", "points"), [("y*(p - y)", [("BP", 0)]), ("p^2 + p - y", [])])
def test_negative_equilibria_are_left_out(rate, points):
    model = Model(parameters={"p": 0.5}, states={"x": 1, "y": 1}, equations={"x": "1 - x", "y": rate})
    proof = proof_of(model, -1, 1)
    assert proof.status == "proved" and ("with no negative state" in proof.statement) == bool(points)
    assert_encloses(proof, *points)


def test_a_rational_power():
    """p sqrt(I) (1 - I) = 1 folds at I = 1/3."""
    proof = proof_of(sis("p*S*I^1.5"), 0, 5)
    assert proof.status == "proved" and counts(proof) == [(1, 1), (3, 2)]
    assert_encloses(proof, ("LP", 1.5 * math.sqrt(3)))


def test_a_root_of_a_sum():
    proof = proof_of(sis("p*S*I/sqrt(4 + I)"), 0, 5)
    assert proof.status == "proved"
    assert_encloses(proof, ("BP", 2))


def test_exponentials_of_parameters():
    varied, fixed = proof_of(sis("3*exp(-p/2)*S*I"), 0, 5), proof_of(sis("p*exp(-a)*S*I", a=1), 0, 5)
    assert varied.status == fixed.status == "proved"
    assert_encloses(varied, ("BP", 2 * math.log(3)))
    assert_encloses(fixed, ("BP", math.e))
    assert "rounded" in fixed.statement and "rounded" not in varied.statement


def test_a_capacity_is_split_into_cases():
    """Up to I = 0.1 the branch is p (1 - I) = 3. Beyond, p I (1 - I) = I + 0.2, which folds at 1.4 + sqrt(0.96)."""
    flows = {"S -> I": "p*S*I", "I -> S": "I + 2*min(I, 0.1)"}
    proof = proof_of(Model(parameters={"p": 1}, states={"S": 1, "I": 0}, infected=["I"], flows=flows), 0, 5)
    assert proof.status == "proved" and counts(proof) == [(1, 1), (3, 2), (4, 2), (2, 1)]
    assert_encloses(proof, ("LP", 1.4 + math.sqrt(0.96)), ("BP", 3))
    assert proof.stretches[-1].low == pytest.approx(10 / 3, rel=1e-15)


def test_a_growing_population_is_proved_in_proportions():
    flows = {"-> S": "0.3*(S + I)", "S -> I": "p*S*I/(S + I)", "S ->": "0.1*S", "I ->": "0.6*I", "I -> S": "I"}
    proof = proof_of(Model(parameters={"p": 1}, states={"S": 90, "I": 10}, infected=["I"], flows=flows), 0.6, 5)
    assert proof.status == "proved"
    assert_encloses(proof, ("BP", Fraction(18, 10)))  # births, recovery and the extra deaths


@pytest.mark.parametrize("seed", range(24))
def test_the_families_agree_with_their_exact_points(seed):
    trial = proofs.of_family(seed)
    assert trial.proof.status == "proved" and not trial.is_false


@pytest.mark.parametrize("seed", [1, 2, 3, 6, 7, 15, 20, 24])
def test_applied_models_have_their_threshold_by_hand(seed):
    trial = proofs.of_applied(seed)
    assert not trial.is_false and len(trial.proof.covers) == 3
    assert trial.proof.status == ("undecided" if trial.proof.leaves_out else "proved")


# What is left undecided


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (sis("p*S*I*exp(-I)"), "not rational: it has exp()"),
        (sis("p*exp(-p/9)*S*I"), "not rational in p"),
        (sis("2*S*I^p"), "an exponent is not constant"),
        (equations({"x": "p - delay(x, 0.1)"}), "delays"),
    ],
)
def test_what_is_not_algebraic_is_undecided(model, reason):
    diagram = trace(model, {"p": (1.1, 3)}, prove=True)
    assert diagram.proof.status == "undecided" and reason in diagram.proof.reason and not diagram.proof.covers
    assert diagram.branches == trace(model, {"p": (1.1, 3)}).branches


def test_a_closed_population_is_proved_apart_from_its_continuum():
    """The first cases count as susceptibles, so R0 = 0.8 p."""
    flows = {"S -> I": "p*S*I", "I -> R": "I"}
    proof = proof_of(
        Model(parameters={"p": 1}, states={"S": 0.7, "I": 0.1, "R": 0.2}, infected=["I"], flows=flows), 0, 3
    )
    assert proof.status == "undecided" and "continuum" in proof.reason
    assert [stretch[2:] for stretch in proof.stretches] == [(1, 0, 1), (1, 0, 0)]
    assert_encloses(proof, ("BP", Fraction(5, 4)))
    assert "in part: for 0 < p < 3, and apart from the disease-free states that are not drawn," in proof.statement


def test_a_degenerate_point_is_left_out():
    cusp = proof_of(equations({"x": "p - 1 - x^3"}), 0, 2)
    assert cusp.status == "undecided" and "except at 1," in cusp.statement and counts(cusp) == [(1, 1), (1, 1)]
    vertical = proof_of(sis("p*I*(S + I)"), 0, 2)
    assert vertical.status == "undecided" and "at p = 1 there is a continuum" in vertical.reason


@pytest.mark.parametrize("start", [0.5, 2])
def test_a_continuum_on_one_side_of_a_switch_is_not_overlooked(start):
    """Every x from 1 up is at rest."""
    model = Model(
        parameters={"p": 0.5}, states={"x": start}, equations={"x": "max(1 - x, 0)*(p - x)"}, nonnegative=True
    )
    proof = proof_of(model, 0.1, 0.9)
    assert proof.status == "undecided" and "continuum" in proof.reason


@pytest.mark.parametrize("rate", ["-(p - 1)^2 - x", "3 + (p - 1)^2 - x", "((x - 1)^2 + (p - 1)^2)*(2 - x)"])
def test_an_isolated_equilibrium_is_not_overlooked(rate):
    proof = proof_of(Model(parameters={"p": 0.5}, states={"x": 1}, equations={"x": rate}, bounds={"x": [0, 3]}), 0, 2)
    assert (proof.status, proof.reason) == (
        "undecided",
        "at p = 1 there is an isolated equilibrium, which no branch can show",
    )


def test_a_total_that_is_conserved_only_up_to_rounding():
    rates = {"S": "b*(S + I) - p*S*I + I - mu*S", "I": "p*S*I - I - mu*I"}
    tables = {"states": {"S": 1, "I": 0}, "infected": ["I"], "equations": rates}
    alike, rounded = (Model(parameters={"p": 1, "b": 1 / 70, "mu": mu}, **tables) for mu in (1 / 70, "1/70"))
    assert proof_of(alike, 0, 4, set={"b": 1 / 70}).status == "proved"
    assert "other totals than are conserved exactly" in proof_of(rounded, 0, 4).reason


def test_equilibria_can_be_proved_without_their_stability():
    """Lotka and Volterra's centre has eigenvalues on the axis throughout."""
    model = Model(parameters={"p": 1}, states={"x": 1, "y": 2}, equations={"x": "x*(p - y)", "y": "y*(x - 1)"})
    proof = proof_of(model, 0.5, 2)
    assert proof.status == "undecided" and proof.covers == ("equilibria", "folds and branch points")
    assert counts(proof) == [(2, None)] and "stability" not in proof.statement


def test_the_time_limit_leaves_the_diagram_whole():
    diagram = trace(*ENDLESS, prove=True, proof_time_limit=0.5)
    assert (diagram.proof.status, diagram.proof.reason) == ("undecided", "the time limit of 0.5 s passed")
    assert diagram.finished and diagram.branches == trace(*ENDLESS).branches


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_the_memory_limit():
    proof = trace(*ENDLESS, prove=True, proof_memory_limit=0.01).proof
    assert (proof.status, proof.reason) == ("undecided", "the memory limit of 0.01 GB was reached")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_an_interrupted_proof_leaves_the_diagram_whole():
    command = [sys.executable, "-m", "continuation", "trace", ENDLESS[0], "--vary", "beta=0:20", "--prove", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        provers = []
        while not provers and process.poll() is None:
            time.sleep(0.2)
            children = psutil.Process(process.pid).children()
            provers = [one for one in children if "limited_work" in " ".join(one.cmdline()) and one.cpu_times().user]
        process.send_signal(signal.SIGINT)
        printed = json.loads(process.communicate()[0])
    assert printed["proof"]["reason"] == "it was interrupted" and len(printed["branches"]) == 2
    assert not provers[0].is_running()


# What is refuted


def without_point(diagram, label):
    (index,) = [k for k, point in enumerate(diagram.points) if point.label == label]
    branches = [
        replace(one, special=np.where(one.special == index, -1, one.special - (one.special > index)))
        for one in diagram.branches
    ]
    return replace(diagram, points=diagram.points[:index] + diagram.points[index + 1 :], branches=branches)


def with_endemic(diagram, **columns):
    return replace(diagram, branches=[diagram.branches[0], replace(diagram.branches[1], **columns)])


def test_the_diagram_as_traced_is_proved(ecg):
    assert prove(ecg) == ecg.proof and ecg.proof.status == "proved"


@pytest.mark.parametrize("kept", [[0], [1], [0, 1, 1]])
def test_a_branch_removed_or_doubled_is_refuted(ecg, kept):
    proof = prove(replace(ecg, branches=[ecg.branches[k] for k in kept]))
    assert proof.status == "refuted" and "the number of equilibria is 2" in proof.reason


@pytest.mark.parametrize(("label", "words"), [("LP1", "fold"), ("H2", "Hopf point"), ("BP1", "branch point")])
def test_a_point_removed_is_refuted(ecg, label, words):
    proof = prove(without_point(ecg, label))
    assert proof.status == "refuted" and proof.reason.startswith(f"it lacks the {words}")
    assert [point.label for point in proof.points].count(None) == 1


def test_a_point_moved_or_miscalled_or_unlisted_is_refuted(ecg):
    first, *others = ecg.points
    moved = replace(first, parameters={"psi1": first.parameters["psi1"] * 1.00001})
    for wrong in (moved, replace(first, type="H"), replace(first, state=first.state | {"I": first.state["I"] * 1.01})):
        assert prove(replace(ecg, points=[wrong, *others])).status == "refuted"
    assert "is no Hopf point" in prove(replace(ecg, points=[*ecg.points, replace(first, type="H")])).reason
    listed = [replace(one, details={"stable": True}) if one.type == "AT" else one for one in ecg.points]
    assert "list of the equilibria" in prove(replace(ecg, points=listed)).reason


def test_a_stability_flipped_on_any_piece_is_refuted(ecg):
    branch = ecg.branches[1]
    pieces = np.cumsum(branch.special >= 0)
    for piece in set(pieces[1:-1].tolist()):
        flipped = (pieces == piece) & (branch.special < 0)
        unstable = np.where(flipped, branch.stable, branch.unstable)
        proof = prove(with_endemic(ecg, stable=branch.stable ^ flipped, unstable=unstable))
        assert proof.status == "refuted" and "wrong stability" in proof.reason


def test_a_branch_displaced_or_cut_short_is_refuted(ecg):
    branch = ecg.branches[1]
    assert "does not pass through" in prove(with_endemic(ecg, states=branch.states[:, ::-1])).reason
    kept = branch.parameters[:, 0] > 0.005
    columns = {name: getattr(branch, name)[kept] for name in ("parameters", "states", "unstable", "stable", "special")}
    for end in ("end of range", "infinity"):
        assert "ends or turns" in prove(with_endemic(ecg, **columns, ends=(end, end))).reason


@pytest.mark.parametrize("factor", [1.01, math.nan])
def test_one_false_row_is_refuted(ecg, factor):
    states = ecg.branches[1].states.copy()
    states[np.abs(ecg.branches[1].parameters[:, 0] - 0.003).argmin()] *= factor
    assert prove(with_endemic(ecg, states=states)).status == "refuted"


def test_a_diagram_stripped_of_its_points_is_refuted(ecg):
    assert prove(replace(ecg, points=[])).status == "refuted"


@pytest.fixture
def blind_search(monkeypatch):
    """The search finds no equilibrium with infection."""
    find = branch_diagram.find_seeds

    def healthy_seeds(problem, chosen):
        seeds = find(problem, chosen)
        return seeds._replace(points=seeds.points[seeds.points[:, 0] == 0])

    monkeypatch.setattr(branch_diagram, "find_seeds", healthy_seeds)


@pytest.mark.parametrize("cycles", [False, True])
def test_a_refutation_mends_the_diagram(blind_search, cycles):
    assert not trace("sis_detached", {"kappa": (0, 6)}).points
    diagram = trace("sis_detached", {"kappa": (0, 6)}, prove=True, cycles=cycles)
    assert diagram.proof.status == "proved" and diagram.proof.mended and not diagram.warnings
    assert [(point.type, point.parameters["kappa"]) for point in diagram.points] == [("LP", pytest.approx(4))]
    assert "The first tracing was refuted" in diagram.notes[-1]


def test_a_mended_diagram_has_each_branch_once():
    """On each face, one equilibrium for p > 0. Two of them come from infinity, where the search starts them anew."""
    rates = {"x": "x*(x^2 - p - 2*p*y^2)", "y": "y*(p*y^2 + x*y - 1)*2"}
    model = Model(parameters={"p": 0.7}, states={"x": 0.5, "y": 0.5}, equations=rates, nonnegative=True)
    diagram = trace(model, {"p": (-2.1, 3.1)}, prove=True)
    assert diagram.proof.status == "proved" and len(diagram.branches) == 4


def test_a_refutation_that_stands_is_a_warning(monkeypatch, capsys):
    special = branch_diagram.special_points
    monkeypatch.setattr(branch_diagram, "special_points", lambda findings: special(findings)[1:])
    assert main(["trace", "sis", "--vary", "beta=0:2", "--prove", "--json"]) == 1
    printed = json.loads(capsys.readouterr().out)
    assert printed["proof"]["status"] == "refuted" and not printed["finished"]
    assert "refuted" in [doubt["code"] for doubt in printed["doubts"]]


# Files, runs and bad input


def test_the_proof_is_stored(ecg, tmp_path):
    ecg.save(tmp_path / "ecg.h5")
    stored = continuation.read(tmp_path / "ecg.h5")
    assert stored.proof == ecg.proof and str(stored) == str(ecg)
    assert prove(stored).status == "proved"


def test_a_run_file_proves_each_job(tmp_path):
    run = {"model": "sis", "vary": {"beta": [0, 2]}, "prove": True, "keep": "points", "sweep": {"nu": [3, 5]}}
    batch = continuation.run(run, tmp_path / "out", workers=1, progress=False)
    assert batch.summary["proof"].tolist() == ["proved", "proved"] and "2 ok; 2 proved" in str(batch)
    assert_encloses(batch[0].proof, ("LP", Fraction(3, 4)), ("BP", 1))


def test_a_sweep_proves_each_job():
    batch = continuation.sweep("sis", {"beta": (0, 2)}, {"p": [2, 2.0001, -1e308]}, prove=True, workers=1)
    assert [batch[k].proof.status for k in range(3)] == ["proved", "undecided", "undecided"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prove": "yes"}, "prove: expected true or false"),
        ({"proof_time_limit": 5}, "no proof is asked for"),
        ({"prove": True, "proof_time_limit": 0}, "more than 0 seconds"),
        ({"prove": True, "proof_memory_limit": "lots"}, "not a finite number"),
        ({"prove": True, "vary": {"beta": (0, 2), "nu": (1, 2)}}, "a proof is along one parameter"),
    ],
)
def test_bad_input(options, message, tmp_path):
    options = {"model": "sis", "vary": {"beta": (0, 2)}} | options
    with pytest.raises(InputError, match=message):
        trace(**options)
    with pytest.raises(InputError, match=message):
        continuation.run(options, tmp_path / "out")


def test_a_proof_must_end_before_its_job(tmp_path):
    run = {"model": "sis", "vary": {"beta": [0, 2]}, "prove": True, "proof_time_limit": 400}
    with pytest.raises(InputError, match="at most half of time_limit"):
        continuation.run(run, tmp_path / "out")
