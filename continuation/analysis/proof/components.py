"""The equilibria, divided into components that share no point: curves, single points, and continua."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from continuation.analysis.algebra.cases import Case, CaseSolver
from continuation.analysis.algebra.exact_points import BALL_BITS, ExactPoint, is_between, real_points
from continuation.analysis.algebra.quotients import Poly, Quotient, Variable, composed, divides, factors_of
from continuation.analysis.algebra.signs import Window
from continuation.analysis.proof.exact_model import SmoothPart


class Component:
    """Every variable is a rational function of a few unknowns, which obey one relation at most.

    A curve has one unknown, or two with a relation. Its points are the equilibria at which nothing in `nonzero`
    vanishes, each `positive` function is positive, and no `margin` is negative.
    """

    def __init__(self, part: SmoothPart, case: Case, values: dict[Variable, Quotient]) -> None:
        self.part, self.model, self.solver = part, part.model, CaseSolver(part.signs)
        self.unknowns, self.relation = sorted(case.unknowns), case.relation
        self.dimension = len(case.unknowns) - len(case.equations)
        self.values = values
        self.states = [composed(state, values) for state in self.model.states]
        self.parameter = composed(self.model.one.context().gen(part.parameter), values)

        region = [(one, composed(one.polynomial, values)) for one in part.region]
        self.positive = [value for variable, value in values.items() if variable in part.signs.positive and value]
        self.positive += [value for one, value in region if one.is_strict]
        self.margins = [value for one, value in region if not one.is_strict and not self.is_zero(value.numerator)]
        self.switches = [value for one, value in region if one.is_switch]
        divisors = [value.denominator for value in values.values()]
        self.nonzero = self.vanishing_factors([*case.nonzero, *divisors, *(one.numerator for one in self.positive)])
        edges = self.vanishing_factors(margin.numerator for margin in self.margins)
        self.edges = [one for one in edges if one not in self.nonzero]  # where a margin may be zero
        self.closure = Case(case.unknowns, case.equations, spare=case.spare)  # with none of those conditions

    def look_only_in(self, variable: Variable, window: Window) -> None:
        self.solver = CaseSolver(replace(self.part.signs, windows={variable: window}))

    def vanishing_factors(self, polynomials: Iterable[Poly]) -> list[Poly]:
        """The distinct factors of some polynomials, less those that are known never to be zero."""
        found: list[Poly] = []
        signs = self.part.signs
        for polynomial in polynomials:
            if polynomial.is_zero():
                found.append(polynomial)
            elif not signs.of(polynomial):
                found += [one for one in factors_of(polynomial) if one not in found and not signs.is_never_zero(one)]
        return found

    def is_zero(self, polynomial: Poly) -> bool:
        """Whether it vanishes on the whole component."""
        return polynomial.is_zero() or (self.relation is not None and divides(self.relation, polynomial))

    @property
    def is_plainly_empty(self) -> bool:
        sign = self.part.signs.of
        is_negative = any(sign(one.numerator) * sign(one.denominator) < 0 for one in (*self.positive, *self.margins))
        return is_negative or any(map(self.is_zero, self.nonzero))

    def slope(self, function: Poly | Quotient) -> Poly:
        """On a curve, a polynomial that is zero where the function is stationary, or the curve is not smooth."""
        if isinstance(function, Quotient):
            top, bottom = function.numerator, function.denominator
            return self.slope(top) * bottom - top * self.slope(bottom)
        if self.relation is None:
            return function.derivative(*self.unknowns)
        (u, v), relation = self.unknowns, self.relation
        return function.derivative(u) * relation.derivative(v) - function.derivative(v) * relation.derivative(u)

    def points_where(self, zero: Poly, nonzero: Iterable[Poly] = ()) -> list[ExactPoint]:
        """Its equilibria at which one polynomial vanishes, and some others do not."""
        points = real_points(self.solver, self.closure.requiring(zero))
        inside = [point for point in points if not self.is_outside(point)]
        return [one for one in inside if not any(map(one.is_zero, (*self.nonzero, *nonzero))) and self.admits(one)]

    def is_outside(self, point: ExactPoint) -> bool:
        """Whether balls show that a point, and all near it, is outside the range or the region. False says nothing."""
        low, high = self.part.signs.ranges[self.part.parameter]
        for bits in BALL_BITS:
            parameter = point.ball(self.parameter, bits)
            if parameter < low or parameter > high:
                return True
            if any(point.ball(one, bits) < 0 for one in (*self.positive, *self.margins)):
                return True
        return False

    def admits(self, point: ExactPoint) -> bool:
        """Whether a point at which nothing in `nonzero` vanishes is in the range and in the biological region."""
        return (
            all(point.sign(one) > 0 for one in self.positive)
            and all(point.sign(one) >= 0 for one in self.margins)
            and is_between(point, self.parameter, *self.part.signs.ranges[self.part.parameter])
        )


def components(part: SmoothPart) -> Iterator[Component]:
    """Some may prove to have no point in the biological region."""
    signs = part.signs
    on_all_faces = {key: total for key, total in part.model.totals.items() if total == part.healthy_totals.get(key)}
    for absent in replace(part.model, totals=on_all_faces).absences(signs):
        own = part.on_face(absent)
        face = own.model.face(absent)
        face = replace(face, unknowns=face.unknowns | {part.parameter})
        for case in CaseSolver(signs).cases(face):
            if (values := case.values()) is not None:
                is_lost = any(not values[variable] for variable in values.keys() & (signs.positive - absent))
                if not is_lost and not (component := Component(own, case, values)).is_plainly_empty:
                    yield component
