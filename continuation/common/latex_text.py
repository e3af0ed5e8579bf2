"""Names and plain text as LaTeX that needs no package."""

import re
import unicodedata

_LOWER = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_LOWER += " upsilon phi chi psi omega"
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = {*_LOWER.split(), *_UPPER.split()}
_COMMANDS = {"\\": "backslash", "^": "asciicircum", "~": "asciitilde", "<": "less", ">": "greater"}  # after \text
_ESCAPES = {c: f"\\text{name}{{}}" for c, name in _COMMANDS.items()} | {c: f"\\{c}" for c in "#$%&_{}"}


def symbol_latex(name: str) -> str:
    r"""For example, beta_v1[old] as \beta_{v1,\mathrm{old}}. A final star becomes a superscript."""
    base, _, index = name.removesuffix("*").removesuffix("]").partition("[")
    head, *rest = [part for part in unicodedata.normalize("NFKC", base).split("_") if part] or ["-"]
    if numbered := re.fullmatch(r"(.*\D)(\d+)", head):
        head, rest = numbered[1], [numbered[2], *rest]
    below = ",".join(_word(part) for part in [*rest, *index.split(",")] if part)
    text = f"{_word(head)}_{{{below}}}" if below else _word(head)
    return text + "^{*}" if name.endswith("*") else text


def _word(word: str) -> str:
    if word in _GREEK:
        return f"\\{word} "
    letters = "".join(map(_letter, word))
    return letters if len(word) == 1 or word.isdigit() else f"\\mathrm{{{letters}}}"


def _letter(character: str) -> str:
    if character.isascii():
        return "\\_" if character == "_" else character
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    name = greek[2].lower().replace("lamda", "lambda") if greek else ""
    name = name.capitalize() if greek and greek[1] == "CAPITAL" else name
    return f"\\{name} " if name in _GREEK else _ascii(character) or f"u{ord(character):x}"


def _ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def prose_latex(text: str) -> str:
    printable = filter(str.isprintable, " ".join(text.split()))
    return "".join(_ESCAPES.get(c, c) if c.isascii() else f"${_letter(c)}$" for c in printable)
