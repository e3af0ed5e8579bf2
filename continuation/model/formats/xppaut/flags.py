"""XPPAUT's flags, such as `global 1 x-1 {x=0; y=y+1}`, as entries of the table [events]."""

import re
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

from continuation.common.errors import InputError, listing, suggestion
from continuation.model.formats.draft import DiscreteEvent, Draft
from continuation.model.formats.formulas import FormulaText, binary, numeral
from continuation.model.formats.xppaut.ode_formulas import XppScope, translate
from continuation.model.formats.xppaut.statements import XppFile

_FLAG = re.compile(r"(?P<sign>[-+]?\d+)\s*(?:\{(?P<braced>[^{}]+)\}\s*|\s(?P<bare>[^{}]+))\{[^{}]*\}\s*")
_ACTIONS = re.compile(r"\{([^{}]*)\}\s*$")
# By the sign. A condition that starts at zero has not crossed it, so zero counts as the far side.
_RELATIONS = {1: ">=", -1: "<=", 0: "=="}
_STOP = "arret"
_FOR_THE_PROGRAM = ("out_put", "no_interp", _STOP)  # these are set like variables, and steer XPPAUT itself


def actions_of(flag: str) -> list[tuple[str, str]]:
    """The name, in lower case, and the formula of each assignment in the last braces."""
    found = _ACTIONS.search(flag)
    parts = [action.partition("=") for action in (found[1] if found else "").split(";") if action.strip()]
    return [(name.strip().lower(), formula) for name, _, formula in parts]


def set_by_flags(file: XppFile) -> set[str]:
    return {file.spellings.get(name, name) for _, flag in file.events for name, _ in actions_of(flag)}


def flag_events(file: XppFile, draft: Draft, scope: XppScope, inlined: Collection[str]) -> Sequence[DiscreteEvent]:
    events, stopping, exact = [], [], []
    for number, (place, flag) in enumerate(file.events, 1):
        name, targets = f"global_{number}", [file.spellings.get(name, name) for name, _ in actions_of(flag)]
        may_be_idle = targets and not any(target in inlined for target in targets)
        event = draft.event(place, name, targets if may_be_idle else None, partial(_entry, flag, file, draft, scope))
        events.append(event)
        if isinstance(event.entry, dict) and _STOP in targets:
            stopping.append(name)
        if isinstance(event.entry, dict) and re.match(r"[-+]?0\b(?!\s*\{?t\}?\s*\{)", flag.lower()):
            exact.append(name)
    if stopping:
        draft.notes.append(f"A time course goes on where XPPAUT would stop it ({_STOP}): at {listing(stopping, 4)}.")
    if exact:
        draft.notes.append(
            f"A global with the sign 0 ({listing(exact, 4)}) acts whenever its condition reaches zero. In XPPAUT it "
            "does so only if a step happens to end there."
        )
    return events


def _entry(flag: str, file: XppFile, draft: Draft, scope: XppScope) -> dict[str, Any]:
    """In XPPAUT an assignment sees the states that those before it have set, but the old values of all else."""
    found = _FLAG.fullmatch(flag)
    if not found or int(found["sign"]) not in _RELATIONS or not actions_of(flag):
        raise InputError("expected 1, -1 or 0, a condition, and assignments in braces, as in global 1 x-1 {x=0; y=y+1}")
    sign, condition = int(found["sign"]), translate(found["braced"] or found["bare"], draft, scope, {})
    settable = [*file.formulas["equations"], *file.formulas["parameters"]]
    values: dict[str, FormulaText] = {}
    for key, formula in actions_of(flag):
        name = file.spellings.get(key, key)
        if name in settable:
            states = {one.lower(): value for one, value in values.items() if one in file.formulas["equations"]}
            values[name] = translate(formula, draft, scope._replace(just_set=states), {})
        elif name not in _FOR_THE_PROGRAM:
            raise InputError(f"'{name}' is no state or parameter{suggestion(name, settable)}")
    entry: dict[str, Any] = {"when": binary(_RELATIONS[sign], condition, numeral(0)).text}
    if sign:
        entry["at_start"] = False
    return entry | {"set": {name: value.value for name, value in values.items()}}
