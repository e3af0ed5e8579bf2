"""Taking the census: every equilibrium over the range, then the folds and branch points, then stability.

It runs in a process of its own, and hands back each stage as it is finished.
"""

from collections.abc import Iterator

from continuation.analysis.algebra.cases import OutOfReachError
from continuation.analysis.algebra.exact_points import Enclosure, ExactPoint
from continuation.analysis.algebra.real_roots import as_rational
from continuation.analysis.proof.census import Census, CensusTask, EnclosedPoint, Sample
from continuation.analysis.proof.components import Component, components
from continuation.analysis.proof.cuts import CurveCuts, Cut, cut_at
from continuation.analysis.proof.eigenvalue_tests import BRANCH_POINT, CORNER, FOLD, HOPF, EigenvalueTests
from continuation.analysis.proof.exact_model import ExactModel, SmoothPart
from continuation.analysis.proof.stretches import Sampler, outward, state_at, stretches_between
from continuation.common.errors import InputError
from continuation.results.proof import DISEASE_FREE, EVERYTHING, STABILITY, UNDRAWN, Bounds

CONTINUUM = "the equations leave a continuum of equilibria, or one cannot be ruled out"
VERTICAL = "a continuum of equilibria, or one cannot be ruled out"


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
        self.bifurcations: list[EnclosedPoint] = []
        self.at_cuts: list[EnclosedPoint] = []
        self.degenerate: list[tuple[Bounds, str]] = []
        self.tests: dict[Component, EigenvalueTests] = {}

        found = []
        for part in self.model.smooth_parts():
            self._refuse_limits(part)
            for component in components(part):
                if component.dimension > 1 and not self._is_disease_free(component):
                    raise OutOfReachError(CONTINUUM)
                found.append(component)
        self.leaves_out = None if task.origins is None else UNDRAWN
        if any(component.dimension > 1 for component in found):
            self.leaves_out = DISEASE_FREE
        self.sampler = Sampler([])
        self.touching: set[Component] = set()  # those that may have an equilibrium at a cut
        for component in found:
            if not (self.leaves_out == DISEASE_FREE and self._is_disease_free(component)):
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
            touches_region = bool(points)
        elif component.is_zero(component.slope(component.parameter)):
            for cut in CurveCuts(component).values_of_vertical_curve():
                self._leave_out(cut.enclosure, VERTICAL)
            return
        else:
            curve = CurveCuts(component)
            self.cuts += curve.all_cuts()
            touches_region = curve.touches_region
            edges = [*component.edges, component.slope(component.parameter)] if touches_region else []
            points = [point for edge in edges for point in component.points_where(edge)]
        self.sampler.components.append(component)
        self.at_cuts += [self._enclosed(None, component, point) for point in points]
        if touches_region:
            self.touching.add(component)

    def _leave_out(self, enclosure: Enclosure, what: str) -> None:
        self.cuts.append(Cut(enclosure, None))
        self.degenerate.append((self._of_parameter(enclosure), what))

    def _enclosed(self, kind: str | None, component: Component, point: ExactPoint) -> EnclosedPoint:
        return EnclosedPoint(kind, self._of_parameter(point.enclosure(component.parameter)), state_at(component, point))

    # The special points

    def find_folds_and_branch_points(self) -> None:
        """A component that has no equilibrium in any sample of the first census, nor at a cut, has none at all."""
        inhabited = self.sampler.inhabited | self.touching
        self.tests = {one: EigenvalueTests(one) for one in self.sampler.components if one in inhabited}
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
            self.bifurcations.append(self._enclosed(kind, component, point))
        if kind in (FOLD, BRANCH_POINT, HOPF, CORNER):
            self.cuts.append(Cut(enclosure, None))
        else:
            self._leave_out(enclosure, kind)

    # The stretches

    def census(self, covers: tuple[str, ...]) -> Census:
        scale, tests = self.model.scale, self.tests if STABILITY in covers else None
        stretches = stretches_between([*self.cuts, *(Cut((end, end), None) for end in self.model.range)])
        chosen = {value: scale.variable_at(as_rational(value))[0] for value in self.task.chosen}
        chosen = {key: at for key, at in chosen.items() if any(a.high < at < b.low for a, b, _ in stretches)}
        if tests is not None:
            stretches = self.sampler.joined(stretches, tests)
        clusters = [stretches[0].before, *(stretch.after for stretch in stretches)]
        return Census(
            covers=covers,
            cuts=[self._of_parameter((cluster.low, cluster.high)) for cluster in clusters],
            samples=[
                Sample(float(scale.parameter_at(at)[0]), self.sampler.certified(at, tests)) for *_, at in stretches
            ],
            at_chosen=[Sample(value, self.sampler.certified(at, tests)) for value, at in chosen.items()],
            bifurcations=sorted(self.bifurcations, key=lambda one: one.parameter),
            at_cuts=self.at_cuts,
            degenerate=sorted(self.degenerate),
            leaves_out=self.leaves_out,
            has_rounded=self.model.graph.has_rounded,
        )

    def _of_parameter(self, enclosure: Enclosure) -> Bounds:
        low, high = map(self.model.scale.parameter_at, enclosure)
        return outward((low[0], high[1]))
