"""The doubts about a plane's cycles that come from its slices, its time courses and its map."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.cycle_plane.attractor_map import AttractorMap
from continuation.analysis.cycle_plane.attractor_names import Vocabulary
from continuation.analysis.cycle_plane.cycle_slice import CycleSlice
from continuation.analysis.cycle_plane.cycle_survey import CycleSurvey
from continuation.analysis.cycles.cycle_audit import CycleAudit, meaning_of
from continuation.analysis.cycles.cycle_events import is_invasion
from continuation.analysis.plane.plane_audit import in_the_plane, is_at_zero
from continuation.analysis.plane.regions import RegimeMap
from continuation.common.arrays import Floats
from continuation.common.errors import listing
from continuation.model.setting import Setting
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, Stretch
from continuation.results.regime_names import NOT_EXAMINED

_PLACES_SHOWN = 3


def audit_survey(survey: CycleSurvey, found: AttractorMap, regime_map: RegimeMap) -> Iterator[Doubt]:
    setting, slices = survey.request.setting, survey.slices
    if regime_map.conflict is not None:
        yield kinds.DISAGREEMENT.at(setting, regime_map.conflict)
    if share := regime_map.areas.get(NOT_EXAMINED):
        corners = np.vstack([polygon[0] for polygon in regime_map.rings[NOT_EXAMINED]])
        yield kinds.NOT_EXAMINED.over(_spanned(setting, corners), share=100 * share)
    longer = [one.line.parameters_at(cycle.parameter) for one in slices for cycle in one.explorer.too_long]
    if longer:
        yield kinds.LONGER_CYCLES.over(
            _spanned(setting, longer), place=_shown(setting, longer[:1]), turns=_longest_counted(found.words)
        )
    yield from _audit_courses(setting, slices, found)
    for one in slices:
        if not is_at_zero(setting, one.line):
            yield from (in_the_plane(setting, one.line, doubt) for doubt in one.doubts())
        for path in one.paths:
            for cycle, label in path.labels.items():
                if label == "BPC" and not is_invasion(cycle) and not cycle.unstable and cycle not in path.joins:
                    yield kinds.NO_CURVE.at(setting, one.line.parameters_at(cycle.parameter))


def _longest_counted(words: Vocabulary) -> str:
    unit = "year" if words.in_years else "period" if words.is_periodic else "turn"
    return f"one {unit}" if words.longest == 1 else f"up to {words.longest} {unit}s"


def _audit_courses(setting: Setting, slices: list[CycleSlice], found: AttractorMap) -> Iterator[Doubt]:
    """An irregular course agrees with a regime in which nothing is stable, and with no other."""
    irregular = []
    for one in slices:
        stretches = one.stretches(found.words)
        for fates in one.audit.fates:
            place = one.line.parameters_at(fates.value)
            is_named = any(own.attractors and own.low <= fates.value <= own.high for own in stretches)
            if fates.irregular and is_named:
                irregular.append((fates.irregular, place))
            forcing, period = one.problem.forcing, fates.lost_period
            is_too_long = period and forcing and round(period / forcing.period(fates.value)) > found.words.longest
            if period and (is_named or not is_too_long) and not one.has_stable_cycle(fates.value, period):
                yield kinds.CYCLE_NOT_FOLLOWED.over(setting.ranges, place=_shown(setting, [place]), period=period)
        if isinstance(one.audit, CycleAudit):
            for point in one.audit.missed_equilibria()[:1]:
                yield kinds.EQUILIBRIUM_MISSED.at(setting, np.append(point[:-1], one.line.parameters_at(point[-1])))
    if irregular:
        irregular.sort(key=lambda pair: -pair[0].e_folds)
        strongest, places = irregular[0][0], [place for _, place in irregular]
        exponent = f"{strongest.exponent:.2g}" + (" at the first" if len(places) > 1 else "")
        yield kinds.IRREGULAR.over(
            _spanned(setting, places), place=_shown(setting, places), exponent=exponent, meaning=meaning_of(strongest)
        )


def _spanned(setting: Setting, places: list[Floats] | Floats) -> Stretch:
    return {name: (own.min(), own.max()) for name, own in zip(setting.ranges, np.transpose(places), strict=True)}


def _shown(setting: Setting, places: list[Floats]) -> str:
    pairs = ["({:.4g}, {:.4g})".format(*place) for place in places]
    return f"({', '.join(setting.ranges)}) = {listing(pairs, _PLACES_SHOWN)}"
