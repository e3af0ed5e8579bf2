"""Cycles against closed forms, published values and plain integration in time."""

import math

import numpy as np
import pytest
from cycle_helpers import SIGNED, codes, flow, monodromy, of_type, rotating, traced
from helpers import MODELS, from_equations
from matplotlib import pyplot
from scipy.integrate import quad

import continuation
from continuation.analysis.cycles.cycle_explorer import CycleExplorer
from continuation.curves.cycles import blocks
from continuation.curves.cycles.products import make_product, spectrum


def ecg_rates(psi1, mu=0.01, psi2=0.17):
    def rates(_, logs):
        S, E1, E2, I = state = np.exp(logs)
        gains = np.array([mu + 4.5 * 0.85 * I, psi1 * S + 4.5 * 0.11 * I, psi2 * S + 4.5 * 0.04 * I, 0.0])
        return gains / state - mu - [6 * I + psi1 + psi2, 2.5 * I, 5.5 * I, 4.5 - 6 * S - 2.5 * E1 - 5.5 * E2]

    return rates


@pytest.fixture(scope="module")
def ecg_cycles():
    return traced("extended_core_group", 0, 0.2, "psi1", [0.05])


def test_the_papers_open_question(ecg_cycles):
    (cycles,), (cycle,) = ecg_cycles.cycles, of_type(ecg_cycles, "AT")
    assert (cycles.ends, ecg_cycles.warnings) == (("Hopf point", "Hopf point"), [])
    assert [ecg_cycles.points[k].label for k in cycles.special[[0, -1]]] == ["H1", "H2"]
    assert ecg_cycles.summary.stable_cycles == [pytest.approx((0.0409945882, 0.0668146649))]
    assert cycles.stable[1:-1].all()

    # From far away, plain integration settles on the same cycle.
    rates = ecg_rates(0.05)
    settled = flow(rates, np.log([0.3, 0.3, 0.39, 0.01]), 6000).y[:, -1]
    turns = flow(rates, settled, 320, events=lambda time, logs: rates(time, logs)[3])
    assert cycle.stable
    assert cycle.period == pytest.approx(turns.t_events[0][2] - turns.t_events[0][0], rel=1e-8)
    assert sorted(np.exp(turns.y_events[0][:2, 3])) == pytest.approx([cycle.min["I"], cycle.max["I"]], rel=1e-5)
    multipliers = sorted(np.linalg.eigvals(monodromy(rates, settled, cycle.period)).real, reverse=True)
    assert cycle.multipliers == pytest.approx(multipliers, abs=1e-5)
    assert cycle.multipliers[2] == pytest.approx(math.exp(-0.01 * cycle.period), rel=1e-6)  # the total decays at mu


def test_the_error_falls_at_order_eight(monkeypatch):
    model = rotating("p - s", "1 + 0.9*x")  # at p = 1 the period is 2 pi/sqrt(1 - 0.81)
    errors = []
    for intervals in (8, 16, 32):
        monkeypatch.setattr(CycleExplorer, "intervals", intervals)
        (cycle,) = of_type(traced(model, -1, 1.1, at=[1]), "AT")
        errors.append(abs(cycle.period * math.sqrt(0.19) / math.tau - 1))
    assert 7 < math.log2(errors[0] / errors[2]) / 2 < 10
    assert errors[2] < 1e-9


def test_a_fold_of_cycles_and_their_multipliers():
    diagram = traced(rotating("p + s - s^2"), -1, 1, at=[-0.16, -1e-8, 1])
    assert [point.parameters["p"] for point in of_type(diagram, "LPC")] == pytest.approx([-0.25], rel=1e-9)
    assert diagram.summary.bistable == [pytest.approx((-0.25, 0), abs=1e-9)]
    sizes = [0.2, 0.8, 1e-8, 1 - 1e-8, (1 + 5**0.5) / 2]
    for cycle, s in zip(of_type(diagram, "AT"), sizes, strict=True):
        assert (cycle.max["x"], cycle.min["y"]) == pytest.approx((s**0.5, -(s**0.5)), rel=1e-5)
        assert np.log(abs(cycle.multipliers[1])) == pytest.approx(math.tau * 2 * s * (1 - 2 * s), rel=1e-5, abs=1e-8)
        assert cycle.stable is (s > 0.5)
    assert diagram.cycles[0].ends == ("Hopf point", "end of range")


def test_a_saddle_node_on_the_cycle():
    diagram = traced(rotating("p - s", "1 - y"), -1, 2, at=[0.999999])
    (end,), (cycle,) = of_type(diagram, "SNIC"), of_type(diagram, "AT")
    assert (end.parameters["p"], *end.state.values()) == pytest.approx((1, 0, 1), abs=1e-7)
    assert cycle.period == pytest.approx(math.tau * 1000, rel=1e-4)
    assert (diagram.cycles[0].ends[1], diagram.warnings) == ("saddle-node on the cycle", [])


def test_a_homoclinic_orbit():
    """The energy settles at p, and the saddle's energy is zero."""
    model = from_equations({"x": "y", "y": "x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - p)"})
    diagram = traced(model, -0.5, 0.1, at=[-0.01])
    (end,), (cycle,) = of_type(diagram, "HOM"), of_type(diagram, "AT")
    assert (end.parameters["p"], *end.state.values()) == pytest.approx((0, 0, 0), abs=1e-8)
    far, low, high = np.sort(np.roots([1 / 3, -1 / 2, 0, 0.01]))
    half = quad(lambda x: (2 / 3 * (x - far)) ** -0.5, low, high, weight="alg", wvar=(-0.5, -0.5))[0]
    assert cycle.period == pytest.approx(2 * half, rel=1e-8)
    assert diagram.cycles[0].ends == ("Hopf point", "homoclinic orbit")


def test_lorenzs_homoclinic_explosion():
    model = from_equations({"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8/3*z"})
    diagram = traced(model, 2, 26)
    assert [point.parameters["p"] for point in of_type(diagram, "HOM")] == pytest.approx([13.9265574] * 2, rel=1e-8)
    assert not any(branch.stable.any() for branch in diagram.cycles)
    assert codes(diagram) == {"no-attractor", "irregular"}


def test_the_matcont_manuals_circuit_and_its_doublings():
    diagram = traced(MODELS / "circuit.toml", -0.7, -0.55, "nu", doublings=1)
    published = {"PD": (-0.6146817, 9.256846), "NS": (-0.5957504, 8.8611), "LPC": (-0.5844928, 8.41187)}
    for kind, place in published.items():
        assert pytest.approx(place, rel=3e-6) in [
            (point.parameters["nu"], point.period) for point in of_type(diagram, kind)
        ]
    doubled = diagram.cycles[1]
    assert (doubled.doublings, doubled.ends[0], doubled.period[0]) == (1, "period doubling", pytest.approx(18.513692))
    assert codes(diagram) == {"doubling-cascade"}


def test_doubled_cycles_that_are_found_by_integration_lead_back_to_their_parents():
    model = from_equations({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - p)"})
    diagram = traced(model, 2, 4.1, at=[4])
    assert [branch.doublings for branch in diagram.cycles] == [0, 1, 2]
    assert [point.parameters["p"] for point in of_type(diagram, "PD")] == pytest.approx([2.832, 3.837], abs=1e-3)
    (cycle,) = (point for point in of_type(diagram, "AT") if point.stable)
    start = list(cycle.state.values())
    path = flow(
        lambda _, u: [-u[1] - u[2], u[0] + 0.2 * u[1], 0.2 + u[2] * (u[0] - 4)], start, cycle.period, dense_output=True
    )
    assert path.y[:, -1] == pytest.approx(start, abs=1e-4)
    assert np.abs(path.sol(cycle.period / 2) - start).max() > 0.1


def test_a_doubled_branch_that_joins_two_doublings_is_traced_once():
    diagram = traced(from_equations({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - 4 + p^2)"}), -1.4, 1.3)
    assert [branch.doublings for branch in diagram.cycles] == [0, 1, 2]
    for branch, doubling in zip(diagram.cycles[1:], (2.832, 3.837), strict=True):
        assert branch.ends == ("period doubling", "period doubling")
        assert 4 - branch.parameters[[0, -1], 0] ** 2 == pytest.approx(doubling, abs=1e-3)
        assert branch.parameters[0, 0] == pytest.approx(-branch.parameters[-1, 0], rel=1e-6)


def test_a_range_that_holds_no_hopf_point():
    diagram = traced("extended_core_group", 0.045, 0.05, "psi1", [0.05])
    assert [point.period for point in of_type(diagram, "AT")] == pytest.approx([149.0319278], rel=1e-8)
    assert (diagram.summary.stable_cycles, diagram.warnings) == ([(0.045, 0.05)], [])


def test_an_isola_of_cycles():
    """The cycles are (s - 2)^2 + p^2 = 1, and a slow spiral leads out to them."""
    diagram = traced(rotating("0.1*((s - 2)^2 + p^2 - 1)"), -1.7, 1.6)
    assert [branch.ends for branch in diagram.cycles] == [("closed loop", "closed loop")]
    assert [point.parameters["p"] for point in of_type(diagram, "LPC")] == pytest.approx([-1, 1], rel=1e-8)


def test_deep_troughs_stay_positive_and_accurate():
    diagram = traced("extended_core_group", 0.0012, 0.02, "mu", [0.0015])
    (cycle,), rates = of_type(diagram, "AT"), ecg_rates(0.05, 0.0015)
    assert 0 < cycle.min["I"] < 1e-12
    start = np.log(list(cycle.state.values()))
    path = flow(rates, start, cycle.period, events=lambda time, logs: rates(time, logs)[3])
    assert path.y[:, -1] == pytest.approx(start, abs=1e-4)
    assert np.exp(path.y_events[0][:, 3].min()) == pytest.approx(cycle.min["I"], rel=1e-4, abs=0)
    assert diagram.cycles[0]["I"].min() > 0


@pytest.mark.parametrize("slow", [0.08, 0.01])
def test_canards_are_passed_with_no_false_label(slow):
    diagram = traced(MODELS / "relaxation.toml", -2, 2, "J", [0], set={"a": slow})
    assert [point.type for point in diagram.points if point.type != "AT"] == ["LPC", "H", "H", "LPC"]
    assert (len(diagram.cycles), diagram.warnings) == (1, [])
    first, last = of_type(diagram, "LPC")
    assert (first.parameters["J"], first.period) == pytest.approx((-last.parameters["J"], last.period), rel=1e-5)
    (cycle,) = of_type(diagram, "AT")

    def rates(_, u):  # the last is the integral of the divergence, which is the multiplier's logarithm
        return [u[0] - u[0] ** 3 / 3 - u[1], slow * (u[0] - 0.8 * u[1]), 1 - u[0] ** 2 - 0.8 * slow]

    *end, divergence = flow(rates, [*cycle.state.values(), 0], cycle.period).y[:, -1]
    assert end == pytest.approx(list(cycle.state.values()), abs=1e-5)
    assert np.log(abs(cycle.multipliers[1])) == pytest.approx(divergence, rel=0.01)


def test_a_very_fast_state_does_not_spoil_the_multipliers():
    (cycle,) = of_type(traced(rotating("p - z", further={"z": "1e7*(s - z)"}), -1, 1, at=[0.1]), "AT")
    assert cycle.multipliers == pytest.approx([1, math.exp(-0.2 * math.tau), 0], abs=1e-5)


def test_a_conserved_total_and_a_bound():
    flows = {"S -> I": "p*S*I/N", "I -> R[1]": "5*I", "R[j] -> R[j+1]": "0.5*R[j]", "R[last] -> S": "0.5*R[last]"}
    states = {"S": "N", "I": 0, "R[k]": 0}
    model = continuation.Model(
        groups={"k": 5}, parameters={"p": 2, "N": 1e8}, states=states, flows=flows, infected=["I"]
    )
    diagram = traced(model, 1, 60, at=[7])
    (cycle,), (cycles,) = of_type(diagram, "AT"), diagram.cycles
    assert cycles["S + I + sum(R)"] == pytest.approx(1e8)
    course = continuation.simulate(model, cycle.period, set=cycle.state | {"p": 7})
    assert course.states[-1] == pytest.approx(course.states[0], rel=1e-5)
    assert (len(cycle.multipliers), cycle.R0) == (6, pytest.approx(1.4))

    (fenced,) = traced(rotating("p - s", bounds={"x": [-2, 0.5]}), -1, 1).cycles
    assert (fenced.ends[1], fenced.parameters[-1, 0]) == ("state bound", pytest.approx(0.25, rel=5e-3))


def test_endemic_cycles_end_where_infection_can_invade_a_disease_free_one():
    """Infection grows with x^2, which is 0 at rest and has the mean 2 on the cycles."""
    model = rotating("4 - s", further={"I": "I*(p + 0.1*x^2 - 1 - I)"}, infected=["I"], bounds=SIGNED)
    diagram = traced(model, 0.1, 2)
    assert any(branch.kind == "endemic" and branch.stable.any() for branch in diagram.cycles)
    (endemic,) = (branch for branch in diagram.cycles if branch.kind == "endemic")
    assert (endemic.parameters.min(), "branch point" in endemic.ends) == (pytest.approx(0.8, rel=1e-6), True)


def test_a_centre_is_said_to_be_undecided():
    assert traced(rotating("p"), -1, 1).warnings[0].startswith("A multiplier stays on the unit circle")


def test_cycles_are_stored_shown_and_drawn(cli, ecg_cycles):
    ecg_cycles.save("c.h5")
    assert continuation.read("c.h5") == ecg_cycles
    shown = cli("show c.h5 --json").json
    assert shown == cli("trace extended_core_group --vary psi1=0:0.2 --at psi1=0.05 --cycles --json").json
    assert shown["points"][-1]["multipliers"][0] == pytest.approx([1, 0], abs=1e-6)
    assert "Stable cycles exist for psi1 from 0.0409946 to 0.0668147" in cli("show c.h5").out
    assert cli("show c.h5 --csv").out.count(",cycles,") == len(ecg_cycles.cycles[0])

    def green(**options):
        return [line.get_xydata() for line in ecg_cycles.plot(**options).lines if line.get_color() == "#009E73"]

    assert [np.interp(0.05, *line.T) for line in green()] == pytest.approx([0.00014531, 0.01941249], rel=1e-3)
    assert [np.interp(0.05, *line.T) for line in green(y="period")] == pytest.approx([149.0319], rel=1e-4)
    (orbit,) = green(x="S", y="I")
    assert (orbit[0] == orbit[-1]).all()
    assert orbit[:, 1].max() == pytest.approx(0.01941249, rel=1e-2)
    pyplot.close("all")


@pytest.mark.parametrize(("n", "count"), [(1, 5), (3, 8), (2, 19)])
def test_the_block_solver_agrees_with_a_dense_one(n, count):
    random, span = np.random.default_rng(n), 4 * n
    system, size = blocks.make_block_system(count, 4, n), count * span + 2
    system.blocks[:], system.borders[:] = (random.normal(size=part.shape) for part in (system.blocks, system.borders))
    dense, vector = np.vstack([np.zeros((size - 2, size)), system.borders]), random.normal(size=size)
    for k, block in enumerate(np.concatenate(np.moveaxis(system.blocks.numbers, -1, 1))[:count]):
        columns = k * span + np.array([*range(n, span), *range(n), *range(span, span + n)])
        dense[k * span : (k + 1) * span, [*columns % (size - 2), -2, -1]] = block
    for group in range(len(system.blocks)):
        blocks.condense(system, group)
    blocks.join(system)
    blocks.factor_borders(system)
    blocks.solve(system, vector.copy())
    assert system.answer == pytest.approx(np.linalg.solve(dense, vector))


def test_a_products_eigenvalues_near_one_survive_huge_ones():
    random, product = np.random.default_rng(0), make_product(40, 4)
    frames = [random.normal(size=(4, 4)) for _ in range(40)]
    step = np.diag([math.exp(3), 0, 0, math.exp(-4)])
    step[1:3, 1:3] = 1.001 * np.array([[math.cos(0.02), -math.sin(0.02)], [math.sin(0.02), math.cos(0.02)]])
    product.factors[:] = [frames[(k + 1) % 40] @ step @ np.linalg.inv(frames[k]) for k in range(40)]
    logs, angles = np.zeros((2, 4))
    assert spectrum(product, logs, angles)
    assert logs == pytest.approx([120, 40 * math.log(1.001), 40 * math.log(1.001), -160], rel=1e-6)
    assert sorted(angles) == pytest.approx([-0.8, 0, 0, 0.8], abs=1e-8)


def test_stable_cycles_lower_r0_c():
    """Infection excites an oscillator, whose cycles then keep it going where no endemic equilibrium exists."""
    further = {"I": "I*(p - 1 - I + 3*s/(1 + s))"}
    model = rotating("I - 0.5 - s", further=further, infected=["I"], bounds=SIGNED)
    diagram = traced(model, 0.2, 2)
    # On the cycles I = 0.5 + s and p = 1.5 + s - 3 s/(1 + s), which is least at s = sqrt(3) - 1.
    assert diagram.summary.R0_c == pytest.approx(2 * math.sqrt(3) - 2.5, rel=1e-8)
    assert "Stable endemic cycles exist down to R0^c = 0.964102" in " ".join(str(diagram).split())


def test_a_cycles_extremes_and_its_state_are_those_between_the_nodes():
    """On the unit circle z follows cos(2 angle) with a lag, as the sum of x and y does cos(angle)."""
    diagram = traced(rotating("p - s", further={"z": "x^2 - y^2 - z"}), -1, 1, at=[1])
    (cycle,), (branch,) = of_type(diagram, "AT"), diagram.cycles
    assert list(cycle.max.values()) == pytest.approx([1, 1, 5**-0.5], rel=3e-7)
    assert list(cycle.state.values()) == pytest.approx([1, 0, 0.2], abs=1e-5)
    assert branch["x + y"][-1] == pytest.approx([-(2**0.5), 2**0.5], rel=1e-4)
    (orbit,) = (line.get_xydata() for line in diagram.plot(x="x", y="y").lines if line.get_color() == "#009E73")
    assert np.abs(np.hypot(*((orbit[1:] + orbit[:-1]) / 2).T) - 1).max() < 1e-4  # no chord cuts a corner
    pyplot.close("all")
