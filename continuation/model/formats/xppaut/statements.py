"""What the statements of an XPPAUT file declare, with each formula still as text."""

import re
from collections.abc import Iterator

from continuation.common.errors import InputError, suggestion
from continuation.model.formats.xppaut.lines import Line
from continuation.model.formats.xppaut.ode_formulas import VOLTERRA_INTEGRAL, XppFunction
from continuation.model.model import number

_NAME = r"[^\W\d]\w*"
# Each keyword, and the letters by which XPPAUT knows it. The beginning of a keyword is enough, too.
_KEYWORDS = {
    **{"parameters": "p", "numbers": "n", "initial": "i", "auxiliary": "au", "group": "gr", "global": "g"},
    **{"boundary": "b", "set": "se", "options": "o", "table": "ta", "special": "speci", "wiener": "w"},
    **{"markov": "ma", "volterra": "v", "solve": "so", "export": "ex", "done": "d"},
}
_REFUSED = {
    "volterra": "a Volterra integral equation",
    "solve": "an algebraic equation",
    "export": "a call of compiled code",
    "group": "a group",
}


class XppFile:
    """The declarations of a file, which `read` collects one statement at a time."""

    def __init__(self) -> None:
        self.spellings: dict[str, str] = {}  # each name as it was declared, by its lower case
        self.functions: dict[str, XppFunction] = {}
        self.formulas: dict[str, dict[str, Line]] = {"parameters": {}, "equations": {}, "define": {}}
        self.outputs: dict[str, Line] = {}
        self.initial: dict[str, Line] = {}
        self.tables: dict[str, str] = {}  # the rest of each `table` statement, by its name in lower case
        self.sums: dict[str, str] = {}  # likewise for `special`
        self.noises: dict[str, str] = {}  # the place of each Wiener process, by its lower case
        self.markov: dict[str, str] = {}  # the place of each variable
        self.events: list[Line] = []
        self.unknown: list[Line] = []  # the statements that start with no keyword, which XPPAUT passes over
        self.method: Line = ("", "")  # the option `meth`
        self._stopped_at = ""  # the place of a line of words that XPPAUT takes for `done`

    def read(self, place: str, statement: str) -> None:
        if self._stopped_at:
            raise InputError(
                f"XPPAUT stops before this, at {self._stopped_at}, which starts with d; put # in front of that"
            )
        if statement.startswith("@"):
            for method in re.findall(r"\bmeth\w*\s*=\s*(\w+)", statement.lower()):
                self.method = place, method
            return
        statement = re.sub(rf"(?<![\w.]){_NAME}(\.\w+)+", _without_dots, statement).rstrip(";, \t")
        if not re.search(r"\w", statement) or (self.markov and statement.startswith("{")):
            return  # a rule across the page, or the rates of a Markov variable
        if found := re.fullmatch(rf"({_NAME})[,:]?\s+([^\s=('/].*)", statement):
            self._command(place, found[1], found[2])
        elif "=" in statement:
            left, _, right = statement.partition("=")
            self._equation(place, "".join(left.split()).replace("’", "'").replace("′", "'"), right)
        elif statement.lower() not in ("end", "par", "param", "parameters", "number", "init"):
            advice = "; to continue a line, end it with \\" if statement[0] in "+-*/(" else ""
            raise InputError(f"expected a declaration or an equation, not '{statement[:60]}'{advice}")

    def _command(self, place: str, word: str, rest: str) -> None:
        keyword = _keyword(word.lower(), rest)
        if word.lower() == "include":
            raise InputError(f"an included file is written #include {rest[:60]}")
        if keyword == "done" and "=" not in rest:
            self._stopped_at = place
        elif keyword in (None, "done"):
            self.unknown.append((place, f"{word} {rest}"))
        elif keyword in _REFUSED:
            raise InputError(f"{_REFUSED[keyword]} ({word}) is not supported")
        elif keyword == "global":
            self.events.append((place, rest))
        elif keyword in ("auxiliary", "special"):
            name, _, formula = (part.strip() for part in rest.partition("="))
            if keyword == "special":
                self.sums[name.lower()] = formula
            else:
                self.outputs[name] = place, formula
        elif keyword == "table":
            name, text = [*rest.split(maxsplit=1), ""][:2]
            self.tables[name.lower()] = text
        elif keyword == "markov":
            name = rest.split()[0]
            self._claim(name)
            self.markov[name] = place
        elif keyword in ("parameters", "numbers", "initial", "wiener"):
            for name, value in _items(rest):
                self._item(place, keyword, name, value)

    def _item(self, place: str, keyword: str, name: str, value: str) -> None:
        earlier = self.formulas["parameters"].get(self.spellings.get(name.lower(), ""))
        if keyword == "initial":
            self.initial[name.lower()] = place, value
        elif keyword == "wiener":
            self._claim(name)
            self.noises[name.lower()] = place
        elif earlier is None or earlier[1] != value:  # the same value twice is no ambiguity
            self._declare("parameters", place, name, value)

    def _equation(self, place: str, left: str, right: str) -> None:
        if found := re.fullmatch(rf"({_NAME})'(?:\(t\))?|d({_NAME})(?:\(t\))?/d[a-z]*", left, re.IGNORECASE):
            self._declare("equations", place, found[1] or found[2], right)
        elif found := re.fullmatch(rf"({_NAME})\(0\)", left):
            self.initial[found[1].lower()] = place, right
        elif re.fullmatch(r"\w+\(t\+1\)", left, re.IGNORECASE):
            raise InputError("a discrete map, x(t+1), is not supported")
        elif left.lower().endswith("(t)") and VOLTERRA_INTEGRAL.search(right):
            raise InputError(f"{_REFUSED['volterra']} (int) is not supported")
        elif found := re.fullmatch(rf"({_NAME})\(({_NAME}(?:,{_NAME})*)\)", left):
            self.functions[found[1].lower()] = XppFunction(found[2].lower().split(","), right)
        elif found := re.fullmatch(rf"(!?)({_NAME})", left):
            self._declare("parameters" if found[1] else "define", place, found[2], right)
        elif left == "0":
            raise InputError(f"{_REFUSED['solve']} (0=...) is not supported")
        else:
            raise InputError(f"'{left[:60]}' is not a name, a function, x(0), x' or dx/dt")

    def _claim(self, name: str) -> None:
        if name.lower() in self.spellings:
            raise InputError(f"the name '{name}' is declared twice; letter case does not count")
        self.spellings[name.lower()] = name

    def _declare(self, table: str, place: str, name: str, formula: str) -> None:
        self._claim(name)
        self.formulas[table][name] = place, formula

    def check_unknown(self, origin: str) -> None:
        """Refuse a line that XPPAUT would pass over, if it looks meant to change the model."""
        texts = [text for entries in (*self.formulas.values(), self.initial) for _, text in entries.values()]
        texts += [function.body for function in self.functions.values()]
        used = {*re.findall(_NAME, " ".join(texts).lower()), *self.spellings}
        for place, statement in self.unknown:
            assigned = re.findall(rf"({_NAME})\s*(?:\(.*?\))?\s*=", statement.lower())
            if used.intersection(assigned) or re.search(r"('|/d\w+)\s*=", statement):
                word, known = statement.split()[0], ["par", "init", "aux", "number", *_KEYWORDS]
                raise InputError(f"{origin}, {place}: unknown keyword '{word}'{suggestion(word, known)}")


def _keyword(word: str, rest: str) -> str | None:
    """The keyword that the first word of a line stands for. None for a title or a remark that has no #."""
    for keyword in _KEYWORDS:
        if keyword.startswith(word) and keyword != "group":
            return keyword
    for keyword, start in _KEYWORDS.items():
        if word.startswith(start):
            needs_no_value = keyword in ("table", "markov", "boundary", "options", "done")
            return keyword if needs_no_value or word.startswith(("par", "wie")) or "=" in rest else None
    return None


def _without_dots(name: re.Match[str]) -> str:
    """XPPAUT lets a name have dots, as in g.Na. A table's file keeps its own."""
    is_table = name.string.lower().startswith("ta") and "=" not in name.string
    return name[0] if is_table else name[0].replace(".", "_")


def _items(text: str) -> Iterator[tuple[str, str]]:
    """The names and the values of a list such as `a=1, b=2`. It may hold remarks, in brackets or after % or //."""
    text = re.sub(r"\s*=\s*", "=", re.split(r"%|//", text)[0])
    text = re.sub(r"(?<=[\d,])\s+\([^()=]*[^\W\d][^()=]*\)", " ", text)  # a remark in brackets, after a value
    for item in filter(None, re.split(r"[\s,;]+", text)):
        name, sign, value = item.partition("=")
        name = name.removesuffix("(0)")
        if not re.fullmatch(_NAME, name):
            advice = "; a decimal mark is a point" if name.isdigit() else ""
            raise InputError(f"expected name=value, not '{item}'{advice}")
        try:
            # XPPAUT would read 1/70 as 1. Here it is what its author meant.
            yield name, repr(number(value if sign else 0, name))
        except InputError as error:
            advice = f"; for a formula of other parameters, write !{item}" if re.match(_NAME, value) else ""
            raise InputError(f"{error}{advice}") from None
