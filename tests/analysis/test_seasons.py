"""The diagrams of periodic models, against closed forms and plain integration."""

import math

import numpy as np
import pytest
from cycle_helpers import codes, of_type, values_of
from scipy.optimize import brentq
from season_helpers import SEASON, first_state, integrated, multipliers, row_of, seasonal_sir

import continuation


def said(diagram):
    return " ".join(str(diagram).split())


def test_a_forced_linear_equation():
    """x = (k cos t + sin t)/(1 + k^2)."""
    model = continuation.Model(parameters={"k": 1}, states={"x": 0}, equations={"x": "cos(t) - k*x"})
    diagram = continuation.trace(model, {"k": (0.5, 2)}, at={"k": 0.75})
    (branch,), (point,), k = diagram.cycles, diagram.points, diagram.cycles[0].parameters[:, 0]
    assert (branch.multiple, branch.stable.all(), diagram.branches, diagram.warnings) == (1, True, [], [])
    assert branch["x"][:, 1] == pytest.approx(1 / np.hypot(1, k), rel=1e-6)
    assert branch.samples("x")[:, 0] == pytest.approx(k / (1 + k**2), rel=1e-8)
    assert branch.mean("x*cos(t)") == pytest.approx(k / (1 + k**2) / 2, rel=1e-6)
    assert branch.multipliers[:, 0] == pytest.approx(np.exp(-math.tau * k), rel=1e-6)
    assert (point.period, point.peak_time) == pytest.approx((math.tau, math.atan(1 / 0.75)), rel=1e-4)


@pytest.fixture(scope="module")
def measles():
    return continuation.trace("seasonal_measles", {"delta": (0.04, 0.12)}, at={"delta": 0.1})


def measles_after(years, delta):
    def rates(t, x, _):
        S, E, I = x
        new = 1800 * (1 + delta * math.cos(math.tau * t)) * S * I
        return [0.02 - new - 0.02 * S, new - 35.862 * E, 35.842 * E - 100.02 * I]

    return lambda start: integrated(rates, start, [0, years])[-1]


def test_measles_doubles_and_has_a_detached_three_year_cycle(measles):
    kinds = [(point.type, point.multiple) for point in measles.points if point.type != "AT"]
    assert (kinds, measles.warnings) == ([("PD", 1), ("LPC", 3)], [])
    for point, critical in zip(measles.points, (-1, 1), strict=False):
        period_map, start = measles_after(point.multiple, point.parameters["delta"]), first_state(measles, point)
        assert period_map(start) == pytest.approx(start, rel=1e-7)
        assert multipliers(period_map, start)[0] == pytest.approx(critical, abs=1e-5)
    assert sorted(point.multiple for point in of_type(measles, "AT") if point.stable) == [2, 3]
    assert measles.summary.bistable == [pytest.approx((*values_of(measles, "LPC"), 0.12))]
    assert "Biennial and 3-year epidemics coexist for delta from 0.088227 to 0.12" in said(measles)


def test_a_seasonal_diagram_is_stored_and_drawn(measles, tmp_path):
    measles.save(tmp_path / "measles.h5")
    stored = continuation.read(tmp_path / "measles.h5")
    assert (stored, str(stored)) == (measles, str(measles))
    biennial = next(branch for branch in stored.cycles if branch.multiple == 2)
    for y, values in (
        ("I", biennial["I"][:, 1]),
        ("mean(I)", biennial.mean("I")),
        ("samples(I)", biennial.samples("I")),
    ):
        axes = stored.plot(y=y)
        ends = [line.get_ydata()[-1] for line in axes.lines if line.get_linestyle() == "-"]
        assert all(np.isclose(ends, value, rtol=1e-12, atol=0).any() for value in np.ravel(values[-1]))
        assert {"annual", "biennial", "3-year"} <= {text.get_text() for text in axes.get_legend().texts}
    assert stored.plot(x="time", y="I").get_xlim()[1] == pytest.approx(3, rel=0.05)
    with pytest.raises(continuation.InputError, match="changes within a period"):
        stored.plot(x="S", y="mean(I)")


@pytest.mark.parametrize(("nu", "direction"), [(0.5, "forward"), (5, "backward")])
def test_the_direction_of_the_threshold(nu, direction):
    """A small solution has the mean growth zero, and (nu - 1) I is what it adds to that."""
    model = continuation.Model(
        parameters={"b": 4, "d": 0.5, "nu": nu},
        states={"S": 1, "I": 0},
        infected=["I"],
        flows={"S -> I": f"b*{SEASON}*(I + nu*I^2)*S", "I -> S": "6*I"},
    )
    diagram = continuation.trace(model, {"b": (1, 10)})
    (threshold,) = of_type(diagram, "BP")
    assert (threshold.parameters["b"], threshold.b, threshold.R0) == pytest.approx((6, 1, 1), rel=1e-7)
    assert (diagram.summary.direction, diagram.warnings) == (direction, [])
    assert diagram.summary.R0_c == pytest.approx(min([6, *values_of(diagram, "LPC")]) / 6, rel=1e-9)
    assert len(of_type(diagram, "LPC")) == (direction == "backward")
    assert pytest.approx(diagram.cycles[1].parameters[:, 0] / 6, rel=1e-8) == diagram.cycles[1].R0


def test_troughs_of_1e_16_beside_the_threshold():
    model = seasonal_sir(
        parameters={"d": 0.9, "g": 100, "mu": 2}, states={"S": 1, "I": 0, "R": 0}, flows=WITH_RECOVERED
    )
    diagram = continuation.trace(model, {"b": (100, 104)}, at={"b": 103.5})
    assert (diagram.summary.direction, diagram.summary.critical_value) == ("forward", pytest.approx(102, rel=1e-9))
    (point,) = (point for point in of_type(diagram, "AT") if point.stable)
    assert point.min["I"] < 1e-14 < point.max["I"]
    assert point.mean["I"] == pytest.approx(2 * (1 - point.mean["S"]) / 102, rel=1e-6)  # births balance removals


WITH_RECOVERED = {"I ->": "mu*I", "I -> R": "g*I", "R ->": "mu*R"}


def test_a_parameter_that_moves_switches_past_each_other():
    model = seasonal_sir("b*if(mod(t - s, 1) < 0.4, 1.2, 0.9)*if(mod(t, 1) < 0.5, 1, 0.9)", {"s": 0.2, "b": 23})
    diagram = continuation.trace(model, {"s": (0, 1)}, at={"s": [0, 0.3, 0.6, 0.8]})
    stable = [point for point in of_type(diagram, "AT") if point.stable]
    assert ([point.parameters["s"] for point in stable], diagram.warnings) == ([0, 0.3, 0.6, 0.8], [])
    for point in stable:
        s, start = point.parameters["s"], first_state(diagram, point)

        def contact(t, s=s):
            return 23 * (1.2 if (t - s) % 1 < 0.4 else 0.9) * (1 if t < 0.5 else 0.9)

        def rates(_, x, middle, contact=contact):
            return [0.2 - contact(middle) * x[0] * x[1] - 0.2 * x[0], (contact(middle) * x[0] - 20.2) * x[1]]

        times = np.unique(np.round([0, 0.5, 1, s, (s + 0.4) % 1], 12))
        assert integrated(rates, start, times)[-1] == pytest.approx(start, rel=1e-7)
        mean = np.diff(times) @ [contact(middle) for middle in (times[:-1] + times[1:]) / 2]
        assert pytest.approx(mean / 20.2, rel=1e-8) == point.R0


def test_the_time_between_pulses_is_varied():
    model = seasonal_sir("b", {"T": 1}, pulses={"every": "T", "S ->": "0.1*S"})
    diagram = continuation.trace(model, {"T": (0.3, 1.3)})
    expected = brentq(lambda T: 30 * (1 - math.expm1(T / 5) / (2 * T * (0.1 + math.expm1(T / 5)))) - 20.2, 0.3, 1.3)
    (point,) = diagram.points
    assert (point.type, point.direction, diagram.warnings) == ("BP", "forward", [])
    assert (point.parameters["T"], point.period) == pytest.approx((expected, expected), rel=1e-9)
    assert "T is the period of the model, which changes with T" in said(diagram)


def test_a_pulse_with_a_limited_supply():
    """Before a pulse S is 1 - taken/(e^mu - 1), where `taken` is the supply, or else half of S."""
    model = seasonal_sir("b", {"supply": 0.03, "b": 15}, pulses={"every": 1, "S ->": "min(S/2, supply)"})
    (branch,) = continuation.trace(model, {"supply": (0.05, 0.3)}).cycles
    expected = np.maximum(1 - branch.parameters[:, 0] / math.expm1(0.2), 1 / (1 + 0.5 / math.expm1(0.2)))
    assert branch.ends == ("end of range", "end of range")
    assert branch.samples("S")[:, 0] == pytest.approx(expected, rel=1e-4)  # a kink is passed by 1e-5 before it counts


@pytest.mark.parametrize(
    ("text", "removal"),
    [
        ("min(I, 0.035)", lambda t, I: min(I, 0.035)),
        (
            "if(I > 0.035*(1 + sin(2*pi*t)/10), 0.5, 0)*I",
            lambda t, I: 0.5 * I * (0.035 + math.sin(math.tau * t) * 0.0035 < I),
        ),
    ],
    ids=["kink", "jump that moves"],
)
def test_orbits_that_cross_a_kink(text, removal):
    model = seasonal_sir(parameters={"d": 0.3, "mu": 2}, flows={"I ->": f"(g + mu)*I + {text}"})
    diagram = continuation.trace(model, {"b": (36.9, 37.1)}, at={"b": 37}, doublings=0)
    point = next(point for point in of_type(diagram, "AT") if point.max["I"] and point.multiple == 1)

    def rates(t, x, _):
        new = 37 * (1 + 0.3 * math.cos(math.tau * t)) * x[0] * x[1]
        return [2 - new - 2 * x[0], new - 22 * x[1] - removal(t, x[1])]

    start = first_state(diagram, point)
    assert point.min["I"] < 0.03 and point.max["I"] > 0.04
    assert integrated(rates, start, [0, 1])[-1] == pytest.approx(start, rel=1e-7)
    expected = multipliers(lambda x: integrated(rates, x, [0, 1])[-1], start)
    assert np.sort_complex(point.multipliers) == pytest.approx(np.sort_complex(expected), abs=1e-4)


def test_a_branch_goes_on_where_its_orbits_graze_a_kink():
    parameters = {"d": 0.18, "mu": 2.4}
    model = seasonal_sir(parameters=parameters, flows={"I ->": "(g + mu)*I + 13*min(I, 0.0013)"})
    diagram = continuation.trace(model, {"b": (25, 40)}, doublings=0)
    assert [branch.ends for branch in diagram.cycles[1:]] == [("branch point", "end of range")]
    assert (len(of_type(diagram, "LPC")), diagram.warnings) == (2, [])


def test_a_second_strain_invades_where_its_mean_growth_is_zero():
    flows = {"S -> J": "c*(1 + sin(2*pi*t)/2)*S*J", "J ->": "10*J"}
    model = seasonal_sir(parameters={"c": 12}, flows=flows, states={"S": 1, "I": 0, "J": 0}, infected=["I", "J"])
    diagram = continuation.trace(model, {"c": (12, 18)}, doublings=0)
    point = next(point for point in of_type(diagram, "BPC") if point.invaders == "J" and point.multiple == 1)
    branch, row = row_of(diagram, point)
    assert branch.mean("c*(1 + sin(2*pi*t)/2)*S")[row] == pytest.approx(10, rel=1e-7)
    assert point.invades == "above"


def test_a_given_period_of_two_years_makes_the_doubling_a_pitchfork():
    annual, given = (
        continuation.trace(seasonal_sir(parameters={"d": 0.3}, **more), {"b": (45, 60)}, doublings=1)
        for more in ({}, {"period": 2})
    )
    assert values_of(given, "BPC")[0] == pytest.approx(values_of(annual, "PD")[0], rel=1e-6)
    assert given.summary.no_stable_equilibrium == []


def test_a_hopf_point_becomes_a_torus_point():
    """The forced equation is apart from the oscillator, whose multipliers are exp(p +- 2i)."""
    equations = {"x": "x*(p - x^2 - y^2) - 2*y", "y": "y*(p - x^2 - y^2) + 2*x", "z": "cos(2*pi*t) - z"}
    model = continuation.Model(parameters={"p": 0}, states={"x": 0.1, "y": 0, "z": 0}, equations=equations)
    diagram = continuation.trace(model, {"p": (-1, 0.5)})
    (point,) = diagram.points
    assert (point.type, point.parameters["p"]) == ("NS", pytest.approx(0, abs=1e-8))
    assert np.abs(np.angle(point.multipliers[:2])) == pytest.approx([2, 2], rel=1e-7)
    assert {"irregular", "no-attractor"} <= set(codes(diagram))
    assert "as on a torus" in said(diagram)


def test_an_outbreak_in_a_closed_population_burns_out():
    flows = {"S -> I": f"b*{SEASON}*S*I", "I -> R": "20*I"}
    model = continuation.Model(
        parameters={"b": 30, "d": 0.2}, states={"S": 0.99, "I": 0.01, "R": 0}, infected=["I"], flows=flows
    )
    diagram = continuation.trace(model, {"b": (10, 40)})
    assert ([branch.kind for branch in diagram.cycles], diagram.warnings) == (["disease-free"], [])
    assert values_of(diagram, "BP") == pytest.approx([20], rel=1e-9)
    assert "but it burns out" in said(diagram)


def test_states_that_run_away_are_reported():
    model = continuation.Model(parameters={"k": 1}, states={"x": 0}, equations={"x": "k + cos(t)"})
    diagram = continuation.trace(model, {"k": (0.5, 2)})
    assert (codes(diagram), diagram.finished) == ({"nothing-periodic"}, False)


def test_the_orbit_diagram_of_a_pulsed_logistic_map(tmp_path):
    """Each pulse is x -> r x (1 - x), and nothing happens in between. So it has the doublings of May (1976)."""
    model = continuation.Model(
        parameters={"r": 3},
        states={"x": 0.3},
        equations={"x": "0*x"},
        bounds={"x": [0, 1]},
        pulses={"every": 1, "-> x": "r*x*(1 - x) - x"},
    )
    diagram = continuation.trace(model, {"r": (2.8, 3.7)}, orbit_diagram=True, doublings=1)
    assert values_of(diagram, "PD")[:2] == pytest.approx([3, 1 + math.sqrt(6)], rel=1e-9)
    x, r = diagram.orbit_diagram["x"], diagram.orbit_diagram.parameters
    assert x[:, 1:] == pytest.approx(r * x[:, :-1] * (1 - x[:, :-1]), rel=1e-9)
    assert diagram.orbit_diagram.mean[:, 0] == pytest.approx((r * x * (1 - x)).mean(axis=1), rel=1e-9)
    counts = np.array([len(np.unique(row.round(3))) for row in x])
    assert set(counts[(r[:, 0] > 3.1) & (r[:, 0] < 3.4)]) == {2} and counts[r[:, 0] > 3.6].max() > 25
    assert "which means chaos" in said(diagram)
    diagram.save(tmp_path / "map.h5")
    stored = continuation.read(tmp_path / "map.h5")
    assert stored == diagram
    assert any(len(line.get_ydata()) == x.size for line in stored.plot().lines)


def test_a_sweep_of_a_periodic_model():
    batch = continuation.sweep(seasonal_sir(), {"b": (15, 26)}, {"g": [18, 22]}, keep="points", workers=1)
    assert batch.summary["critical_value"] == pytest.approx([18.2, 22.2], rel=1e-9)
    assert (list(batch.summary["direction"]), list(batch.summary["oscillation"])) == (["forward"] * 2, [0, 0])
    assert "threshold, forward" in str(batch[1])


@pytest.mark.parametrize(
    ("contact", "options", "cause"),
    [
        ("b*if(t > 30, 0.5, 1)", {}, r'"S -> I": this changes with time and does not repeat.*--freeze'),
        ("b*exp(-t/10)", {}, "does not repeat"),
        ("b*(2 + cos(t) + cos(2*pi*t))", {}, "no common multiple"),
        ("b*floor(10*S)", {}, "floor, ceil or mod of a state"),
        ("floor(b)", {}, "floor, ceil or mod of the parameter that is varied"),
        (f"b*{SEASON}", {"prove": True}, "a proof is not supported for a model with time"),
        (f"b*{SEASON}*delay(S, 0.1)", {}, "a delay or a stay"),
        ("b", {"orbit_diagram": True}, "no seasons or pulses"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_its_cause(contact, options, cause):
    with pytest.raises(continuation.InputError, match=cause):
        continuation.trace(seasonal_sir(contact), **{"vary": {"b": (10, 40)}} | options)
