"""The structure of a model on each of its faces, worked out once for all parameter values that share it."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from continuation.common.arrays import Flags, Floats
from continuation.common.threads import DERIVING, cached_property, made_once
from continuation.model.expressions.graph import Node, Op
from continuation.model.language.system import System
from continuation.model.structure import scaling
from continuation.model.structure.elimination import Row
from continuation.model.structure.intervals import NEGATIVE, ONLY_ZERO, POSITIVE, Interval, intervals, sign_of
from continuation.model.structure.polynomials import Expansion, Polynomial, add_to, atoms_of, interval_of, multiply
from continuation.model.structure.totals import Totals, split_monomial

T = TypeVar("T")

_KEPT_STRUCTURES = 32  # of one model; a batch meets a new one only where a parameter changes sign
_KEPT_EXPANSIONS = 4  # they are large, and what is read from them is kept apart


class Signs(NamedTuple):
    """All that the structure takes from the numbers."""

    varied: tuple[str, ...]
    of_coefficients: tuple[Interval, ...]  # an exponent keeps its whole interval, and not just its sign
    of_states: tuple[Interval, ...]


class Structure:
    """What the form of the rates proves, given the signs of the parameters. Get one from `structure_of`.

    A face is given by flags for the states that are present on it. The others are zero.
    """

    def __init__(self, system: System, signs: Signs) -> None:
        self.system, self.graph = system, system.graph
        self.states = list(system.states.values())
        self.position = {node: state for state, node in enumerate(self.states)}
        self._given = dict(zip(system.derived(_coefficients), signs.of_coefficients, strict=True))
        self._given |= dict(zip(self.states, signs.of_states, strict=True))
        self._given[system.pulsing] = POSITIVE
        varied = [*(system.parameters[name] for name in signs.varied), system.time, system.pulsing]
        self.of_states = self.graph.dependents(system.rates, self.states)
        self.moving = self.graph.dependents(system.rates, [*self.states, *varied])
        self._expansions = lru_cache(_KEPT_EXPANSIONS)(lambda face: Expansion(self.graph, self._on(face), self.states))
        self._kept: dict[Hashable, Any] = {}

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """`make()`, worked out once. It must depend on the parameters' signs alone."""
        return made_once(self._kept, key, make)

    def _on(self, face: bytes) -> dict[Node, Interval]:
        """The intervals that are known on a face."""
        return self._given | {node: ONLY_ZERO for node, present in zip(self.states, face, strict=True) if not present}

    def terms(self, present: Flags, roots: Sequence[Node]) -> list[Polynomial]:
        """Each root multiplied out on a face."""
        with DERIVING:  # an expansion grows as it is used
            return self._expansions(present.tobytes()).of(roots)

    def _reduced(self, present: Flags, roots: Sequence[Node]) -> list[Polynomial]:
        with DERIVING:
            expansion = self._expansions(present.tobytes())
            return [expansion.reduced(polynomial) for polynomial in expansion.of(roots)]

    def not_zero(self, present: Flags, roots: Sequence[Node]) -> list[bool]:
        """Whether each expression is proved not to vanish all over a face.

        Terms with different roots or logarithms can cancel in ways that multiplying out does not show.
        """
        known = intervals(self.graph, roots, self._on(present.tobytes()))
        unclear = [root for root in roots if sign_of(known[root]) not in (ONLY_ZERO, POSITIVE, NEGATIVE)]
        proved = {root for root in roots if sign_of(known[root]) in (POSITIVE, NEGATIVE)}
        irrational = {node for node in known if Op.SIDE <= self.graph.nodes[node][0] <= Op.TANH}
        for root, terms in zip(unclear, self._reduced(present, unclear), strict=True):
            if len({split_monomial(monomial, irrational)[0] for monomial in terms}) == 1:
                proved.add(root)
        return [root in proved for root in roots]

    def filled(self, present: Flags) -> list[int]:
        """The absent states that are proved not to stay empty."""

        def find() -> list[int]:
            absent = np.flatnonzero(~present).tolist()
            fills = self.not_zero(present, [self.system.rates[state] for state in absent])
            return [state for state, flag in zip(absent, fills, strict=True) if flag]

        return self.kept(("filled", present.tobytes()), find)

    def trends(self, present: Flags) -> Floats:
        """For each state, 1 if it only rises on a face, -1 if it only falls, and otherwise 0."""

        def find() -> Floats:
            known = intervals(self.graph, self.system.rates, self._on(present.tobytes()))
            signs = [sign_of(known[rate]) for rate in self.system.rates]
            for state in self._falling_proportions(present):
                signs[state] = NEGATIVE
            return np.array([{POSITIVE: 1.0, NEGATIVE: -1.0}.get(sign, 0.0) for sign in signs]) * present

        return self.kept(("trends", present.tobytes()), find)

    @cached_property
    def remnants(self) -> list[int]:
        """In proportions, the states that nothing enters. They last only if the rest die faster than they do."""
        if (proportions := self.system.proportions) is None:
            return []
        known = intervals(self.graph, proportions.counted_rates, self._given)
        return [state for state in proportions.dilution if known[proportions.counted_rates[state]][1] <= 0]

    def _falling_proportions(self, present: Flags) -> Iterator[int]:
        """Of the states that nothing enters, those for which every term of x'*N - x*N' is negative."""
        if (proportions := self.system.proportions) is None:
            return
        given = self._on(present.tobytes())
        counted = proportions.counted_rates
        known = intervals(self.graph, counted, given)
        for population in proportions.populations:
            members = [state for state in population.counted if present[state]]
            without_inflow = [state for state in members if known[counted[state]][1] <= 0]
            if not without_inflow:
                continue
            rates = dict(zip(members, self.terms(present, [counted[state] for state in members]), strict=True))
            size: Polynomial = {((self.states[state], 1),): 1 for state in members}
            change: Polynomial = reduce(add_to, rates.values(), {})
            for state in without_inflow:
                terms = add_to(multiply(rates[state], size), multiply({((self.states[state], 1),): 1}, change), -1)
                atoms = intervals(self.graph, atoms_of(terms), given)
                if terms and all(interval_of(*term, atoms)[1] <= 0 for term in terms.items()):
                    yield state

    def totals(self, present: Flags, values: Mapping[str, float]) -> list[Row]:
        """A basis of the totals that are conserved on a face, as weights by state."""

        def find() -> Totals:
            active = np.flatnonzero(present).tolist()
            rates = self._reduced(present, [self.system.rates[state] for state in active])
            return Totals(dict(zip(active, rates, strict=True)), self.moving)

        totals = self.kept(("totals", present.tobytes()), find)
        if not totals.atoms:
            return totals.at(())
        return totals.at(tuple(map(float, self.graph.evaluate(totals.atoms, self.system.inputs(values)))))

    @cached_property
    def keeps_states_nonnegative(self) -> bool:
        """Whether no state falls below zero while none is negative."""
        positive = self._given | dict.fromkeys(self.states, POSITIVE)
        for state, rate in zip(self.states, self.system.rates, strict=True):
            positive[state] = ONLY_ZERO
            if not intervals(self.graph, [rate], positive)[rate][0] >= 0:
                return False
            positive[state] = POSITIVE
        return True

    @cached_property
    def _dimensions(self) -> scaling.Dimensions:
        known = intervals(self.graph, self.system.rates, self._given)
        return scaling.dimensions(self.graph, self.system.rates, self.of_states, known)

    @cached_property
    def scalable_sets(self) -> list[list[int]]:
        return scaling.scalable_sets(self._dimensions, self.position)

    @cached_property
    def balance(self) -> scaling.Balance:
        return scaling.balance(self._dimensions, self.states)


def structure_of(system: System, parameters: Mapping[str, Interval], states: Sequence[Interval]) -> Structure:
    """Each parameter is a point, or the range over which it is varied. Each state has its bounds."""
    coefficients, exponents = system.derived(_coefficients), system.derived(_exponents)
    known = intervals(system.graph, coefficients, {system.parameters[name]: ends for name, ends in parameters.items()})
    signs = Signs(
        varied=tuple(name for name, (low, high) in parameters.items() if low < high),
        of_coefficients=tuple(known[node] if node in exponents else sign_of(known[node]) for node in coefficients),
        of_states=tuple(map(sign_of, states)),
    )
    return system.derived(_structures)(signs)


def _structures(system: System) -> Callable[[Signs], Structure]:
    return lru_cache(_KEPT_STRUCTURES)(partial(Structure, system))


def _coefficients(system: System) -> list[Node]:
    """The parts of the rates that depend on parameters and on no state."""
    graph = system.graph
    of_parameters = graph.dependents(system.rates, system.parameters.values()) & set(graph.needed(system.rates))
    return sorted(of_parameters - graph.dependents(system.rates, system.states.values()))


def _exponents(system: System) -> set[Node]:
    of_states = system.graph.dependents(system.rates, system.states.values())
    return {b for op, _, b in (system.graph.nodes[node] for node in of_states) if op is Op.POW}
