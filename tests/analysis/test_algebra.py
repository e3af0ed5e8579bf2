"""The exact algebra, against polynomials whose roots are known by construction, and against SymPy."""

import itertools
import math
import random

import pytest
import sympy
from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

from continuation.analysis.algebra.cases import Case, CaseSolver, Equation
from continuation.analysis.algebra.exact_points import real_points
from continuation.analysis.algebra.quotients import Quotient, determinant
from continuation.analysis.algebra.real_roots import real_roots
from continuation.analysis.algebra.signs import KnownSigns
from continuation.analysis.proof.hurwitz import has_imaginary_pair, hurwitz_determinant, roots_on_the_right

CONTEXT = fmpq_mpoly_ctx.get(("x", 9), "lex")
X, Y, Z, *_ = CONTEXT.gens()
T = fmpq_poly([0, 1])


def points(*equations, unknowns=2, positive=()):
    case = Case(frozenset(range(unknowns)), tuple(map(Equation, equations)), spare=tuple(range(3, 9)))
    return list(real_points(CaseSolver(KnownSigns(frozenset(positive))), case))


def solutions(*equations, unknowns=2, positive=()):
    found = points(*equations, unknowns=unknowns, positive=positive)
    return sorted(tuple(round(float(one.ball(x, 256)), 9) for x in (X, Y, Z)[:unknowns]) for one in found)


@pytest.mark.parametrize("seed", range(20))
def test_real_roots_are_isolated_at_every_scale(seed):
    rng = random.Random(seed)
    roots = {fmpq(rng.randint(-99, 99), rng.randint(1, 9)) * fmpq(10) ** rng.randint(-20, 20) for _ in range(5)}
    roots = sorted({*roots, *(root + fmpq(1, 10**40) for root in sorted(roots)[:2]), fmpq(0), fmpq(1)})
    polynomial = math.prod(((T - root) ** rng.randint(1, 2) for root in roots), start=(T - 1) ** 2 + fmpq(1, 10**30))
    found = real_roots(polynomial)
    assert len(found) == len(roots)
    for one, root in zip(found, roots, strict=True):
        one.narrow(300)
        assert one.low <= root <= one.high and (one.high - one.low) * 2**300 <= abs(root)
    assert len(real_roots(polynomial, fmpq(0), fmpq(1))) == sum(0 < root < 1 for root in roots)


def test_zero_is_told_from_tiny():
    (point,) = points(X**2 - 2, unknowns=1, positive=[0])
    assert point.sign(X**4 - 4) == 0
    assert point.sign(X**4 - 4 + fmpq(1, 10**400)) == 1
    assert point.sign(X**4 - 4 - X / 10**400) == -1


def test_a_pivot_that_vanishes_loses_no_solution():
    assert solutions((X - 1) * Y - (X**2 - 1), X**2 + Y**2 - 5) == [(-2, -1), (1, -2), (1, 2)]


def test_solutions_that_share_a_coordinate_are_told_apart():
    expected = [(round(a * 2**0.5, 9), round(b * 3**0.5, 9)) for a in (-1, 1) for b in (-1, 1)]
    assert solutions(X**2 - 2, Y**2 - 3) == expected
    assert solutions(X**2 - 2, Y**2 - 3, positive=[0, 1]) == expected[-1:]
    assert len(solutions(X**2 - 2, Y**2 - 2, Z**2 - 3, unknowns=3)) == 8


def test_a_singular_solution_counts_once():
    u, v = X**2 - 2, Y**2 - 3
    assert (
        len(solutions(u**2 + v**3, u**3 - 5 * v**2, positive=[0, 1])) == 2
    )  # u = v = 0; and u = 5^(3/5), v = -5^(2/5)


def test_an_equation_with_a_variable_of_its_own_waits_for_the_others():
    root = round(2**0.5, 9)
    assert solutions(X**2 + Y**2 - 5, X**2 * Y**2 - 4, Z**2 - X**2 * Y**3, unknowns=3, positive=[0, 1, 2]) == [
        (1, 2, pytest.approx(2 * root)),
        (2, 1, 2),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_have_the_solutions_of_a_groebner_basis(seed):
    rng, (x, y) = random.Random(seed), sympy.symbols("x y")
    tables = [{(i, j): rng.randint(-4, 4) for i in range(4) for j in range(4 - i)} for _ in range(2)]
    linear, last = sympy.groebner([sympy.Poly(table, x, y) for table in tables], x, y, order="lex").exprs
    (of_y,) = sympy.solve(linear, x)
    expected = sorted((float(of_y.subs(y, root.n(60))), float(root)) for root in set(sympy.real_roots(last)))
    found = solutions(*(sum(c * X**i * Y**j for (i, j), c in table.items()) for table in tables))
    assert list(itertools.chain(*found)) == pytest.approx(list(itertools.chain(*expected)), abs=1e-8)


def test_the_determinant_is_vandermondes():
    rows = [{power: Quotient.of(x**power, 1 + X) for power in range(3)} for x in (X, Y, Z)]
    found, expected = determinant(rows, X**0), Quotient.of((X - Y) * (Y - Z) * (X - Z), (1 + X) ** 3)
    assert not found - expected or not found + expected


def coefficients(polynomial):
    return [CONTEXT.constant(number) for number in polynomial.coeffs()]


@pytest.mark.parametrize("degree", range(2, 10))
def test_the_hurwitz_determinant_obeys_orlandos_formula(degree):
    roots = random.Random(degree).sample(range(1, 50), degree)
    found = hurwitz_determinant(coefficients(math.prod((T + root for root in roots), start=fmpq_poly([3]))))
    expected = 3 ** (degree - 1) * math.prod(a + b for a, b in itertools.combinations(roots, 2))
    assert found in (expected, -expected)


def test_routh_counts_the_unstable_roots():
    (anywhere,) = points(X - 1, unknowns=1)
    assert roots_on_the_right(anywhere, coefficients((T + 3) * (T**2 - T + 5) * (T - 7))) == 3
    assert roots_on_the_right(anywhere, coefficients((T + 3) * (T - 1) * (T - 2))) == 2  # the trace is zero
    assert has_imaginary_pair(anywhere, coefficients((T**2 + 4) * (T - 1) * (T + 5))) is True
    assert has_imaginary_pair(anywhere, coefficients((T**2 - 4) * (T - 1) * (T + 5))) is False
    assert has_imaginary_pair(anywhere, coefficients(T**2 * (T + 5))) is None
