"""A whole diagram in two parameters, with its cycles: the stages, in order."""

from dataclasses import replace

import numpy as np

from continuation.analysis.cycle_plane.attractor_names import Vocabulary
from continuation.analysis.cycle_plane.curve_explorer import CurveExplorer, CurveScope
from continuation.analysis.cycle_plane.curve_results import CurveAssembler
from continuation.analysis.cycle_plane.cycle_survey import CycleSurvey
from continuation.analysis.cycle_plane.seasonal_plane import SeasonalR0Surface
from continuation.analysis.cycle_plane.starting_points import audit_starts, start_curves
from continuation.analysis.cycle_plane.survey_audit import audit_survey
from continuation.analysis.cycles.cycle_explorer import CycleScope
from continuation.analysis.plane.plane_diagram import PlaneOfEquilibria, chosen_lines, explore_plane
from continuation.analysis.plane.plane_results import regions_of
from continuation.analysis.plane.r0_surface import R0OfPlane
from continuation.analysis.plane.slices import request_on_line
from continuation.analysis.seasons.flow_checks import idle_pulses
from continuation.analysis.seasons.seasonal_diagram import from_averages
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats
from continuation.common.machine import progress_counter
from continuation.curves.critical.locus import Line
from continuation.curves.critical_cycles.levels import OFF_CENTRE, Levels
from continuation.curves.equilibria import starts
from continuation.model.forcing.forcing import axes_that_move_switches
from continuation.results.diagram import Diagram
from continuation.results.doubts import kinds
from continuation.results.periods import is_a_year

_SLICES_INSIDE = 4  # in each direction, besides the two along the box's edges
_WORK_OF_A_SLICE = 150_000  # intervals in all its steps together, after which it switches to no further branch
_OFF_ZERO = 1e-3  # of a range that ends at zero. With a rate that is all but zero, cycles may be all but neutral.


@np.errstate(all="ignore")
def trace_cycle_plane(request: TraceRequest) -> Diagram:
    """Trace the plane of the equilibria, if there are any; then slices with cycles, their curves, and the map."""
    assert request.doublings is not None
    with progress_counter("cycles", request.progress) as report:
        scope = CycleScope(np.zeros(0), request.doublings, report, 2**request.doublings, _WORK_OF_A_SLICE)
        if request.setting.system.depends_on_time:
            return _with_cycles(request, scope, _without_equilibria(request, scope), SeasonalR0Surface(request.setting))
        return _with_cycles(request, scope, *explore_plane(request))


def _with_cycles(
    request: TraceRequest, scope: CycleScope, equilibria: PlaneOfEquilibria, surface: R0OfPlane
) -> Diagram:
    setting, plane, lines = request.setting, equilibria.diagram, chosen_lines(request)
    moving = axes_that_move_switches(setting)
    by_axis = {axis: Levels(setting, axis, equilibria.sizes) for axis in moving or (0, 1)}
    levels = [by_axis[(moving or [axis])[0]] for axis in (0, 1)]
    explorer = CurveExplorer(levels, CurveScope(lines, int(scope.longest), plane, scope.report))

    survey, box = CycleSurvey(request, explorer, scope), levels[0].box
    for axis, level in _first_slices(box, lines):
        survey.add_first_slice(axis, level)
    start_curves(survey, plane)
    found = survey.draw_map(box, equilibria.boundaries, _vocabulary(levels[0], int(scope.longest)))

    regime_map, examples = found.drawn()
    whole = CurveAssembler(explorer, surface).added_to(plane)
    doubts = [
        *equilibria.doubts,
        *explorer.audit(),
        *audit_starts(survey, plane),
        *audit_survey(survey, found, regime_map),
    ]
    if setting.system.depends_on_time and not any(one.paths for one in survey.slices):
        doubts.append(kinds.NOTHING_PERIODIC.over(setting.ranges, place="any place in this plane"))
    regions = regions_of(regime_map, surface, examples)
    return replace(whole, regions=regions, R0_stands_for=surface.one_to_one)._with_doubts(doubts)


def _first_slices(box: Floats, lines: list[Line]) -> list[tuple[int, float]]:
    """The axis and the level of each: the chosen lines, and a grid."""
    grid = [_levels_of_slices(low, high) for low, high in box[::-1].tolist()]
    inside = [(1 - axis, min(max(value, grid[1 - axis][-2]), grid[1 - axis][-1])) for axis, value in lines]
    return list(dict.fromkeys(inside + [(axis, grid[axis][k]) for k in range(len(grid[0])) for axis in (0, 1)]))


def _levels_of_slices(low: float, high: float) -> list[float]:
    """The last two are along the edges."""
    *inside, first, last = starts.slices(low, high, _SLICES_INSIDE).tolist()
    margin = _OFF_ZERO * (high - low)
    return [*inside, first if low else margin, last if high else -margin]


def _without_equilibria(request: TraceRequest, scope: CycleScope) -> PlaneOfEquilibria:
    """That of a periodic model has only the notes and the states' sizes, which one slice gives."""
    low, high = list(request.setting.ranges.values())[1]
    explorer, blank, *_ = from_averages(
        request_on_line(request, 0, low + OFF_CENTRE * (high - low)), scope._replace(longest=1)
    )
    setting, notes = request.setting, blank.notes + idle_pulses(explorer.problem)
    diagram = replace(blank, vary=setting.ranges, set=setting.changes, notes=notes, _setting=setting)
    return PlaneOfEquilibria(diagram, [], [], explorer.problem.sizes)


def _vocabulary(levels: Levels, longest: int) -> Vocabulary:
    setting, forcing = levels.setting, levels.problem.forcing
    is_epidemic = bool(setting.system.infected)
    if forcing is None:
        return Vocabulary(is_epidemic, is_periodic=False, in_years=False, longest=longest)
    corners = [
        setting.values | dict(zip(setting.ranges, (x, y), strict=True)) for x in levels.box[0] for y in levels.box[1]
    ]
    periods = [setting.system.evaluate([forcing.clock.period], values).item() for values in corners]
    return Vocabulary(is_epidemic, True, in_years=is_epidemic and is_a_year(periods), longest=longest)
