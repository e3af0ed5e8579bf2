"""Taking the census: every equilibrium over the range, then the folds and branch points, then stability.

It runs in a process of its own, and hands back each stage as it is finished.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from continuation.analysis.algebra.cases import OutOfReachError
from continuation.analysis.algebra.exact_points import Enclosure, ExactPoint, is_between
from continuation.analysis.algebra.quotients import cleared, multivariate
from continuation.analysis.algebra.real_roots import Rational, Univariate, real_roots
from continuation.analysis.proof.census import Bifurcation, Census, CensusTask, CertifiedEquilibrium, Sample
from continuation.analysis.proof.components import Component, components
from continuation.analysis.proof.cuts import CurveCuts, Cut, cut_at
from continuation.analysis.proof.eigenvalue_tests import BRANCH_POINT, CORNER, FOLD, HOPF, EigenvalueTests
from continuation.analysis.proof.exact_model import ExactModel, SmoothPart
from continuation.common.errors import InputError
from continuation.results.proof import EVERYTHING, STABILITY, Bounds

CONTINUUM = "the equations leave a continuum of equilibria, or one cannot be ruled out"
VERTICAL = "a continuum of equilibria, or one cannot be ruled out"
_SAMPLE_SHARE = fmpq(4142135, 10**7)  # of a stretch: near its middle, but at no round value

_Equilibria = list[tuple[Component, ExactPoint]]


class _Cluster(NamedTuple):
    """Cuts that double precision cannot tell apart."""

    low: Rational
    high: Rational
    members: list[Cut]


def censuses(task: CensusTask) -> Iterator[Census | str]:
    """Each covers more than the last. If they end early, the reason follows."""
    try:
        taker = _CensusTaker(task)
        yield taker.census(EVERYTHING[:1])
        taker.find_folds_and_branch_points()
        yield taker.census(EVERYTHING[:2])
        taker.find_hopf_points()
        yield taker.census(EVERYTHING)
    except OutOfReachError as error:
        yield str(error)
    except InputError:  # the same model was built in double precision, so only exact zeros can be at fault
        yield "a rate has no value when its numbers are taken exactly"


class _CensusTaker:
    def __init__(self, task: CensusTask) -> None:
        self.task, self.model = task, ExactModel(task)
        self.cuts: list[Cut] = []
        self.bifurcations: list[Bifurcation] = []
        self.degenerate: list[tuple[Bounds, str]] = []
        self.tests: dict[Component, EigenvalueTests] = {}
        self._samples: dict[Rational, _Equilibria] = {}

        found = []
        for part in self.model.smooth_parts():
            self._refuse_limits(part)
            for component in components(part):
                if component.dimension > 1 and not self._is_disease_free(component):
                    raise OutOfReachError(CONTINUUM)
                found.append(component)
        self.endemic_only = any(component.dimension > 1 for component in found)
        self.components: list[Component] = []
        self.inhabited: set[Component] = set()  # those that may have an equilibrium in the biological region
        for component in found:
            if not (self.endemic_only and self._is_disease_free(component)):
                self._add(component)

    def _refuse_limits(self, part: SmoothPart) -> None:
        """Where a rate is 0/0 all along a branch, the diagram takes its limit. A proof knows no limits."""
        for absent in self.task.traced_absences:
            if any(divisor.subs(dict.fromkeys(absent, 0)).is_zero() for divisor in part.model.divisors):
                raise OutOfReachError("a rate is 0/0 all along a branch")

    def _is_disease_free(self, component: Component) -> bool:
        infected = self.model.infected
        return bool(infected) and not any(component.states[state] for state in infected)

    def _add(self, component: Component) -> None:
        if not component.dimension:
            points = component.points_where(component.model.one * 0)
            self.cuts += [cut_at(component, point) for point in points]
            is_inhabited = bool(points)
        elif component.is_zero(component.slope(component.parameter)):
            for cut in CurveCuts(component).values_of_vertical_curve():
                self._leave_out(cut.enclosure, VERTICAL)
            return
        else:
            curve = CurveCuts(component)
            self.cuts += curve.all_cuts()
            is_inhabited = curve.touches_region
        self.components.append(component)
        if is_inhabited:
            self.inhabited.add(component)

    def _leave_out(self, enclosure: Enclosure, what: str) -> None:
        self.cuts.append(Cut(enclosure, None))
        self.degenerate.append((self._of_parameter(enclosure), what))

    # The special points

    def find_folds_and_branch_points(self) -> None:
        self.tests = {one: EigenvalueTests(one) for one in self.components if one in self.inhabited}
        for component, tests in self.tests.items():
            for kind, point in (*tests.corners(), *tests.with_zero_eigenvalue()):
                self._record(kind, component, point)

    def find_hopf_points(self) -> None:
        for component, tests in self.tests.items():
            for kind, point in tests.with_imaginary_eigenvalues():
                self._record(kind, component, point)

    def _record(self, kind: str, component: Component, point: ExactPoint) -> None:
        enclosure = point.enclosure(component.parameter)
        if kind in (FOLD, BRANCH_POINT, HOPF):
            self.bifurcations.append(Bifurcation(kind, self._of_parameter(enclosure), _state_at(component, point)))
        if kind in (FOLD, BRANCH_POINT, HOPF, CORNER):
            self.cuts.append(Cut(enclosure, None))
        else:
            self._leave_out(enclosure, kind)

    # The stretches

    def census(self, covers: tuple[str, ...]) -> Census:
        with_stability, clusters = STABILITY in covers, self._clusters()
        values = [_between(left.high, right.low) for left, right in pairwise(clusters)]
        tallies = [self._tally(self._equilibria_at(value), with_stability) for value in values]
        kept = [
            k
            for k, cluster in enumerate(clusters)
            if k in (0, len(values))
            or not with_stability
            or tallies[k - 1] != tallies[k]
            or self._tally_at(cluster, with_stability) != tallies[k]
        ]
        chosen = {value: self.model.scale.variable_at(fmpq(*value.as_integer_ratio()))[0] for value in self.task.chosen}
        chosen = {key: at for key, at in chosen.items() if any(a.high < at < b.low for a, b in pairwise(clusters))}
        return Census(
            covers=covers,
            cuts=[self._of_parameter(clusters[k][:2]) for k in kept],
            samples=[self._sample(self._widest(clusters, values, *ends), with_stability) for ends in pairwise(kept)],
            at_chosen=[self._sample(at, with_stability)._replace(parameter=value) for value, at in chosen.items()],
            bifurcations=sorted(self.bifurcations, key=lambda one: one.parameter),
            degenerate=sorted(self.degenerate),
            endemic_only=self.endemic_only,
            has_rounded=self.model.graph.has_rounded,
        )

    @staticmethod
    def _widest(clusters: list[_Cluster], values: list[Rational], first: int, last: int) -> Rational:
        """Of the samples between two clusters, that which is furthest from its neighbours."""
        return values[max(range(first, last), key=lambda k: clusters[k + 1].low - clusters[k].high)]

    def _clusters(self) -> list[_Cluster]:
        clusters: list[_Cluster] = []
        ends = [Cut((end, end), None) for end in self.model.range]
        for cut in sorted(self.cuts + ends, key=lambda cut: cut.enclosure):
            low, high = (fmpq(*end.as_integer_ratio()) for end in _outward(cut.enclosure))
            if clusters and low <= clusters[-1].high:
                last = clusters.pop()
                clusters.append(_Cluster(last.low, max(last.high, high), [*last.members, cut]))
            else:
                clusters.append(_Cluster(low, high, [cut]))
        return clusters

    def _equilibria_where(self, polynomial: Univariate) -> _Equilibria:
        """All at which the parameter is a root of this."""
        found = []
        for component in self.components:
            spare = component.model.eigenvalue
            of_parameter = multivariate(polynomial, component.model.one.context().gen(spare))
            points = component.points_where(cleared(of_parameter, spare, component.parameter))
            found += [(component, point) for point in points]
        self.inhabited.update(component for component, _ in found)
        return found

    def _equilibria_at(self, value: Rational) -> _Equilibria:
        if value not in self._samples:
            self._samples[value] = self._equilibria_where(fmpq_poly([-value, 1]))
        return self._samples[value]

    def _tally(self, equilibria: _Equilibria, with_stability: bool) -> list[tuple[list[bool], int]]:
        """What is compared on the two sides of a cut: the states that each equilibrium has, and its stability."""
        return sorted(
            (
                [not point.is_zero(state.numerator) for state in component.states],
                self.tests[component].unstable(point) if with_stability else 0,
            )
            for component, point in equilibria
        )

    def _tally_at(self, cluster: _Cluster, with_stability: bool) -> list[tuple[list[bool], int]] | None:
        """At a cut itself. None if something is known to happen there, or if the cluster is of several values."""
        product = fmpq_poly([1])
        for cut in cluster.members:
            if cut.polynomial is None:
                return None
            product *= cut.polynomial()
        margin = (cluster.high - cluster.low + abs(cluster.low) + 1) / 2**200  # to close the open interval
        low, high = cluster.low - margin, cluster.high + margin
        own = [factor for factor, _ in product.factor()[1] for _ in real_roots(factor, low, high)]
        if len(own) != 1:
            return None
        there = [(one, at) for one, at in self._equilibria_where(own[0]) if is_between(at, one.parameter, low, high)]
        return self._tally(there, with_stability)

    def _sample(self, value: Rational, with_stability: bool) -> Sample:
        equilibria = [
            CertifiedEquilibrium(_state_at(one, point), self.tests[one].unstable(point) if with_stability else None)
            for one, point in self._equilibria_at(value)
        ]
        return Sample(float(self.model.scale.parameter_at(value)[0]), equilibria)

    def _of_parameter(self, enclosure: Enclosure) -> Bounds:
        low, high = map(self.model.scale.parameter_at, enclosure)
        return _outward((low[0], high[1]))


def _between(low: Rational, high: Rational) -> Rational:
    return low + _SAMPLE_SHARE * (high - low)


def _state_at(component: Component, point: ExactPoint) -> list[Bounds]:
    return [_outward(point.enclosure(state)) for state in component.states]


def _outward(enclosure: Enclosure) -> Bounds:
    """The nearest doubles that still enclose it."""

    def at_most(exact: Rational) -> float:
        double = int(exact.p) / int(exact.q)
        return double if fmpq(*double.as_integer_ratio()) <= exact else math.nextafter(double, -math.inf)

    return at_most(enclosure[0]), 0.0 - at_most(-enclosure[1])
