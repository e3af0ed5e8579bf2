"""Each coefficient on its own normal form, hidden by a nonlinear change of coordinates that is the identity at 0."""

import pytest
from helpers import expect, from_equations

import continuation

# u = x + y^2 and v = y + u^2 can be inverted exactly.
DEFINE = {"u": "x + y^2", "v": "y + u^2"}
EQUATIONS = {"y": "dv - 2*u*du", "x": "du - 2*y*(dv - 2*u*du)"}


def hidden(du, dv):
    return from_equations(EQUATIONS, define=DEFINE | {"du": du, "dv": dv}, bounds={"x": [-0.3, 0.3], "y": [-0.3, 0.3]})


@pytest.mark.parametrize("a", [-3, 0.7])
def test_fold(a):
    diagram = continuation.trace(hidden(f"p + {a}*u^2", "-2*v"), {"p": (-0.01, 0.02)})
    expect(diagram, ("LP", 0))
    assert diagram.points[0].coefficient == pytest.approx(a, rel=1e-9)


@pytest.mark.parametrize(("c", "criticality"), [(-0.4, "supercritical"), (2.5, "subcritical"), (0, "degenerate")])
def test_hopf(c, criticality):
    """With z = (u + iv)/sqrt(2) for an eigenvector of length one, l1 is 2c over the frequency."""
    model = hidden(f"p*u - 3*v + {c}*u*(u^2 + v^2)", f"3*u + p*v + {c}*v*(u^2 + v^2)")
    diagram = continuation.trace(model, {"p": (-1, 2)})
    expect(diagram, ("H", 0))
    point = diagram.points[0]
    assert (point.frequency, point.l1) == pytest.approx((3, 2 * c / 3), rel=1e-9, abs=1e-12)
    assert point.criticality == criticality


def test_threshold():
    point = continuation.trace("sis", {"beta": (0.7, 2)}).points[0]
    assert (point.a, point.b) == pytest.approx((4, 1))


def test_a_neutral_saddle_is_no_hopf_point():
    expect(continuation.trace(from_equations({"x": "p*x + y", "y": "x + p*y + 1"}), {"p": (-0.5, 0.5)}))
