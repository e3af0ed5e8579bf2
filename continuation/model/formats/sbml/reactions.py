"""SBML models. A species is a concentration, or an amount if it has only substance units, as in its formulas."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import libsbml

from continuation.common.errors import InputError, listing, suggestion
from continuation.model.formats.draft import Draft, Event, with_numbers
from continuation.model.formats.formulas import Formula, binary, numeral, signed_sum
from continuation.model.formats.sbml.mathml import Translator
from continuation.model.formats.sbml.opening import read_document
from continuation.model.model import Model

Change = tuple[float, Formula]  # of a state by a reaction: a weight, and a rate


def read_sbml(path: Path, origin: str, freeze: bool) -> Model:
    document = read_document(path, origin)  # it owns the model's memory
    model = document.getModel()
    moving = {rule.getVariable() for rule in model.getListOfRules() if rule.isRate()}
    constants = {parameter.getId() for parameter in model.getListOfParameters()} - moving
    return with_numbers(lambda written_in: _Reader(model, origin, freeze, written_in).read(), constants)


def _place(element: Any) -> str:
    return f"line {element.getLine()}"


class _Reader:
    def __init__(self, model: Any, origin: str, freeze: bool, written_in: frozenset[str]) -> None:
        """The parameters that are `written_in` are replaced by their values or their formulas."""
        self.model, self.written_in = model, written_in
        self.reactions = {reaction.getId(): reaction for reaction in model.getListOfReactions()}
        references = [one for reaction in self.reactions.values() for _, one in _references(reaction) if one.isSetId()]
        quantities = [*model.getListOfCompartments(), *model.getListOfSpecies(), *model.getListOfParameters()]
        self.elements = {element.getId(): element for element in [*quantities, *references]}
        self.rules = {rule.getVariable(): rule for rule in model.getListOfRules() if rule.isSetMath()}
        self.assignments = {one.getSymbol(): one for one in model.getListOfInitialAssignments() if one.isSetMath()}
        self.draft = draft = Draft(origin, [*self.elements, *self.reactions], freeze)
        self.now = Translator(model, draft, self.meaning, draft.time)
        self.at_first = Translator(model, draft, self.first_meaning, partial(numeral, 0))
        self.first_values: dict[str, Formula] = {}
        self.consumed_or_made = {name for reaction in self.reactions.values() for name in _changed_by(reaction)}
        self.reacting = {one.getSpecies() for reaction in self.reactions.values() for _, one in _references(reaction)}
        self.unset: list[str] = []  # the species that have no initial value
        self.started_from: dict[str, None] = {}  # the states whose initial values stand in formulas, as numbers
        self.used_reactions: list[str] = []
        self.holders: dict[str, str] = {}  # the state that holds each species that reactions change
        own = [one.getId() for reaction in self.reactions.values() for one in _locals(reaction)]
        self.declared = Counter([*self.elements, *self.reactions, *own])
        self.locals = {name: self.local_parameters(reaction) for name, reaction in self.reactions.items()}

    def read(self) -> Model:
        draft = self.draft
        with draft.events([self.event(event) for event in self.model.getListOfEvents()]):
            self.fill_tables()
        draft.written_in(self.written_in)
        if self.unset:
            draft.notes.append(f"The file gives no initial value for {listing(self.unset)}; it is taken as zero.")
        if self.started_from:
            draft.notes.append(
                f"What the file computes from the initial values of {listing(self.started_from)} "
                "keeps its value if you set those."
            )
        name = self.model.getName() or self.model.getId()
        model = draft.model(name=name)
        bounds = draft.tables["bounds"]
        negative = [state for state, value in model.states.items() if value < 0 and bounds.get(state, [0])[0] == 0]
        if not negative:
            return model
        bounds |= {state: ["-inf", "inf"] for state in negative}
        draft.notes.append(f"These species start below zero, and so may have either sign: {listing(negative)}.")
        return draft.model(name=name)

    def event(self, event: Any) -> Event:
        """A change of a species or a compartment counts even where the rates do not name it."""
        targets = [one.getVariable() for one in event.getListOfEventAssignments()]
        plain = all(isinstance(self.elements.get(name), libsbml.Parameter) for name in targets)
        plain &= self.written_in.isdisjoint(targets)
        return Event(_place(event), event.getId() or event.getName() or _place(event), targets if plain else None)

    def fill_tables(self) -> None:
        draft = self.draft
        for name, element in (self.rules | self.assignments).items():
            with draft.at(_place(element)):
                self.meaning(name)
        for name, element in self.elements.items():
            if name not in self.written_in:
                self.declare(name, element)
        self.add_reactions()
        for name in self.used_reactions:
            draft.put("define", name, _place(self.reactions[name]), partial(self.law, name, self.now))

    def local_parameters(self, reaction: Any) -> dict[str, Formula]:
        """Each keeps its name if no other has it, and otherwise gets its reaction's in front."""
        found = {}
        for one in _locals(reaction):
            name = one.getId()
            name = self.draft.fresh(name if self.declared[name] == 1 else f"{reaction.getId()}_{name}")
            self.draft.put("parameters", name, _place(one), partial(self.stated, one))
            found[one.getId()] = Formula(name)
        return found

    def declare(self, name: str, element: Any) -> None:
        draft, rule, place = self.draft, self.rules.get(name), _place(element)
        species, first = isinstance(element, libsbml.Species), partial(self.first_value, name)
        if rule is not None:
            table = "define" if rule.isAssignment() else "equations"
            draft.put(table, name, _place(rule), partial(self.now, rule.getMath(), {}))
            if rule.isRate():
                draft.put("states", name, place, first)
                draft.tables["bounds"][name] = [0 if species else "-inf", "inf"]
            return
        held = name
        if species and self.is_concentration(element) and element.getCompartment() in self.rules:
            held, size = draft.fresh(f"{name}_amount"), element.getCompartment()
            draft.put("define", name, place, lambda: binary("/", Formula(held), Formula(size)))
            first = partial(self.first_amount, name, size)
        if species and self.can_react(element):
            self.holders[name] = held
            draft.put("states", held, place, first)
        elif not isinstance(element, libsbml.Compartment) or element.isSetSize() or name in self.assignments:
            draft.put("parameters", held, place, first)
        else:
            draft.put("parameters", held, place, partial(numeral, 1))

    def is_concentration(self, species: Any) -> bool:
        compartment = self.model.getCompartment(species.getCompartment())
        if compartment is None:
            cause = f"there is no compartment '{species.getCompartment()}'"
            raise InputError(f"{self.draft.origin}, {_place(species)}: {cause}")
        return not species.getHasOnlySubstanceUnits() and compartment.getSpatialDimensionsAsDouble() != 0

    def meaning(self, name: str) -> Formula:
        if name in self.written_in:
            return self.now(self.rules[name].getMath(), {}) if name in self.rules else self.first_value(name)
        if name in self.reactions:
            self.used_reactions += [name] * (name not in self.used_reactions)
        elif name not in self.elements:
            raise InputError(f"unknown name '{name}'{suggestion(name, self.elements)}")
        return Formula(name)

    def first_meaning(self, name: str) -> Formula:
        """A name in an initial value. What is constant stays a name, so that the value follows it."""
        if name in self.reactions:
            return self.law(name, self.at_first)
        if name not in self.written_in:
            self.meaning(name)
        element, rule = self.elements[name], self.rules.get(name)
        is_species = isinstance(element, libsbml.Species)
        is_state = rule.isRate() if rule is not None else is_species and self.can_react(element)
        if is_state:
            self.started_from[name] = None
        is_diluted = is_species and element.getCompartment() in self.rules
        if is_state or is_diluted or rule is not None or name in self.written_in:
            return self.first_value(name)
        return Formula(name)

    def can_react(self, species: Any) -> bool:
        """Whether reactions may change it."""
        return species.getId() in self.reacting and not species.getBoundaryCondition() and not species.getConstant()

    def first_value(self, name: str) -> Formula:
        if name not in self.first_values:
            rule = self.rules.get(name)
            formula = rule if rule is not None and rule.isAssignment() else self.assignments.get(name)
            self.first_values[name] = (
                self.at_first(formula.getMath(), {}) if formula else self.stated(self.elements[name])
            )
        return self.first_values[name]

    def first_amount(self, name: str, size: str) -> Formula:
        return binary("*", self.first_value(name), self.first_meaning(size))

    def stated(self, element: Any) -> Formula:
        """The value that an element itself gives."""
        if isinstance(element, libsbml.Species):
            return self.stated_species(element)
        if isinstance(element, libsbml.SpeciesReference):
            return _finite(element.getStoichiometry(), f"the stoichiometry of '{element.getSpecies()}'")
        if isinstance(element, libsbml.Compartment):
            return _finite(element.getSize() if element.isSetSize() else math.nan, f"'{element.getId()}'")
        return _finite(element.getValue() if element.isSetValue() else math.nan, f"'{element.getId()}'")

    def stated_species(self, species: Any) -> Formula:
        name, amount, concentration = species.getId(), species.isSetInitialAmount(), self.is_concentration(species)
        given = species.getInitialAmount() if amount else species.getInitialConcentration()
        if not (amount or species.isSetInitialConcentration()) or math.isnan(given):
            if name not in self.rules and (species.getBoundaryCondition() or name not in self.consumed_or_made):
                raise InputError(f"'{name}' has no value")
            self.unset.append(name)
            given = 0.0
        value = _finite(given, f"'{name}'")
        if amount != concentration or given == 0:
            return value
        return binary("/" if amount else "*", value, self.first_meaning(species.getCompartment()))

    def law(self, name: str, translate: Translator, size: str = "") -> Formula:
        """A reaction's rate; for each unit of a compartment, if one is named."""
        law = self.reactions[name].getKineticLaw()
        if law is None or not law.isSetMath():
            raise InputError(f"the reaction '{name}' has no kinetic law")
        factors = list(_factors(law.getMath()))
        plain = [one.getName() if one.getType() == libsbml.AST_NAME else None for one in factors]
        cancels = len(factors) > 1 and size in plain and size not in self.locals[name]
        if cancels:
            del factors[plain.index(size)]
        rate, *others = (translate(factor, self.locals[name]) for factor in factors)
        for other in others:
            rate = self.draft.short(binary("*", rate, other))
        return binary("/", rate, Formula(size)) if size and not cancels else rate

    def changes(self, name: str) -> dict[str, list[Change]]:
        found: dict[str, list[Change]] = {}
        for sign, reference in _references(self.reactions[name]):
            species = self.elements.get(self.meaning(reference.getSpecies()).text)
            if (held := self.holders.get(reference.getSpecies())) is None or species is None:
                continue
            per_size = held == species.getId() and self.is_concentration(species)
            rate, weight = self.law(name, self.now, species.getCompartment() * per_size), 1.0
            if factor := species.getConversionFactor() or self.model.getConversionFactor():
                rate = binary("*", self.meaning(factor), rate)
            if reference.isSetStoichiometryMath():
                rate = binary("*", self.now(reference.getStoichiometryMath().getMath(), {}), rate)
            elif reference.isSetId():
                rate = binary("*", Formula(reference.getId()), rate)
            else:
                weight = float(self.stated(reference).value)
            terms = found.setdefault(held, [])
            earlier = terms.pop()[0] if terms and terms[-1][1] == rate else 0.0
            terms += [(earlier + sign * weight, rate)] * (earlier + sign * weight != 0)
        return {state: terms for state, terms in found.items() if terms}

    def add_reactions(self) -> None:
        """As flows, if every reaction moves one individual; otherwise as equations."""
        draft, flows, places = self.draft, dict[str, list[Change]](), {}
        equations: dict[str, list[Change]] = {state: [] for state in self.holders.values()}
        simple = True
        for name, reaction in self.reactions.items():
            with draft.at(_place(reaction)):
                changes = self.changes(name)
            ends = {weight: state for state, terms in changes.items() for weight, _ in terms}
            rates = [rate for terms in changes.values() for _, rate in terms]
            simple &= set(ends) <= {-1, 1} and len(ends) == len(rates) == len(changes) and len(set(rates)) <= 1
            for state, terms in changes.items():
                equations[state] += terms
                places[state] = _place(reaction)
            if rates:
                key = f"{ends.get(-1, '')} -> {ends.get(1, '')}".strip()
                flows.setdefault(key, []).append((1, rates[0]))
                places[key] = _place(reaction)
        for state in [state for state, terms in equations.items() if not terms]:  # a catalyst
            draft.tables["parameters"][state] = draft.tables["states"].pop(state)
            del equations[state]
        for key, terms in (flows if simple else equations).items():
            draft.put("flows" if simple else "equations", key, places[key], partial(signed_sum, terms))
        draft.tables["bounds"] |= {} if simple else {state: [0, "inf"] for state in equations}


def _finite(value: float, what: str) -> Formula:
    if not math.isfinite(value):
        raise InputError(f"{what} has no value" if math.isnan(value) else f"{what} is infinite")
    return numeral(value)


def _changed_by(reaction: Any) -> list[str]:
    """The species of a reaction, less its catalysts."""
    net: dict[str, float] = {}
    for sign, one in _references(reaction):
        net[one.getSpecies()] = net.get(one.getSpecies(), 0.0) + sign * one.getStoichiometry()
    return [name for name, change in net.items() if change != 0]


def _locals(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [law.getParameter(k) for k in range(law.getNumParameters())] if law else []


def _references(reaction: Any) -> list[tuple[int, Any]]:
    return [*((-1, one) for one in reaction.getListOfReactants()), *((1, one) for one in reaction.getListOfProducts())]


def _factors(node: Any) -> Iterator[Any]:
    if node.getType() == libsbml.AST_TIMES and node.getNumChildren():
        for k in range(node.getNumChildren()):
            yield from _factors(node.getChild(k))
    else:
        yield node
