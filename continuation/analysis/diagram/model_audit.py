"""Doubts about the model itself, which its diagram brings to light."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.threshold import assumptions
from continuation.common.errors import listing
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.candidates import lasting_faces
from continuation.curves.faces.problem import Problem
from continuation.model.population.proportions import growing_apart, why_not_in_proportions
from continuation.results.branches import Branch
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, Stretch


def audit_population(problem: Problem, all_faces: bool, whole: Stretch) -> Iterator[Doubt]:
    """Whether all the faces were searched, and whether the population can come to rest."""
    if not all_faces:
        yield kinds.UNSEARCHED.over(whole, count=problem.effort.most_faces)
    if cause := why_not_in_proportions(problem.setting):
        yield kinds.NOT_IN_PROPORTIONS.over(whole, cause=cause)
    if names := growing_apart(problem.setting):
        yield kinds.GROW_APART.over(whole, names=listing(names))
    if not all(face.defined for face in lasting_faces(problem)):
        yield kinds.GROUP_DIES_OUT.over(whole)


def audit_model(
    problem: Problem, all_faces: bool, paths: list[EquilibriumPath], branches: list[Branch]
) -> Iterator[Doubt]:
    """`all_faces` is whether every face was searched. The branches are made from the paths."""
    setting, system, whole = problem.setting, problem.setting.system, problem.setting.ranges
    yield from audit_population(problem, all_faces, whole)
    if not branches:
        # The check empties each state in turn, which takes a full matrix.
        if system.flows and not problem.is_large and (cause := assumptions.drained_while_empty(setting, problem.sizes)):
            yield kinds.PER_HEAD.over(whole, cause=cause)
        return

    if system.infected and all(np.isnan(branch.R0).all() for branch in branches):
        cause = assumptions.imported_infection(setting, problem.sizes) or "`continuation r0` gives the reason"
        if {branch.kind for branch in branches} == {"extinct"}:
            cause = "the population dies out even without infection"
        yield kinds.NO_R0.over(whole, cause=cause)
    may_jump = problem.disease_free is not None and len(problem.field.kinks)
    if may_jump and (cause := assumptions.jump_at_zero(setting, problem.sizes)):
        yield kinds.JUMP_AT_ZERO.over(whole, cause=cause)
    points = np.concatenate([path.points for path in paths])
    if cause := assumptions.reversed_flow(setting, points):
        yield kinds.REVERSED.over(whole, cause=cause)
