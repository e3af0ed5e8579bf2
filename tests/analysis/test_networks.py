"""The sparse path, against the dense one, against closed forms, and against LAPACK."""

import numpy as np
import pytest
from scipy import linalg, optimize, sparse

import continuation
from continuation.analysis.networks.invasion import perron
from continuation.analysis.networks.spectrum import least_damped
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
    def switch():
        monkeypatch.setattr(size, "DENSE_UP_TO", 0)
        monkeypatch.setattr(size, "SPARSE_FROM", 1)

    return switch


@pytest.mark.parametrize(
    ("make", "vary", "at", "changes"),
    [
        (lambda: "patch_network", {"beta": (0, 0.025)}, 0.018, {"town": 12}),
        (lambda: "patch_network", {"beta": (0.014, 0.019)}, 0.018, {"town": 12}),  # no threshold, and no fold
        (lambda: "extended_core_group", {"psi1": (0, 0.2)}, 0.041, {}),
        (ring, {"beta": (0.5, 3)}, 2, {}),
        (ring, {"N": (0.3, 2)}, 1, {}),  # a conserved total that moves
    ],
)
def test_both_paths_give_the_same_diagram(make, vary, at, changes, always_sparse):
    dense = continuation.trace(make(), vary, at=dict.fromkeys(vary, at), set=changes)
    always_sparse()
    diagram = continuation.trace(make(), vary, at=dict.fromkeys(vary, at), set=changes)
    assert (diagram.warnings, "large model" in diagram.notes[0]) == ([], True)

    def ordered(points):
        kept = [point for point in points if point.details.get("feasible", True)]
        return sorted(kept, key=lambda point: (point.type, *point.parameters.values(), *point.state.values()))

    for ours, theirs in zip(ordered(diagram.points), ordered(dense.points), strict=True):
        assert (ours.type, ours.parameters) == (theirs.type, pytest.approx(theirs.parameters, rel=1e-9))
        assert (ours.R0, ours.state) == (pytest.approx(theirs.R0, rel=1e-9), pytest.approx(theirs.state, rel=1e-6))
        for name in theirs.details.keys() - {"invaders"}:
            value = theirs.details[name]
            assert ours.details[name] == (pytest.approx(value, rel=1e-6) if isinstance(value, float) else value)
    assert np.ravel(diagram.summary.bistable) == pytest.approx(np.ravel(dense.summary.bistable))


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


def test_a_second_strain_is_not_passed_over_in_silence(always_sparse):
    always_sparse()
    assert any("Several strains" in text for text in continuation.trace("two_strain", {"beta1": (0, 5)}).warnings)


@pytest.mark.parametrize("frequency", [1e-2, 1, 3e3])
@pytest.mark.parametrize("growth", [1e-5, -1e-5])
def test_a_pair_near_the_axis_is_found_however_far_from_the_origin(frequency, growth):
    random = np.random.default_rng(0)
    speeds = 10 ** random.uniform(-2, 2, 600)
    pairs = [(-0.05 * speed, speed) for speed in speeds[:300]] + [(growth * frequency, frequency)]
    blocks = [*([[a, b], [-b, a]] for a, b in pairs), *([[-speed]] for speed in speeds[300:])]
    matrix = sparse.block_diag([*map(sparse.coo_array, blocks)], format="csr")
    matrix += sparse.diags_array(0.01 * random.normal(size=900), offsets=2, shape=matrix.shape)  # not normal
    spectrum = least_damped(matrix, 6, [])
    assert spectrum.sure
    assert ((spectrum.margins > 0).sum(), spectrum.values[0].real) == (
        2 * (growth > 0),
        pytest.approx(growth * frequency, rel=1e-2),
    )
    assert abs(spectrum.values[0].imag) == pytest.approx(frequency)


@pytest.mark.parametrize("spread", [0, 1e-4, 0.5])
def test_r0_by_iteration_on_a_long_road(spread):
    gains = sparse.diags_array(1 + spread * np.random.default_rng(0).uniform(size=400))
    losses = sparse.diags_array([-0.3, 1.6, -0.3], offsets=[-1, 0, 1], shape=(400, 400))
    exact = linalg.eigvalsh(gains.toarray(), losses.toarray())[-1]
    assert perron(gains.tocsc(), losses.tocsc(), np.ones(400))[0] == pytest.approx(exact, rel=1e-12)
