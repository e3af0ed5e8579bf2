"""XPPAUT's .ode files."""

import re
from functools import partial
from pathlib import Path

from continuation.errors import InputError, suggestion
from continuation.formats.draft import Draft
from continuation.formats.formulas import numeral
from continuation.formats.xpp_formulas import Function, Names, translate
from continuation.formats.xpp_lines import statements
from continuation.model.decoding import read_text
from continuation.model.definition import Definition
from continuation.model.model import number

_NAME = r"[^\W\d]\w*"
_REFUSED = {
    "table": "a table of values",
    "tabular": "a table of values",
    "special": "a special sum over an array",
    "wiener": "a Wiener process",
    "markov": "a Markov variable",
    "volterra": "a Volterra integral equation",
    "solve": "an algebraic equation",
    "export": "a call of compiled code",
    "include": "an included file",
}
# As in XPPAUT, the beginning of a keyword is enough.
_KEYWORDS = ("parameters", "params", "numbers", "initial", "auxiliary", "global", "bdry", "bndry", "boundary")
_PASSED_OVER = ("bdry", "bndry", "boundary", "set", "only", "options")


def read_xpp(path: Path, origin: str, freeze: bool) -> Definition:
    file = _File(origin)
    for line, statement in statements(origin, read_text(path)):
        try:
            file.read(line, statement)
        except InputError as error:
            raise InputError(f"{origin}, line {line}: {error}") from None
    return file.definition(freeze)


class _File:
    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.spelt: dict[str, str] = {}
        self.functions: dict[str, Function] = {}
        self.formulas: dict[str, dict[str, tuple[int, str]]] = {"parameters": {}, "equations": {}, "define": {}}
        self.outputs: dict[str, tuple[int, str]] = {}
        self.initial: dict[str, tuple[int, str]] = {}
        self.events: list[int] = []

    def read(self, line: int, statement: str) -> None:
        if statement.startswith("@"):
            if re.search(r"\bmeth\w*\s*=\s*(d|0\b)", statement, re.IGNORECASE):
                raise InputError("a discrete map (meth=discrete) is not supported")
        elif found := re.fullmatch(rf"({_NAME})\s+([^\s=('/].*)", statement):
            self.command(line, found[1].lower(), found[2])
        else:
            left, sign, right = statement.partition("=")
            if not sign:
                raise InputError(f"expected a declaration or an equation, not '{statement[:60]}'")
            self.equation(line, "".join(left.split()).replace("’", "'").replace("′", "'"), right)

    def command(self, line: int, word: str, rest: str) -> None:
        known = (*_KEYWORDS, *_PASSED_OVER, *_REFUSED)
        keyword = next((keyword for keyword in known if keyword.startswith(word)), None)
        if keyword is None:
            raise InputError(f"unknown keyword '{word}'{suggestion(word, ['par', 'init', 'aux', 'number', *known])}")
        if keyword in _REFUSED:
            raise InputError(f"{_REFUSED[keyword]} ({word}) is not supported")
        if keyword == "global":
            self.events.append(line)
        elif keyword == "auxiliary":
            name, _, formula = (part.strip() for part in rest.partition("="))
            self.outputs[name] = line, formula
        elif keyword not in _PASSED_OVER:
            for item in filter(None, re.split(r"[\s,]+", re.sub(r"\s*=\s*", "=", rest))):
                name, sign, value = item.partition("=")
                if not re.fullmatch(_NAME, name):
                    advice = "; a decimal mark is a point" if name.isdigit() else ""
                    raise InputError(f"expected name=value, not '{item}'{advice}")
                # XPPAUT would read 1/70 as 1. Here it is what its author meant.
                value = repr(number(value if sign else 0, name))
                if keyword == "initial":
                    self.initial[name.lower()] = line, value
                else:
                    self.declare("parameters", line, name, value)

    def equation(self, line: int, left: str, right: str) -> None:
        if re.search(r"\bint\s*[\[{]", right, re.IGNORECASE):
            raise InputError(f"{_REFUSED['volterra']} (int) is not supported")
        if found := re.fullmatch(rf"({_NAME})'|d({_NAME})/dt", left, re.IGNORECASE):
            self.declare("equations", line, found[1] or found[2], right)
        elif found := re.fullmatch(rf"({_NAME})\(0\)", left):
            self.initial[found[1].lower()] = line, right
        elif re.fullmatch(r"\w+\(t\+1\)", left, re.IGNORECASE):
            raise InputError("a discrete map, x(t+1), is not supported")
        elif found := re.fullmatch(rf"({_NAME})\(({_NAME}(?:,{_NAME})*)\)", left):
            self.functions[found[1].lower()] = Function(found[2].lower().split(","), right)
        elif found := re.fullmatch(rf"(!?)({_NAME})", left):
            self.declare("parameters" if found[1] else "define", line, found[2], right)
        elif left == "0":
            raise InputError(f"{_REFUSED['solve']} (0=...) is not supported")
        else:
            raise InputError(f"'{left[:60]}' is not a name, a function, x(0), x' or dx/dt")

    def declare(self, table: str, line: int, name: str, formula: str) -> None:
        if name.lower() in self.spelt:
            raise InputError(f"the name '{name}' is declared twice; letter case does not count")
        self.spelt[name.lower()] = name
        self.formulas[table][name] = line, formula

    def definition(self, freeze: bool) -> Definition:
        draft = Draft(self.origin, [*self.spelt.values(), *self.outputs], freeze)
        draft.events(f"line {min(self.events, default=0)}", [f"global, line {line}" for line in self.events])
        names = Names(self.spelt, self.functions, [list(entries) for entries in self.formulas.values()])
        states = {name.lower(): name for name in self.formulas["equations"]}
        for name, (line, _) in self.initial.items():
            if name not in states and states:
                cause = f"'{name}' has an initial value but no equation{suggestion(name, states.values())}"
                raise InputError(f"{self.origin}, line {line}: {cause}")
        for key, name in states.items():
            line, formula = self.initial.get(key, (self.formulas["equations"][name][0], "0"))
            draft.put("states", name, f"line {line}", partial(translate, formula, draft, names, {"t": numeral(0)}))
        for table, entries in self.formulas.items():
            for name, (line, formula) in entries.items():
                draft.put(table, name, f"line {line}", partial(translate, formula, draft, names, {}))
        for name, (line, formula) in self.outputs.items():
            plain = re.sub(r"\W|^(?=\d)", "_", name)
            if plain.lower() not in self.spelt:
                draft.put("define", plain, f"line {line}", partial(translate, formula, draft, names, {}))
        if draft.uses("delay"):
            draft.notes.append("In a time course, the past of each state is its initial value, whatever x(0) says.")
        return draft.definition()
