"""The papers' closed forms for R0 and a, against the engine at random parameter values."""

import numpy as np
import pytest

import continuation
from continuation import Model, r0

SEEDS = range(6)


class Drawn:
    """A catalogue model with every parameter drawn at random. Indexed parameters read as arrays."""

    def __init__(self, name, seed, groups=None, **fixed):
        random, definition = np.random.default_rng(seed), continuation.load(name).definition
        if groups:
            definition["groups"] = dict.fromkeys(definition["groups"], groups)
        for key in definition["parameters"]:
            base = key.partition("[")[0]
            shape = (groups,) * (key.count(",") + key.count("["))
            value = random.uniform(0.05, 0.45, shape) if base in FRACTIONS else random.uniform(0.3, 3, shape)
            value = fixed[base] + 0 * value if base in fixed else value
            definition["parameters"][key] = value
            setattr(self, base.replace("lambda", "lambda_"), value)
        self.model = Model(**definition)

    def at_threshold(self, name):
        """The critical point, with the parameter moved there, and its null vectors as arrays."""
        point = r0(self.model, vary=name).thresholds[0]
        setattr(self, name, point.value)
        return point, np.array(list(point.right_null_vector.values())), np.array(list(point.left_null_vector.values()))


FRACTIONS = ("p", "q", "gamma", "gamma1", "gamma2", "eps")


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def vaccinated_state(m):
    s = m.b * (m.d * (1 - m.p) + m.sigma) / (m.d * (m.d + m.theta + m.sigma))
    return s, m.d + m.gamma + m.epsilon


def staged(m):
    survival = np.cumprod([1, *(m.nu / (m.nu + m.d))[:-1]])
    return (m.beta * survival / (m.nu + m.d))[:-1].sum()


def extended(m):
    return (m.psi1 * m.beta1 + m.psi2 * m.beta2 + m.mu * m.beta3) / ((m.alpha + m.mu) * (m.psi1 + m.psi2 + m.mu))


def basic(m):
    return (m.mu * m.beta + m.psi * m.beta_v) / ((m.alpha + m.mu) * (m.mu + m.psi))


FORMULAS = {
    "treatment": lambda m: m.beta1 * m.nu / ((m.d + m.nu + m.r1) * (m.d + m.r2) - m.nu * (1 - m.q) * m.r2),
    "staged_progression": staged,
    "two_strain": lambda m: max(m.beta1 / (m.b + m.gamma1), m.beta2 / (m.b + m.gamma2)),
    "vector_host": lambda m: np.sqrt(m.beta_s * m.beta_m / (m.c * (m.b + m.gamma))),
    "core_group": basic,
    "core_group_population": basic,
    "extended_core_group": extended,
    "extended_core_group_population": extended,
    "n_group_separable": lambda m: (m.c**2 * m.beta * m.Lambda * m.v / (m.mu * (m.sigma + 1))).sum() / (m.c @ m.Lambda),
    "preferred_mixing": lambda m: radius(
        (np.diag(m.theta) + m.Lambda[:, None] * m.l / (m.r @ m.Lambda)) / (m.mu * (m.sigma + 1))
    ),
    "sir": lambda m: m.beta / (m.gamma + m.mu),
    "sirs": lambda m: m.beta / m.gamma,
    "seir": lambda m: m.beta * m.sigma / ((m.sigma + m.mu) * (m.gamma + m.mu)),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", FORMULAS)
def test_r0(name, seed):
    m = Drawn(name, seed, 2 + seed if "groups" in continuation.load(name).definition else None)
    analysis = r0(m.model)
    assert pytest.approx(FORMULAS[name](m), rel=1e-12) == analysis.R0
    assert analysis.warnings == []


@pytest.mark.parametrize("seed", SEEDS)
def test_r0_of_separable_vaccination_is_equation_8(seed):
    susceptibility, infectivity = np.random.default_rng(seed).uniform(1, 2, (2, 3))
    m = Drawn(
        "multigroup_vaccination", seed, 3, beta=np.outer(susceptibility, infectivity), k=1, Lambda=0, **{"lambda": 0}
    )
    s, leaving = vaccinated_state(m)
    assert pytest.approx((s * susceptibility * infectivity / leaving).sum(), rel=1e-12) == r0(m.model).R0


@pytest.mark.parametrize("seed", SEEDS)
def test_invasion_number_is_equation_18(seed):
    m = Drawn("two_strain", seed, beta2=6)
    one, two = m.beta1 / (m.b + m.gamma1), m.beta2 / (m.b + m.gamma2)
    analysis = r0(m.model)
    assert [strain.R0 for strain in analysis.strains] == pytest.approx([one, two])
    (invasion,) = (found for found in analysis.invasion_numbers if found.invader == ["I1"])
    assert invasion.number == pytest.approx(one / two + m.nu / (m.b + m.gamma1) * (1 - 1 / two), rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_of_the_treatment_model(seed):
    m = Drawn("treatment", seed)
    point, (_, w1, w2, w4), (_, v1, v2, _) = m.at_threshold("beta1")
    assert w2 / w1 == pytest.approx(m.nu / (m.d + m.r2))
    assert v2 / v1 == pytest.approx((m.d + m.nu + m.r1) / m.nu)
    assert w4 == pytest.approx((m.r1 * w1 + m.q * m.r2 * w2) / m.d)
    reinfection = m.beta3 * w1 * w2 * (v2 - v1)
    assert point.a == pytest.approx(-m.beta1 * v1 * w2 * (w1 + w2 + (1 - m.beta2 / m.beta1) * w4) + reinfection)
    assert point.a_by_flow["E -> I"] == pytest.approx(reinfection)
    assert sum(point.a_by_flow.values()) == pytest.approx(sum(point.a_by_state.values())) == point.a


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("constant", [True, False])
def test_a_of_the_vaccination_model_is_equations_35_and_36(seed, constant):
    m = Drawn("multigroup_vaccination", seed, 3, **({"lambda": 0, "Lambda": 0} if constant else {"beta": 0}))
    point, right, left = m.at_threshold("k")
    (s, leaving), w, v, sizes = vaccinated_state(m), right[3:6], left[3:6], m.b / m.d
    a0 = -(
        v * w**2 * leaving * (m.d * m.gamma + (m.d + m.sigma) * (m.d + m.epsilon)) / (m.b * (m.d * (1 - m.p) + m.sigma))
    ).sum()
    slopes = -m.k * (
        m.lambda_[:, :, None] * np.eye(3)[:, None] / sizes**2 + m.Lambda[:, :, None] * m.r / (m.r @ sizes) ** 2
    )
    assert point.a == pytest.approx(a0 - np.einsum("i,j,k,ijk", v * s, w, w * m.epsilon / m.d, slopes), rel=1e-10)
    assert point.direction == "forward" or not constant
    assert sum(point.a_by_group.values()) == pytest.approx(point.a)


def dushoff_sides(m, right, left):
    """Both sides of criterion 11, and the factor that turns their difference into h of equation 9."""
    count = len(m.sigma)
    cases, weights = right[count:], left[count:]
    sizes, deaths = m.Lambda / (m.mu * m.mortality), m.mu * m.mortality * (m.sigma + 1)
    factor = (deaths * weights * cases).sum()
    shrinking = (m.c * sizes / (m.c @ sizes) * cases / sizes * m.sigma).sum()
    return shrinking, (deaths * cases * weights / factor * cases / sizes * (m.sigma + 1)).sum(), factor


@pytest.mark.parametrize("seed", SEEDS)
def test_a_is_dushoffs_h(seed):
    m = Drawn("n_group_fatal", seed, 2 + seed)
    point, right, left = m.at_threshold("mu")
    shrinking, depletion, factor = dushoff_sides(m, right, left)
    assert point.a == pytest.approx(factor * (shrinking - depletion), rel=1e-10)


def test_dushoffs_example():
    m = Drawn("n_group_fatal", 0, 2, mortality=1, sigma=15, Lambda=1, c=1, l=np.array([[12, 1], [40, 6]]))
    point, right, left = m.at_threshold("mu")
    assert (point.value, point.direction) == (pytest.approx(0.5), "backward")
    assert 5 * right[2:] == pytest.approx([1, 4])
    assert left[2:] / (5 * 8) == pytest.approx(np.array([10, 1]) / 112)
    assert dushoff_sides(m, 5 * right, left / 5)[:2] == pytest.approx((75 / 4, 104 / 7))
    assert 5 * point.a / 8 == pytest.approx(75 / 4 - 104 / 7)
    assert "A case in I[core] does most to spread" in str(r0("n_group_fatal", vary="mu", time_limit=0))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_of_separable_transmission_is_criterion_16(seed):
    m = Drawn("n_group_separable", seed, 3)
    point = m.at_threshold("mu")[0]
    share, deaths = m.c * m.Lambda / (m.c @ m.Lambda), m.mu * (m.sigma + 1)
    cases, weights = share * m.v / deaths, m.c * m.beta / deaths
    excess = (share * m.c * m.v / deaths * m.sigma).sum() - (
        m.c * m.beta * cases * m.c * m.v / deaths * (m.sigma + 1)
    ).sum()
    assert point.a == pytest.approx(excess / (m.c @ m.Lambda / m.mu) / (weights @ cases) / cases.sum(), rel=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_over_b_is_the_slope_of_the_core_groups_branch(seed):
    """Equation 3.1.2 of Greenhalgh and Griffiths, at I = 0."""
    m = Drawn("core_group", seed, beta=9, beta_v=0.3)
    point, pool = m.at_threshold("psi")[0], m.alpha + m.mu - m.beta_v
    assert point.value == pytest.approx(m.mu * (m.beta - m.mu - m.alpha) / pool)
    slope = (m.beta - m.beta_v) * (m.alpha * (1 - m.gamma) * pool - m.mu * m.beta_v) / pool**2 - m.beta
    assert -point.a / point.b == pytest.approx(slope, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "vary", "tuned", "border", "backward_above", "fixed"),
    [
        ("two_group_fatal", "mu", "sigma", 26 / 9, True, {}),
        ("preferred_mixing", "mu", "eps", 1 / 98, False, {}),
        ("sis", "beta", "nu", 1, True, {}),
        (
            "extended_core_group", "psi1", "psi2", 0.0679432790, False,
            {"alpha": 4, "mu": 0.08, "beta2": 5.3, "gamma1": 0.06},
        ),
    ],
)  # fmt: skip
def test_where_the_direction_changes(name, vary, tuned, border, backward_above, fixed):
    below, above = (
        r0(name, vary=vary, set=fixed | {tuned: border * k}).thresholds[0].direction for k in (1 - 1e-6, 1 + 1e-6)
    )
    assert (below, above) == (("forward", "backward") if backward_above else ("backward", "forward"))


def test_the_three_splits_of_table_1_give_one_threshold():
    definition, incidence = continuation.load("treatment").definition, "(beta1*S + beta2*T)*I/N"
    splits = [{"E": incidence}, {"E": f"{incidence} + (1 - q)*r2*I"}, {"E": f"{incidence} + (1 - q)*r2*I", "I": "nu*E"}]
    analyses = [r0(Model(**definition, new_infections=split), vary="beta1") for split in splits]
    leaving, failure = 0.041 * 1.016, 0.1 * 0.005
    expected = [
        5 * 0.005 / (leaving - failure),
        (5 * 0.005 + failure) / leaving,
        np.sqrt((5 * 0.005 + failure) / leaving),
    ]
    assert [analysis.R0 for analysis in analyses] == pytest.approx(expected)
    assert [analysis.thresholds[0].value for analysis in analyses] == pytest.approx([8.2312] * 3, rel=1e-11)


def test_the_sign_of_a_is_the_way_the_traced_branch_leaves():
    random, seen = np.random.default_rng(1), set()
    jobs = [
        ("treatment", "beta1", "beta3", 4),
        ("core_group", "psi", "gamma", 0.9),
        ("n_group_fatal", "mu", "sigma", 6),
    ]
    for name, vary, tuned, most in jobs * 8:
        changes = {tuned: random.uniform(0, most)}
        point = r0(name, vary=vary, set=changes).thresholds[0]
        diagram = continuation.trace(name, {vary: (point.value / 2, point.value * 2)}, set=changes)
        (branch,) = (branch for branch in diagram.branches if "branch point" in branch.ends)
        along = branch.R0 if branch.ends[0] == "branch point" else branch.R0[::-1]
        assert (along[np.abs(along - 1) > 1e-9][0] < 1) == (point.a > 0)
        seen.add((name, point.direction))
    assert len(seen) == 6


def test_saturation_narrows_the_bistable_range():
    """Example 4.3 of van den Driessche and Watmough (2000): the fold is at 2 + m + 2 sqrt(1 + m)."""
    for m in (0, 3, 8):
        (fold,) = continuation.trace("sis_saturated", {"kappa": (1, 20)}, set={"m": m}).points
        assert fold.parameters["kappa"] == pytest.approx(2 + m + 2 * np.sqrt(1 + m), rel=1e-12)


def test_the_whole_population_model_has_the_papers_head_counts():
    branch = continuation.trace("core_group_population", {"psi": (0, 0.6)}).branches[-1]
    share = branch["I/C"]
    assert branch["I"] == pytest.approx(0.1 * 10_000 * share * (1 - 3 * share) / (0.2 - 0.3 * share), rel=1e-9)
