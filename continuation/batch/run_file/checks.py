"""A run file as data, and the checks that its tables share."""

from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any

from continuation.common.errors import InputError, listing, suggestion
from continuation.model.language.documents import Document

_KINDS = {str: "text in quotes", bool: "true or false", list: "a list", Mapping: "a table"}


class RunFile(Document):
    tables = ("sweep", "table", "sample", "simulate", "plot")


def checked_table(table: Any, known: Collection[str], needed: Collection[str] = ()) -> dict[str, Any]:
    """A copy of a table that has only known keys, and all the needed ones."""
    for key in expect(table, Mapping):
        if key not in known:
            raise InputError(f"unknown key '{key}'{suggestion(str(key), known)}")
    if missing := [key for key in needed if key not in table]:
        raise InputError(f"{listing(missing)} must be given")
    return dict(table)


def expect(value: Any, kind: type) -> Any:
    if not isinstance(value, list | tuple if kind is list else kind):
        raise InputError(f"expected {_KINDS[kind]}, not {value!r}")
    return value


def choice(value: Any, known: Collection[str]) -> str:
    if expect(value, str) not in known:
        raise InputError(f"'{value}' is not known{suggestion(value, known)}")
    return value


def name_list(value: Any) -> list[str]:
    return [value] if isinstance(value, str) else [expect(name, str) for name in expect(value, list)]


def whole_number(value: Any, what: str, least: int, most: int) -> int:
    exact = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not exact or not least <= value <= most:
        raise InputError(f"{what} must be a whole number from {least:,} to {most:,}, not {value!r}")
    return int(value)
