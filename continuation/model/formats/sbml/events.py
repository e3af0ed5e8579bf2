"""SBML's events, as entries of the table [events]."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from continuation.common.errors import InputError
from continuation.model.formats.draft import DiscreteEvent
from continuation.model.formats.formulas import FormulaText, binary
from continuation.model.formats.sbml.document import place_of
from continuation.model.formats.sbml.mathml import MathMLTranslator


class Amount(NamedTuple):
    """What the model holds in place of a concentration, in a compartment that changes its size."""

    name: str
    compartment: str


def assignments_of(event: Any) -> list[Any]:
    """Those that can take effect. From Level 3, Version 2 on, a trigger or an assignment may have no formula."""
    has_a_trigger = event.isSetTrigger() and event.getTrigger().isSetMath()
    return [one for one in event.getListOfEventAssignments() if one.isSetMath() and has_a_trigger]


class EventTranslator:
    """`amounts` and `ruled`, which holds the targets of assignment rules, are by the file's names."""

    def __init__(self, translate: MathMLTranslator, amounts: Mapping[str, Amount], ruled: set[str]) -> None:
        self.translate, self.draft, self.amounts, self.ruled = translate, translate.draft, amounts, ruled

    def events(self, inlined: frozenset[str]) -> list[DiscreteEvent]:
        """Each with a name of its own. A change of a species or a compartment counts even if no rate names it."""
        model, found = self.translate.model, dict[str, DiscreteEvent]()
        for number, event in enumerate(model.getListOfEvents(), 1):
            name = event.getId() or event.getName() or f"event_{number}"
            while name in found or name == "set":
                name += "_"
            targets = [one.getVariable() for one in assignments_of(event)]
            may_be_idle = inlined.isdisjoint(targets) and all(model.getParameter(one) is not None for one in targets)
            entry = partial(self._entry, event)
            found[name] = self.draft.event(place_of(event), name, targets if may_be_idle else None, entry)
        return list(found.values())

    def _entry(self, event: Any) -> dict[str, Any]:
        """Where Level 2 has no attribute, libSBML gives the value that Level 2 implies."""
        values: dict[str, FormulaText] = {}
        for one in assignments_of(event):
            name = one.getVariable()
            if name in values or name in self.ruled:
                raise InputError(f"this event sets '{name}' {'twice' if name in values else 'though a rule gives it'}")
            self.translate.meaning(name)  # refuses an unknown name
            values[name] = self.translate(one.getMath(), {})
        if not values:
            return {"set": {}}
        trigger, has_formulas = event.getTrigger(), any(isinstance(value.value, str) for value in values.values())
        from_trigger = has_formulas and event.getUseValuesFromTriggerTime()
        entry: dict[str, Any] = {"when": self.translate(trigger.getMath(), {}).text}
        for key, part in (("delay", event.getDelay()), ("priority", event.getPriority())):
            if part is not None and part.isSetMath():
                entry[key] = self.translate(part.getMath(), {}).value
        if trigger.getInitialValue():
            entry["at_start"] = False
        if not trigger.getPersistent():
            entry["persistent"] = False
        if from_trigger:
            entry["values_from"] = "trigger"
        if not from_trigger or self.amounts.keys().isdisjoint(values):
            return entry | {"set": self._stage(values)}
        # The values are those at the trigger, but the compartment's size is that at the execution.
        waiting = {name: self.draft.new_name(f"new_{name}") for name in values}
        self.draft.tables["parameters"] |= dict.fromkeys(waiting.values(), 0.0)
        first = {waiting[name]: value.value for name, value in values.items()}
        return entry | {"set": [first, self._stage({name: FormulaText(waiting[name]) for name in values})]}

    def _stage(self, values: Mapping[str, FormulaText]) -> dict[str, float | str]:
        """A concentration becomes an amount by the compartment's size before the event, even if that sets it too."""
        stage = {}
        for name, value in values.items():
            if amount := self.amounts.get(name):
                name, value = amount.name, binary("*", value, self.translate.meaning(amount.compartment))
            stage[name] = value.value
        return stage
