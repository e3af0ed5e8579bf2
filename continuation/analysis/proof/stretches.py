"""The stretches between the cuts, each with the equilibria of one sample."""

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from continuation.analysis.algebra.cases import OutOfReachError
from continuation.analysis.algebra.exact_points import Enclosure, ExactPoint, is_between
from continuation.analysis.algebra.quotients import cleared, multivariate
from continuation.analysis.algebra.real_roots import Rational, Univariate, as_rational, real_roots
from continuation.analysis.proof.census import CertifiedEquilibrium
from continuation.analysis.proof.components import Component
from continuation.analysis.proof.cuts import Cut
from continuation.analysis.proof.eigenvalue_tests import EigenvalueTests
from continuation.results.proof import Bounds

_SAMPLE_SHARE = fmpq(4142135, 10**7)  # of a stretch: near its middle, but at no round value
_HAIR = fmpq(1, 2**120)  # by which a closed interval is widened to an open one; too much only keeps a needless cut

Equilibria = list[tuple[Component, ExactPoint]]
_Tally = list[tuple[list[bool], int]]  # of each equilibrium: the states that it has, and its unstable eigenvalues


class Cluster(NamedTuple):
    """Cuts that double precision cannot tell apart. Its ends are doubles."""

    low: Rational
    high: Rational
    members: list[Cut]


class Stretch(NamedTuple):
    before: Cluster
    after: Cluster
    sample: Rational


def stretches_between(cuts: list[Cut]) -> list[Stretch]:
    clusters: list[Cluster] = []
    for cut in sorted(cuts, key=lambda cut: cut.enclosure):
        low, high = map(as_rational, outward(cut.enclosure))
        if clusters and low <= clusters[-1].high:
            last = clusters.pop()
            clusters.append(Cluster(last.low, max(last.high, high), [*last.members, cut]))
        else:
            clusters.append(Cluster(low, high, [cut]))
    return [Stretch(a, b, a.high + _SAMPLE_SHARE * (b.low - a.high)) for a, b in pairwise(clusters)]


class Sampler:
    def __init__(self, components: list[Component]) -> None:
        self.components = components
        self.inhabited: set[Component] = set()  # those on which it has found an equilibrium
        self._known: dict[Rational, Equilibria] = {}

    def at(self, value: Rational) -> Equilibria:
        if value not in self._known:
            self._known[value] = self._where(fmpq_poly([-value, 1]))
        return self._known[value]

    def _where(self, polynomial: Univariate) -> Equilibria:
        """All equilibria at which the parameter is a root of this."""
        found = []
        for component in self.components:
            spare = component.model.eigenvalue
            of_parameter = multivariate(polynomial, component.model.one.context().gen(spare))
            points = component.points_where(cleared(of_parameter, spare, component.parameter))
            found += [(component, point) for point in points]
        self.inhabited.update(component for component, _ in found)
        return found

    def certified(
        self, value: Rational, tests: Mapping[Component, EigenvalueTests] | None
    ) -> list[CertifiedEquilibrium]:
        """With the `tests`, each has its stability."""
        return [
            CertifiedEquilibrium(state_at(one, point), None if tests is None else tests[one].unstable(point))
            for one, point in self.at(value)
        ]

    def joined(self, stretches: list[Stretch], tests: Mapping[Component, EigenvalueTests]) -> list[Stretch]:
        """Without the cuts at which nothing happens. Of two stretches that are joined, the wider gives the sample."""

        def tally(equilibria: Equilibria) -> _Tally:
            return sorted(
                ([not point.is_zero(state.numerator) for state in one.states], tests[one].unstable(point))
                for one, point in equilibria
            )

        kept = stretches[:1]
        for stretch in stretches[1:]:
            last, beyond = kept[-1], tally(self.at(stretch.sample))
            is_idle = False
            if tally(self.at(last.sample)) == beyond and (there := self._at_cut(stretch.before)) is not None:
                with suppress(OutOfReachError):  # a cut may be at a neutral saddle, where Routh's table breaks down
                    is_idle = tally(there) == beyond
            if is_idle:
                wider = max(last, stretch, key=lambda one: one.after.low - one.before.high)
                kept[-1] = Stretch(last.before, stretch.after, wider.sample)
            else:
                kept.append(stretch)
        return kept

    def _at_cut(self, cluster: Cluster) -> Equilibria | None:
        """None if something is known to happen there, or if the cluster is of several values."""
        polynomials = [cut.polynomial for cut in cluster.members if cut.polynomial is not None]
        if len(polynomials) < len(cluster.members):
            return None
        product = math.prod((one() for one in polynomials), start=fmpq_poly([1]))
        low, high = cluster.low - _HAIR, cluster.high + _HAIR
        own = [factor for factor, _ in product.factor()[1] for _ in real_roots(factor, low, high)]
        if len(own) != 1:
            return None
        return [(one, point) for one, point in self._where(own[0]) if is_between(point, one.parameter, low, high)]


def state_at(component: Component, point: ExactPoint) -> list[Bounds]:
    return [outward(point.enclosure(state)) for state in component.states]


def outward(enclosure: Enclosure) -> Bounds:
    """The nearest doubles that still enclose it."""

    def at_most(exact: Rational) -> float:
        double = int(exact.p) / int(exact.q)
        return double if as_rational(double) <= exact else math.nextafter(double, -math.inf)

    return at_most(enclosure[0]), 0.0 - at_most(-enclosure[1])
