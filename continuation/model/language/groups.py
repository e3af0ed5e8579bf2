"""Named index sets, and the shapes of the vectors and matrices declared over them."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

from continuation.common.errors import InputError, listing, suggestion

MAX_ENTRIES = 1_000_000  # of one group, vector or matrix

Position = tuple[int, ...]  # counted from zero


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    labels: tuple[str, ...]  # "1", "2", ... for a group given as a count
    label_orders: dict[frozenset[str], list[str]] = field(default_factory=dict)  # as each set was first seen

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def is_counted(self) -> bool:
        """Whether it was given as a count, and so has no names for its members."""
        return self.labels[0] == "1"


Shape = tuple[Group, ...]


def make_group(name: str, value: Any) -> Group:
    if isinstance(value, int | float) and 1 <= value <= MAX_ENTRIES and value == int(value):
        return Group(name, tuple(str(number) for number in range(1, int(value) + 1)))
    if not isinstance(value, list) or not value or not all(isinstance(label, str) for label in value):
        raise InputError(f'a group is a count from 1 to {MAX_ENTRIES:,}, or names such as ["young", "old"]')
    for label in value:
        if not label.isidentifier():
            raise InputError(f"the member {label!r} must be a plain name, such as age_0_4")
    if len(set(value)) < len(value):
        raise InputError("a member stands twice")
    return Group(name, tuple(value))


def entry_count(shape: Shape) -> int:
    return prod(group.size for group in shape)


def positions(shape: Shape) -> Iterator[Position]:
    if entry_count(shape) > MAX_ENTRIES:
        raise InputError(f"this has more than {MAX_ENTRIES:,} entries")
    return product(*(range(group.size) for group in shape))


def entry_name(name: str, shape: Shape, position: Position) -> str:
    labels = ",".join(group.labels[index] for group, index in zip(shape, position, strict=True))
    return f"{name}[{labels}]" if shape else name


def base_name(name: str) -> str:
    """The name less its indices: beta for beta[old]."""
    return name.partition("[")[0]


def shape_name(name: str, shape: Shape) -> str:
    """The name with its groups, as in c[age, age]."""
    return f"{name}[{', '.join(group.name for group in shape)}]"


def shape_of(value: Any, groups: Sequence[Group]) -> Shape:
    """The groups of a value declared without any, where its lengths leave no choice."""
    if not isinstance(value, list | dict):
        return ()
    fitting = [group for group in groups if group.size == len(value)] if len(groups) > 1 else groups
    if len(fitting) != 1:
        advice = 'name its groups in the key, as in "beta[age]"' if groups else "declare its group in [groups]"
        raise InputError(f"this has {len(value)} entries; {advice}")
    inner = next(iter(value.values() if isinstance(value, dict) else value), None)
    return (fitting[0], *shape_of(inner, groups))


def entries(value: Any, shape: Shape) -> list[Any]:
    """A value's entries in the order of `positions`. One number or expression stands for all of them."""
    if not isinstance(value, list | dict):
        return [value for _ in positions(shape)]
    if not shape:
        raise InputError("expected one number or expression here, not a list or a table")
    group = shape[0]
    if len(value) != group.size:
        raise InputError(f"{len(value)} entries where the group '{group.name}' has {group.size}")
    if isinstance(value, dict):
        value = _in_order(value, group)
    if len(shape) > 1 and not any(isinstance(part, list | dict) for part in value):
        raise InputError(f"expected rows of {shape[1].size} entries, or one value for all, but this is one row")
    return [entry for part in value for entry in entries(part, shape[1:])]


def _in_order(by_label: dict[str, Any], group: Group) -> list[Any]:
    labels, values = list(by_label), list(by_label.values())
    if order := by_name(labels, group):
        return [values[k] for k in order]
    if not group.is_counted:
        raise not_a_member(labels, group)
    if labels != group.label_orders.setdefault(frozenset(labels), labels):
        raise other_order(labels)
    return values  # a counted group has no names to match, so the order decides


def by_name(labels: list[str], group: Group) -> list[int] | None:
    """For each member, the place of its name among the labels, if these are the members in any order and case."""
    return matching(labels, group.labels) or matching(map(str.casefold, labels), map(str.casefold, group.labels))


def matching(found: Iterable[Hashable], wanted: Iterable[Hashable]) -> list[int] | None:
    """Where each wanted item is among those found, if they match one to one."""
    places = {item: k for k, item in enumerate(found)}
    wanted = list(wanted)
    return [places[item] for item in wanted] if len(places) == len(wanted) and places.keys() == set(wanted) else None


def other_order(labels: list[str]) -> InputError:
    return InputError(f"the labels {listing(labels)} stand in another order elsewhere; list the members in [groups]")


def not_a_member(labels: list[str], group: Group) -> InputError:
    unknown = next(label for label in labels if label not in group.labels)
    advice = suggestion(unknown, [label for label in group.labels if label not in labels])
    return InputError(f"{unknown!r} is not in the group '{group.name}' ({listing(group.labels)}){advice}")
