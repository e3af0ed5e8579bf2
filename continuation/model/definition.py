"""A model as plain data: the tables of a model file, and the places that errors point to."""

import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from continuation.errors import InputError, suggestion
from continuation.model.decoding import read_text
from continuation.model.tables import read_table

TEXTS = ("name", "description", "source")
TABLES = ("groups", "parameters", "states", "define", "flows", "equations", "new_infections", "bounds")


@dataclass(frozen=True)
class Definition:
    """`data` holds only numbers, text, lists and tables, with every CSV file read in."""

    data: dict[str, Any]
    origin: str = "model"  # what messages call it
    text: str = ""  # the file, if there is one, for line numbers

    def table(self, name: str) -> dict[str, Any]:
        return self.data.get(name, {})

    def place(self, table: str, key: str = "") -> str:
        """For example: sir.toml, line 12, [flows] "S -> I"."""
        pattern = rf"^\s*\[\s*{re.escape(table)}\s*\]" if table in TABLES else rf"^[ \[]*{re.escape(table)}\b"
        if key:
            pattern += rf"(?s:.*?)^\s*[\"']?{re.escape(key)}[\"']?\s*="
        found = re.search(pattern, self.text, re.MULTILINE)
        line = f", line {self.text.count(chr(10), 0, found.end()) + 1}" if found else ""
        entry = f" {key}" if key.isidentifier() else f' "{key}"' if key else ""
        return f"{self.origin}{line}, {f'[{table}]' if table in TABLES else table}{entry}"

    def fault(self, table: str, key: str, cause: str) -> InputError:
        return InputError(f"{self.place(table, key)}: {cause}")


def read_definition(path: Path) -> Definition:
    text = read_text(path)
    try:
        data = tomllib.loads(_with_quoted_keys(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_toml_fault(path, text, str(error))) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: a value is too long or too deeply nested") from None
    return checked(Definition(data, str(path), text), path.parent)


def _with_quoted_keys(text: str) -> str:
    """TOML wants quotes round β, beta[age] and S -> I. People leave them out, and the meaning is plain."""
    pieces = re.split(r"(\"{3}.*?\"{3}|'{3}.*?'{3})", text, flags=re.DOTALL)  # long texts are left alone
    key = re.compile(r"^([ \t]*)([\w>→-][\w \t\[\],+>→-]*?)([ \t]*=)", re.MULTILINE)

    def quoted(found: re.Match[str]) -> str:
        return found[0] if re.fullmatch(r"[A-Za-z0-9_-]+", found[2]) else f'{found[1]}"{found[2]}"{found[3]}'

    return "".join(piece if k % 2 else key.sub(quoted, piece) for k, piece in enumerate(pieces))


def _toml_fault(path: Path, text: str, message: str) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", message, re.DOTALL)
    if not found:
        return f"{path}: not valid TOML: {message}"
    cause, line = found[1], text.split("\n")[int(found[2]) - 1].strip()
    value = line.partition("=")[2]
    if re.search("[“”‘’]", line):
        cause += '; use straight quotes (")'
    elif cause.startswith("Cannot overwrite"):
        cause = "this key stands twice in its table; join the two entries"
    elif re.fullmatch(r"\s*\d+,\d+\s*(#.*)?", value):
        cause += "; a decimal mark is a point"
    elif value.strip() and not re.search(r"[\"'\[{]", value):
        cause += f'; put anything but a plain number in quotes: "{value.split("#")[0].strip()}"'
    return f"{path}, line {found[2]}, column {found[3]}: not valid TOML: {cause}\n    {line[:200]}"


def checked(raw: Definition, folder: Path) -> Definition:
    """The definition with its outline checked and its values made plain."""
    data: dict[str, Any] = {}
    for key, value in raw.data.items():
        if key in TEXTS:
            if not isinstance(value, str):
                raise raw.fault(key, "", "must be text")
            data[key] = value
        elif key == "infected":
            names = [value] if isinstance(value, str) else value
            if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
                raise raw.fault(key, "", 'must be a list of state names, such as ["E", "I"]')
            data[key] = list(names)
        elif key in TABLES:
            if not isinstance(value, Mapping):
                raise raw.fault(key, "", "must be a table")
            data[key] = {str(k): _entry(raw, key, str(k), v, folder) for k, v in value.items()}
        else:
            raise raw.fault(key, "", f"unknown table or key{suggestion(key, [*TEXTS, 'infected', *TABLES])}")
    if not data.get("states"):
        raise InputError(f"{raw.origin}: there is no [states] table; list each state with an initial value")
    return Definition(data, raw.origin, raw.text)


def _entry(raw: Definition, table: str, key: str, value: Any, folder: Path) -> Any:
    if key == "infected" and isinstance(value, list) and all(isinstance(name, str) for name in value):
        raise raw.fault(table, key, "`infected` belongs at the top of the file, above the first table")
    try:
        if isinstance(value, Mapping) and set(value) == {"csv"}:
            return read_table(folder / str(value["csv"]))
        return _plain(value)
    except InputError as error:
        raise raw.fault(table, key, str(error)) from None


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"expected a number or an expression in quotes, not {value!r}")
    try:
        if math.isinf(value):
            return str(float(value))  # as text, which JSON can hold
        return int(value) if isinstance(value, Integral) and abs(int(value)) < 2**53 else float(value)
    except OverflowError:
        raise InputError("the number is too large") from None
