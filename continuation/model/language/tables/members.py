"""Which member of a group each label of a table stands for.

A group with names is matched by name or by age. A counted group has none, so the tables that share it must agree.
"""

from typing import Any, NamedTuple

import numpy as np

from continuation.common.errors import InputError, listing
from continuation.model.language.groups import Group, Shape, by_name, matching, not_a_member, other_order
from continuation.model.language.tables.labels import (
    LABELS_SHOWN,
    is_counting,
    is_numbered,
    is_rising,
    normalised,
    numbers_of,
    same_members,
)
from continuation.model.language.tables.layout import CsvTable


class GroupAxis(NamedTuple):
    """How some table or list in the model runs along a group."""

    group: Group
    labels: list[str] | None
    long: bool = False


def axes_of(value: Any, shape: Shape) -> list[GroupAxis]:
    """The axes of a table, or of a value that is written in the model file."""
    if isinstance(value, CsvTable):
        return [GroupAxis(group, labels, value.long) for group, labels in zip(shape, value.labels, strict=True)]
    if not shape or not value or not isinstance(value, list | dict):
        return []
    if isinstance(value, list):
        return [GroupAxis(shape[0], None), *axes_of(value[0], shape[1:])]
    return [GroupAxis(shape[0], list(value)), *axes_of(next(iter(value.values())), shape[1:])]


def in_group_order(table: CsvTable, shape: Shape, axes: list[GroupAxis]) -> tuple[Any, list[str]]:
    """The values as a model file would hold them, and notes on their order. `axes` are those of the whole model."""
    notes: list[str] = []
    orders = []
    names: list[list[str] | None] = []
    for group, labels in zip(shape, table.labels, strict=True):
        if labels is None:
            order = list(range(group.size))
            names.append(None)
        elif group.is_counted:
            order = _order_if_counted(labels, table, [axis for axis in axes if axis.group is group], notes)
            names.append([labels[k] for k in order])
        else:
            order = _order_if_named(labels, group, notes)
            names.append(list(group.labels))
        orders.append(order)
    if len(shape) == 2 and shape[0] is shape[1]:
        _check_sides(table, orders, shape[0])
    return _nested(table.values[np.ix_(*orders)].tolist(), names), list(dict.fromkeys(notes))


def _order_if_named(labels: list[str], group: Group, notes: list[str]) -> list[int]:
    """For each member of a group with names, the place of its label."""
    order = by_name(labels, group) or matching(map(normalised, labels), map(normalised, group.labels))
    if order:
        return order
    numbers, own = numbers_of(labels), numbers_of(group.labels)
    names = [label for label in labels if not is_numbered(label)]
    if own and 0 < len(names) < len(labels) / 2:
        raise InputError(f"{names[0]!r} is no age, though other labels are; has a spreadsheet made a date of it?")
    if numbers is None or names or set(labels) & set(group.labels):
        raise not_a_member(labels, group)
    if own and not is_counting(numbers) and not is_counting(own):  # both are ages
        order = matching(numbers, own)
        if order is None:
            raise InputError(f"the ages {listing(labels)} are not those of '{group.name}' ({listing(group.labels)})")
        return order
    if not is_rising(numbers) or (own and not is_rising(own)):
        raise InputError(
            f"the labels {listing(labels)} are not the members of '{group.name}' ({listing(group.labels)}), "
            "and their order leaves open which is which; use the members' names"
        )
    if not is_counting(numbers):
        notes.append(f"{listing(labels, 4)} are read as {listing(group.labels, 4)}")
    return list(range(group.size))


def _order_if_counted(labels: list[str], table: CsvTable, axes: list[GroupAxis], notes: list[str]) -> list[int]:
    """For each member of a counted group, the place of its label. `axes` are all that run along that group."""
    group = axes[0].group
    if order := by_name(labels, group):
        return order
    alike = [axis for axis in axes if axis.labels and same_members(axis.labels, labels)]
    order = list(range(group.size))
    if numbers := numbers_of(labels):
        if any(numbers_of(axis.labels or []) != numbers for axis in alike):
            order = sorted(order, key=numbers.__getitem__)
        is_evident = is_rising(numbers)
    else:
        reference = next((axis for axis in alike if not axis.long), alike[0])
        its_labels = reference.labels or []
        order = matching(labels, its_labels) or matching(map(normalised, labels), map(normalised, its_labels)) or order
        if not table.long and not is_rising(order):
            raise other_order(labels)
        if reference.long and table.shuffled and len(alike) < len(axes):
            raise InputError(
                f"the rows are in no order that shows which of {listing(labels)} comes first, and other values "
                f"for '{group.name}' go by position; list the members in [groups]"
            )
        is_evident = not reference.long
    if not is_evident:
        shown = listing((labels[k] for k in order), LABELS_SHOWN)
        notes.append(f"the members of '{group.name}' are, in order, {shown}")
    return order


def _check_sides(table: CsvTable, orders: list[list[int]], group: Group) -> None:
    """Refuse a square matrix unless it is clear which column is the same member as which row."""
    rows, columns = table.labels
    if rows and columns and same_members(rows, columns):
        return
    if table.long and rows and columns:
        numbers = [numbers_of(rows), numbers_of(columns)]
        counts = any(found and is_counting(found) for found in numbers)
        if not counts or (table.shuffled and None in numbers):
            raise InputError(f"the two columns of labels differ: {listing(rows)} against {listing(columns)}")
    if orders[0] != orders[1]:
        moved, other = ("rows", "columns") if is_rising(orders[1]) else ("columns", "rows")
        labels = rows if moved == "rows" else columns
        raise InputError(
            f"the {moved} ({listing(labels or [])}) are not in the order of the group '{group.name}', and it is not "
            f"clear whether the {other} follow them; give the {other} the same labels"
        )


def _nested(values: Any, names: list[list[str] | None]) -> Any:
    """Lists, or tables by label where there are labels."""
    if not names:
        return values
    parts = [_nested(part, names[1:]) for part in values]
    return parts if names[0] is None else dict(zip(names[0], parts, strict=True))
