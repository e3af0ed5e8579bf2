"""The sparse path, against the dense one and against closed forms."""

import numpy as np
import pytest
from helpers import MODELS, expect
from scipy import optimize

import continuation
from continuation.analysis.diagram import branch_diagram
from continuation.curves.faces import face
from continuation.model import size


def ring():
    flows = {"S[i] -> I[i]": "beta*(1 + 0.2*sin(i*i))*S[i]*I[i]*(1 + 5*I[i])", "I[i] -> R[i]": "I[i]"}
    flows["R[i] -> S[i]"] = "0.05*R[i]"
    for x in "SIR":
        flows |= {
            f"{x}[{a}] -> {x}[{b}]": f"{x}[{a}]" for a, b in (("i", "i+1"), ("i", "i-1"), ("last", 1), (1, "last"))
        }
    states = {"S[g]": "N", "I[g]": 0, "R[g]": 0}
    parameters = {"beta": 1.5, "N": 1}
    return continuation.Model(groups={"g": 8}, parameters=parameters, states=states, flows=flows, infected=["I"])


@pytest.fixture
def always_sparse(monkeypatch):
    def switch(full_spectrum_up_to=0):
        monkeypatch.setattr(size, "DENSE_UP_TO", 0)
        monkeypatch.setattr(size, "SPARSE_FROM", 1)
        monkeypatch.setattr(face, "FULL_SPECTRUM_UP_TO", full_spectrum_up_to)

    return switch


@pytest.mark.parametrize(
    ("make", "vary", "at", "changes"),
    [
        (lambda: "patch_network", {"beta": (0, 0.025)}, 0.018, {"town": 12}),
        (lambda: "patch_network", {"beta": (0.014, 0.019)}, 0.018, {"town": 12}),  # no threshold, and no fold
        (lambda: "extended_core_group", {"psi1": (0, 0.2)}, 0.041, {}),
        (ring, {"beta": (0.5, 3)}, 2, {}),
        (ring, {"N": (0.3, 2)}, 1, {}),  # a conserved total that moves
        (lambda: "two_strain", {"beta1": (0, 5)}, 3, {}),
        (lambda: MODELS / "pitchfork.toml", {"p": (-1, 2)}, 1, {}),
    ],
)
def test_both_paths_give_the_same_diagram(make, vary, at, changes, always_sparse):
    dense = continuation.trace(make(), vary, at=dict.fromkeys(vary, at), set=changes)
    always_sparse()
    diagram = continuation.trace(make(), vary, at=dict.fromkeys(vary, at), set=changes)
    assert_alike(diagram, dense)
    assert np.ravel(diagram.summary.bistable) == pytest.approx(np.ravel(dense.summary.bistable))


def assert_alike(sparse_diagram, dense):
    def ordered(points):
        kept = [point for point in points if point.details.get("feasible", True)]
        return sorted(kept, key=lambda p: (p.type, *np.round([*p.parameters.values(), *p.state.values()], 7)))

    assert (sparse_diagram.warnings, "large model" in sparse_diagram.notes[0]) == ([], True)
    for ours, theirs in zip(ordered(sparse_diagram.points), ordered(dense.points), strict=True):
        assert (ours.type, ours.parameters) == (theirs.type, pytest.approx(theirs.parameters, rel=1e-9))
        assert (ours.R0 or 0, ours.state) == (pytest.approx(theirs.R0 or 0, rel=1e-9), pytest.approx(theirs.state))
        assert ours.details == pytest.approx(theirs.details)


def test_both_paths_give_the_same_plane(always_sparse):
    """Three towns and their city. The blocks of eight states are left to Arnoldi's method, and the others to QR."""
    arguments = {"vary": {"beta": (0.001, 0.02), "alpha": (0.01, 3)}, "set": {"town": 3}, "at": {"alpha": 2}}
    dense = continuation.trace("patch_network", **arguments)
    always_sparse(full_spectrum_up_to=4)
    plane = continuation.trace("patch_network", **arguments)
    assert [point.type for point in plane.points] == ["DT", "BT", "AT", "AT", "AT"]
    assert_alike(plane, dense)
    assert [(curve.kind, {*curve.ends}) for curve in plane.branches] == [(c.kind, {*c.ends}) for c in dense.branches]
    areas = {region.regime: region.area for region in dense.regions}
    assert {region.regime: region.area for region in plane.regions} == pytest.approx(areas, abs=1e-5)


@pytest.mark.parametrize(("middle", "gap", "slow"), [(0.52, 2e-3, 1), (0.31, 2e-4, 1), (0.77, 1e-3, 1e-4)])
def test_two_close_hopf_points_are_not_stepped_over(middle, gap, slow):
    """An oscillator that grows only between the two drives a chain of 300 states, which may be far slower than it."""
    growth = f"({gap / 2}^2 - (p - {middle})^2 - x^2 - y^2)"
    equations = {"x": f"{growth}*x - 5*y", "y": f"5*x + {growth}*y", "u[i]": f"{slow}*(1 + x - (1 + i/g)*u[i])"}
    states = {"x": 0, "y": 0, "u[g]": 1}
    model = continuation.Model(groups={"g": 300}, parameters={"p": 0.1}, states=states, equations=equations)
    diagram = continuation.trace(model, {"p": (0.05, 1)})
    assert "large model" in diagram.notes[0]
    expect(diagram, ("H", middle - gap / 2), ("H", middle + gap / 2))
    assert [point.frequency for point in diagram.points] == pytest.approx([5, 5])


def test_a_missing_endemic_state_is_counted(always_sparse, monkeypatch):
    """R0 is above one all along, so there is an endemic state. The search is made to find none."""
    find_seeds = branch_diagram.find_seeds

    def without_infection(problem, chosen):
        seeds = find_seeds(problem, chosen)
        return seeds._replace(points=seeds.points[(seeds.points[:, problem.setting.system.infected] == 0).all(axis=1)])

    monkeypatch.setattr(branch_diagram, "find_seeds", without_infection)
    monkeypatch.setattr(branch_diagram, "probe_unstable_stretches", lambda *_: branch_diagram.Evidence())
    always_sparse()
    assert [doubt.code for doubt in continuation.trace(ring(), {"beta": (2, 3)}).doubts] == ["endemic-state-missing"]


def test_more_unstable_eigenvalues_than_are_watched_are_warned_of():
    """The real parts of these oscillators' eigenvalues are p - 1, p - 2, and so on."""
    equations = {"x[i]": "(p - i)*x[i] - (3 + i)*y[i] + 1", "y[i]": "(3 + i)*x[i] + (p - i)*y[i]"}
    states = {"x[g]": 1, "y[g]": 1}
    model = continuation.Model(groups={"g": 130}, parameters={"p": 1}, states=states, equations=equations)
    diagram = continuation.trace(model, {"p": (0.5, 8.5)})
    expect(diagram, *[("H", p) for p in range(1, 7)], warnings=1)
    assert (diagram.doubts[0].code, diagram.doubts[0].stretch["p"]) == (
        "too-many-unstable",
        pytest.approx((6, 8.5), abs=0.1),
    )


def test_five_hundred_states_that_do_as_one_town(cli):
    """With I as the coordinate: S = (16 - removal I)/0.1 and beta = removal/S."""

    def beta(cases):
        removal = 0.42 + 6 / (2 + cases)
        return 0.1 * removal / (16 - removal * cases)

    fold = optimize.minimize_scalar(beta, (1, 5, 20), tol=1e-12).fun
    hopf = beta(optimize.brentq(lambda cases: 6 * cases / (2 + cases) ** 2 - 0.1 - beta(cases) * cases, 5, 20))
    result = cli("trace patch_network --vary beta=0:0.03 --set spread=0 --json -o n.h5 --plot n.png").json
    found = [(point["type"], point["parameters"]["beta"], point["R0"]) for point in result["points"]]
    expected = zip(("LP", "H", "BP"), (fold, hopf, beta(0)), strict=True)
    assert found == [(kind, pytest.approx(p, rel=1e-9), pytest.approx(p / beta(0), rel=1e-9)) for kind, p in expected]
    assert (result["warnings"], cli("show n.h5 --json").json) == ([], result)

    analysis = continuation.r0("patch_network", vary="beta", set={"spread": 0})
    assert (analysis.R0, analysis.thresholds[0].value) == pytest.approx((0.01 / beta(0), beta(0)), rel=1e-10)
    assert "The bifurcation is backward" in str(analysis)
    course = continuation.simulate("patch_network", 200, set={"spread": 0, "beta": 0.025, "I": 5, "Ic": 5 * 249})
    assert beta(course["I[7]"][-1]) == pytest.approx(0.025, rel=1e-4)
    assert "1,000 states or more" in cli("trace patch_network --vary beta=0:1 --set town=500 --cycles").err
