"""A model's data with the CSV files that it names read in."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from continuation.common.errors import InputError
from continuation.model.language.documents import Document
from continuation.model.language.groups import Shape, make_group, shape_of
from continuation.model.language.scope import Scope
from continuation.model.language.syntax import parse, pointing_into
from continuation.model.language.tables.cells import read_sheet
from continuation.model.language.tables.choosing import infer_shape, read_table
from continuation.model.language.tables.layout import CsvOptions, read_options
from continuation.model.language.tables.members import GroupAxis, axes_of, in_group_order

_DECLARING = ("parameters", "states", "define")  # the tables whose keys name groups


def names_a_file(value: Any) -> bool:
    """Whether a value is `{ csv = "contacts.csv", ... }`, and not values by member, of which one is called csv."""
    if not isinstance(value, Mapping) or "csv" not in value:
        return False
    return set(value) <= set(CsvOptions._fields) or bool(re.search(r"\.[A-Za-z]{3}$", str(value["csv"])))


def include_tables(model: Document, folder: Path) -> dict[str, Any]:
    """The model's data with values in place of each file. What had to be inferred is added to its notes."""
    entries = [(table, key, value) for table in model.tables for key, value in model.table(table).items()]
    if not any(names_a_file(value) for _, _, value in entries):
        return model.data
    scope = Scope()
    for key, value in model.table("groups").items():
        with model.at("groups", key):
            scope.groups[key] = make_group(key, value)
    groups = list(scope.groups.values())

    found = []
    axes: list[GroupAxis] = []
    for section, key, value in entries:
        with model.at(section, key):
            name, shape = _declared(key, scope) if section in _DECLARING else (key, ())
            if names_a_file(value):
                options = read_options(value)
                sheet = read_sheet(folder / options.csv)
                shape = shape or infer_shape(sheet, groups if section in _DECLARING else [], options, name)
                value = read_table(sheet, shape, options, name)
                found.append((section, key, options.csv, value, shape))
            elif section in _DECLARING:
                with suppress(InputError):  # the builder reports it
                    shape = shape or shape_of(value, groups)
            axes += axes_of(value, shape)

    data = dict(model.data)
    notes = model.data.get("notes", "").splitlines()
    for section, key, file, table, shape in found:
        try:
            values, on_order = in_group_order(table, shape, axes)
        except InputError as error:
            raise model.fault(section, key, f"{folder / file}: {error}") from None
        data[section] = data[section] | {key: values}
        if remarks := table.notes + on_order:
            notes.append(f"In {Path(file).name}, {'; '.join(remarks)}.")
            data["notes"] = "\n".join(dict.fromkeys(notes))
    return data


def _declared(key: str, scope: Scope) -> tuple[str, Shape]:
    """The name and the groups in a key such as "c[age, age]"."""
    with pointing_into(key):
        tree = parse(key)
        indices = tree.children if tree.kind == "name" else ()
        return tree.text, tuple(map(scope.declared_group, indices))
