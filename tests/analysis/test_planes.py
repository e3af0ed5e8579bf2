"""Two parameters. The reference points are in test_reference.py."""

import mpmath
import numpy as np
import pytest
import shapely
from helpers import MODELS, from_equations
from matplotlib.figure import Figure

import continuation
from continuation import InputError, Model, trace

BOX = {"p": (-0.01, 0.02), "q": (-0.02, 0.01)}


@pytest.fixture(scope="module")
def plane():
    return trace("extended_core_group", {"psi1": (0, 0.2), "psi2": (0, 0.3)})


def hidden(*rates):
    """A normal form in u1, u2, ..., seen through u1 = x1 + xn^2 and u_k = x_k + u_(k-1)^2/2."""
    n = len(rates)
    define = {"u1": f"x1 + x{n}^2", **{f"u{k}": f"x{k} + u{k - 1}^2/2" for k in range(2, n + 1)}}
    define |= {f"f{k}": rate for k, rate in enumerate(rates, 1)}
    equations = {f"x{k}": f"f{k} - u{k - 1}*f{k - 1}" for k in range(2, n + 1)}
    equations["x1"] = f"f1 - 2*x{n}*({equations[f'x{n}']})"
    return from_equations(
        dict(sorted(equations.items())), {"q": 0}, define=define, bounds=dict.fromkeys(equations, (-0.25, 0.25))
    )


def the_point(model, kind):
    (point,) = trace(model, BOX).points
    assert (point.type, *point.parameters.values()) == (kind, pytest.approx(0, abs=1e-12), pytest.approx(0, abs=1e-12))
    return point


def test_cusp():
    assert the_point(hidden("p + q*u1 - 1.7*u1^3", "-u2"), "CP").c == pytest.approx(-1.7)


def test_bogdanov_takens():
    point = the_point(hidden("u2", "p + q*u1 + 0.6*u1^2 - 1.3*u1*u2"), "BT")
    assert (point.a, point.b) == pytest.approx((0.6, -1.3))


def test_bautin():
    """An eigenvector of length one makes |z|^2 half of u1^2 + u2^2. The twist changes nothing."""
    size = "(u1^2 + u2^2)"
    growth, turning = f"(p + q*{size} - 0.8*{size}^2)", f"(2 + 3*{size})"
    point = the_point(hidden(f"{growth}*u1 - {turning}*u2", f"{turning}*u1 + {growth}*u2"), "GH")
    assert (point.frequency, point.l2) == pytest.approx((2, 4 * -0.8 / 2))


def test_zero_hopf():
    model = hidden("p + 1.5*u1^2 - 0.4*(u2^2 + u3^2)", "(q + 0.9*u1)*u2 - 2*u3", "2*u2 + (q + 0.9*u1)*u3")
    point = the_point(model, "ZH")
    assert point.details == pytest.approx({"frequency": 2, "b": 1.5, "c": -0.8, "d": 0.9, "s": -1, "theta": 0.6})


def test_double_hopf():
    one, two = "(p - (u1^2 + u2^2) + 0.5*(u3^2 + u4^2))", "(q + 3*(u1^2 + u2^2) + 2*(u3^2 + u4^2))"
    point = the_point(hidden(f"{one}*u1 - 2.3*u2", f"2.3*u1 + {one}*u2", f"{two}*u3 - u4", f"u3 + {two}*u4"), "HH")
    expected = {"frequency": 2.3, "frequency2": 1, "p11": -2, "p12": 1, "p21": 6, "p22": 4, "theta": 0.25, "delta": -3}
    assert point.details == pytest.approx(expected)


def test_degenerate_threshold():
    """With u = S - 1 - I^2 decaying, I' = p I + q I^2 + (0.5 - 2) I^3 on the centre manifold."""
    rate = "I*(p + q*I + 0.5*(S - 1) - 2*I^2)"
    model = from_equations({"S": f"1 + I^2 - S + 2*I*{rate}", "I": rate}, {"q": 0}, bounds={"I": [0, 1], "S": [0, 2]})
    assert the_point(model, "DT").c == pytest.approx(-1.5)


def test_the_bautin_point_of_the_extended_core_group(plane):
    """In 40 digits, by Kuznetsov's formula: l1 changes sign here."""
    mp, point = mpmath.mp.clone(), next(point for point in plane.points if point.type == "GH")
    mp.dps = 40
    alpha, mu, g1, g2 = map(mp.mpf, ("4.5", "0.01", "0.11", "0.04"))

    def bend(u, v):
        infections = [beta * (u[k] * v[3] + u[3] * v[k]) for k, beta in enumerate((6, 2.5, 5.5))]
        return mp.matrix([*(-term for term in infections), sum(infections)])

    def linear(p, q):
        recovery = [alpha * (1 - g1 - g2), alpha * g1, alpha * g2]
        return mp.matrix(
            [
                [-p - q - mu, 0, 0, recovery[0]],
                [p, -mu, 0, recovery[1]],
                [q, 0, -mu, recovery[2]],
                [0, 0, 0, -alpha - mu],
            ]
        )

    def l1(q):
        def jacobian(x, p):
            return linear(p, q) + mp.matrix([list(bend(x, mp.eye(4)[:, k])) for k in range(4)]).T

        def equations(*unknowns):
            x, p, omega = mp.matrix(unknowns[:4]), *unknowns[4:]
            rates, singular = linear(p, q) * x + bend(x, x) / 2, mp.det(jacobian(x, p) - 1j * omega * mp.eye(4))
            return [rates[0] + mu, rates[1], rates[2], rates[3] / x[3], singular.real / omega**2, singular.imag / omega]

        *x, p, omega = mp.findroot(equations, [*point.state.values(), point.parameters["psi1"], point.frequency])
        matrix = jacobian(x, p)
        values, left, right = mp.eig(matrix, left=True)
        k = min(range(4), key=lambda k: abs(values[k] - 1j * omega))
        v, w = right[:, k], left[k, :] / (left[k, :] * right[:, k])[0]
        mean, overtone = (
            mp.lu_solve(matrix, bend(v, v.conjugate())),
            mp.lu_solve(2j * omega * mp.eye(4) - matrix, bend(v, v)),
        )
        return (w * (bend(v.conjugate(), overtone) - 2 * bend(v, mean)))[0].real

    assert l1(point.parameters["psi2"] * (1 - 1e-9)) > 0 > l1(point.parameters["psi2"] * (1 + 1e-9))


def test_a_hopf_curve_joins_its_bogdanov_takens_points_and_agrees_with_one_parameter(plane):
    assert [(branch.kind, sorted(branch.ends)) for branch in plane.branches] == [
        ("threshold", ["end of range"] * 2),
        ("fold", ["DT", "end of range"]),
        ("Hopf", ["BT", "BT"]),
    ]
    hopf = plane.branches[2]
    row = len(hopf) // 2
    line = trace("extended_core_group", {"psi1": (0, 0.2)}, set={"psi2": hopf["psi2"][row]})
    (point,) = (p for p in line.points if p.parameters["psi1"] == pytest.approx(hopf["psi1"][row], rel=1e-9))
    assert (hopf.details["l1"][row], hopf.details["frequency"][row]) == pytest.approx((point.l1, point.frequency))


def test_figure_3a_of_van_den_driessche_and_watmough():
    diagram = trace("sis", {"beta": (0.2, 2), "nu": (0, 10)})
    threshold, fold = diagram.branches
    assert fold["R0"] == pytest.approx(fold["4*nu/(1 + nu)^2"], rel=1e-9)
    assert threshold.details["a"] == pytest.approx(threshold["nu - 1"], abs=1e-9)
    bistable = 9 - 4 * (np.log(11 / 2) + 1 / 11 - 1 / 2)  # the integral of 1 - 4 nu/(1 + nu)^2 from 1 to 10
    areas = {"disease-free only": 8 - bistable, "one endemic state": 10, "disease-free and endemic": bistable}
    assert {region.regime: 18 * region.area for region in diagram.regions} == pytest.approx(areas, rel=1e-3)
    assert "It is forward up to DT1, then backward" in " ".join(str(diagram).split())


def test_the_map_agrees_with_the_roots_of_the_papers_cubic(plane):
    """Section 4 of Greenhalgh and Griffiths gives the endemic states; NumPy gives their stability."""
    shapes = {
        r.regime: shapely.union_all([shapely.Polygon(p[0][:, :2], [h[:, :2] for h in p[1:]]) for p in r.polygons])
        for r in plane.regions
    }
    alpha, mu, b1, b2, b3, g1, g2 = 4.5, 0.01, 2.5, 5.5, 6, 0.11, 0.04
    seen = set()
    for psi1, psi2 in np.random.default_rng(1).uniform(0, (0.08, 0.25), (1500, 2)):
        i = np.polynomial.Polynomial([0, 1])
        top, bottom = mu + alpha * (1 - g1 - g2) * i, b3 * i + psi1 + psi2 + mu
        e1, e2, d1, d2 = (
            psi1 * top + alpha * g1 * i * bottom,
            psi2 * top + alpha * g2 * i * bottom,
            b1 * i + mu,
            b2 * i + mu,
        )
        roots = (b3 * top * d1 * d2 + b1 * e1 * d2 + b2 * e2 * d1 - (alpha + mu) * bottom * d1 * d2).roots()
        stable = 0
        for x in (root.real for root in roots if root.imag == 0 and 0 < root.real < 1):
            s, one = top(x) / bottom(x), e1(x) / bottom(x) / d1(x)
            rows = [
                [-bottom(x), 0, alpha * (1 - g1 - g2) - b3 * s],
                [psi1, -d1(x), alpha * g1 - b1 * one],
                [(b3 - b2) * x, (b1 - b2) * x, -b2 * x],
            ]
            stable += np.linalg.eigvals(rows).real.max() < 0
        free = (psi1 * b1 + psi2 * b2 + mu * b3) < (alpha + mu) * (psi1 + psi2 + mu)
        name = (
            ["disease-free only", "disease-free and endemic"]
            if free
            else ["no stable equilibrium", "one endemic state", "two endemic states"]
        )[stable]
        assert shapes[name].distance(shapely.Point(psi1, psi2)) < 2e-5
        seen.add(name)
    assert len(seen) == 5


def test_a_plane_in_head_counts_with_a_conserved_total():
    flows = continuation.load("extended_core_group").definition["flows"]
    flows = {key: f"{rate}/N" if "beta" in rate else "mu*N" if key == "-> S" else rate for key, rate in flows.items()}
    definition = continuation.load("extended_core_group").definition | {
        "flows": flows,
        "define": {"N": "S + E1 + E2 + I"},
    }
    definition["states"]["S"] = 6e7
    counts, fractions = (
        trace(model, {"psi2": (0, 0.3), "psi1": (0, 0.2)}) for model in (Model(**definition), "extended_core_group")
    )
    assert [p.parameters for p in counts.points] == [pytest.approx(p.parameters, rel=1e-9) for p in fractions.points]
    assert counts.warnings == []


def test_a_closed_fold_curve():
    diagram = trace(from_equations({"x": "(0.2 - p^2 - q^2)*x - x^3 + p/10"}, {"q": 0}), {"p": (-1, 1), "q": (-1, 1)})
    assert [branch.ends for branch in diagram.branches] == [("closed loop", "closed loop")]
    assert sorted(point.parameters["q"] for point in diagram.points) == pytest.approx([-np.sqrt(0.2), np.sqrt(0.2)])


def test_a_boundary_that_is_no_curve_is_warned_of():
    diagram = trace(from_equations({"x": "p - q - abs(x)"}, {"q": 0}), {"p": (0, 1), "q": (0, 1)})
    assert any(warning.startswith("The map is rough around p = ") for warning in diagram.warnings)
    assert [region.area for region in diagram.regions] == pytest.approx([0.5, 0.5], abs=0.01)


def test_a_stored_plane_is_whole_and_can_be_drawn(plane, tmp_path, cli):
    plane.save(tmp_path / "plane.h5")
    assert continuation.read(tmp_path / "plane.h5") == plane
    for options in ("", "-x R0", "-x psi2 -y psi1 --logx --logy"):
        assert cli("plot plane.h5", options).status == 0
    assert "R0 cannot take the place of psi2" in cli("plot plane.h5 -x psi1 -y R0").err
    assert cli("show plane.h5 --csv").out.startswith(
        "branch,kind,psi1,psi2,S,E1,E2,I,R0,stable,unstable,point,a,frequency,l1"
    )


def test_with_r0_as_an_axis_the_threshold_is_upright(plane):
    axes = plane.plot(x="R0", ax=Figure().subplots())
    black = [line for line in axes.lines if line.get_color() == "#000000"]
    assert [line.get_linestyle() for line in black] == ["--", "-"]
    assert np.concatenate([line.get_xdata() for line in black]) == pytest.approx(1)


@pytest.mark.parametrize(("label", "kind"), [("LP1", "fold"), ("H2", "Hopf"), ("BP1", "threshold")])
def test_a_restart_from_a_stored_point_in_other_parameters(ecg, tmp_path, label, kind):
    ecg.save(tmp_path / "ecg.h5")
    diagram = continuation.restart(
        continuation.read(tmp_path / "ecg.h5"), label, {"mu": (0.005, 0.02), "alpha": (4.3, 4.7)}
    )
    lines = [shapely.LineString(branch.parameters / (0.015, 0.4)) for branch in diagram.branches if branch.kind == kind]
    assert min(line.distance(shapely.Point(0.01 / 0.015, 4.5 / 0.4)) for line in lines) < 1e-3


def test_a_restart_from_a_point_of_codimension_two():
    plane = trace(MODELS / "saturated_treatment.toml", {"alpha": (3, 9), "omega": (3, 10)})
    again = continuation.restart(plane, "BT1", {"beta": (0.009, 0.011), "gamma": (0.1, 0.14)})
    assert [p.parameters for p in again.points if p.type == "BT"] == [
        pytest.approx({"beta": 0.01, "gamma": 0.12}, rel=1e-9)
    ]
    with pytest.raises(InputError, match="outside"):
        continuation.restart(plane, "BT1", {"beta": (0.02, 0.03), "gamma": (0.1, 0.14)})


@pytest.mark.parametrize(
    ("kind", "equations"),
    [
        ("CP", {"x": "p + q*x - x^3"}),
        ("BT", {"x": "y", "y": "p + q*x + x^2 - x*y"}),
        ("GH", {"x": "(p + q*r - r^2)*x - y", "y": "x + (p + q*r - r^2)*y"}),
        ("ZH", {"u": "p + u^2 - r", "x": "(q + u)*x - y", "y": "x + (q + u)*y"}),
    ],
)
def test_a_bare_normal_form_in_which_most_terms_are_exactly_zero(kind, equations):
    diagram = trace(
        from_equations(equations, {"q": 0}, define={"r": "x^2 + y^2"} if "y" in equations else {}),
        {"p": (-1, 1), "q": (-1, 1)},
    )
    assert [(point.type, *point.parameters.values()) for point in diagram.points] == [(kind, 0, 0)]
    assert diagram.warnings == []
