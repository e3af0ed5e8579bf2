"""What the prover is asked, and what it answers. Both pass between processes, so they are plain data."""

from typing import NamedTuple

from continuation.model.language.definition import Definition
from continuation.model.language.system import Population
from continuation.results.proof import Bounds


class CensusTask(NamedTuple):
    definition: Definition
    overrides: dict[str, float]  # the sizes of groups, and each value that differs from the model's own
    aside: tuple[str, ...]  # the counters
    populations: list[Population]  # those that are put in proportions
    origins: dict[int, int] | None  # in a closed population, the state that each infected state's first cases came from
    totals: int  # how many the diagram holds
    healthy_totals: int  # and how many without infection, in a closed population
    never_negative: bool  # whether equilibria with a negative state are left out, whatever the bounds
    parameter: str
    range: tuple[float, float]
    chosen: list[float]  # values of the parameter at which the diagram lists its equilibria
    traced_absences: set[tuple[int, ...]]  # the states that are zero all along each traced branch


class CertifiedEquilibrium(NamedTuple):
    state: list[Bounds]
    unstable: int | None  # the number of eigenvalues with a positive real part. None has a zero one.


class Sample(NamedTuple):
    """All equilibria at one value of the parameter."""

    parameter: float
    equilibria: list[CertifiedEquilibrium]


class EnclosedPoint(NamedTuple):
    type: str | None  # None for an equilibrium that is no bifurcation
    parameter: Bounds
    state: list[Bounds]


class Census(NamedTuple):
    """The cuts divide the range into stretches. On each, the equilibria are as many and as stable as its sample's."""

    covers: tuple[str, ...]  # as in a `Proof`
    cuts: list[Bounds]  # in order, with the ends of the range first and last
    samples: list[Sample]  # one between each two cuts
    at_chosen: list[Sample]
    bifurcations: list[EnclosedPoint]
    at_cuts: list[EnclosedPoint]  # equilibria that may be on no stretch, as where a curve only touches the region
    degenerate: list[tuple[Bounds, str]]  # values of the parameter of which nothing is said, each with what is there
    leaves_out: str | None  # as in a `Proof`
    has_rounded: bool  # whether an irrational constant was taken as the decimal of its double
