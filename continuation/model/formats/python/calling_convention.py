"""How a right-hand side is called: the order of its time and its states, and the argument for each parameter."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from copy import copy as copied
from inspect import Parameter
from typing import Any

import numpy as np

from continuation.common.errors import InputError, suggestion

Read = tuple[int, Any]  # a position among the parameters, and the very object that the function got from there


class _Float(float):
    """A number that can be read as one of lmfit's parameters. So is `_Whole`."""

    value = property(float)


class _Whole(int):
    value = property(int)


def as_argument(number: float) -> Any:
    return number if isinstance(number, bool) else _Whole(number) if isinstance(number, int) else _Float(number)


class Bundle(dict[str, Any]):
    """All parameters as one argument, however it is read: p["beta"], p.beta, p[0] or `beta, gamma = p`."""

    __slots__ = ("_absent", "_reads")

    def __init__(
        self, values: Mapping[str, Any], reads: list[Read] | None = None, absent: Callable[[str], Any] | None = None
    ) -> None:
        """`reads` gets what is read by position, and `absent` gives a value for a name that is not here."""
        super().__init__(values)
        self._reads, self._absent = [] if reads is None else reads, absent

    def __missing__(self, key: str) -> Any:
        if self._absent is None:
            raise InputError(f"there is no parameter '{key}'{suggestion(key, self.keys())}")
        return self._absent(key)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return super().__getitem__(key)
        if isinstance(key, slice):
            return [self[position] for position in range(len(self))[key]]
        if not -len(self) <= (position := key.__index__()) < len(self):
            raise InputError(f"it reads position {position} of its parameters, but only {len(self)} are given")
        self._reads.append((position % len(self), copied(list(super().values())[position])))
        return self._reads[-1][1]

    def __getattribute__(self, name: str) -> Any:
        """A parameter such as `pop` comes before the method of that name, and `vars` gives the parameters."""
        if name == "__dict__":
            return dict(self.items())
        return self[name] if name in self and name not in ("keys", "items") else super().__getattribute__(name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and name not in self:
            raise AttributeError(name)
        return self[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self[:])

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        return np.array(self[:])

    def copy(self, *_: Any) -> "Bundle":
        return Bundle(dict(self.items()), self._reads, self._absent)

    __copy__ = __deepcopy__ = copy

    def values(self) -> Any:
        return self[:]

    def valuesdict(self) -> "Bundle":
        """As lmfit has it."""
        return self

    _asdict = valuesdict


def _is_time(name: str) -> bool:
    return name.lower().strip("_") in ("", "t", "tt", "ts", "tau", "time", "times")


class Signature:
    """The arguments of a function, matched to the names of the parameters that were given."""

    def __init__(self, function: Callable[..., Any], names: Collection[str]) -> None:
        try:
            arguments = list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
        except ValueError:
            raise InputError("it is compiled, and only a function in Python can be read") from None
        self.first = [argument.name for argument in arguments[:2] if argument.name not in names]
        if not self.first:
            raise InputError("its first arguments must be (t, y) or (y, t)")
        self.time_first = len(self.first) == 2 and (_is_time(self.first[0]) or not _is_time(self.first[1]))
        self.order_is_guessed = len(self.first) == 2 and not any(map(_is_time, self.first))
        self.further = arguments[len(self.first) :]
        self.others = [name for name in names if name not in [argument.name for argument in self.further]]
        unmatched = [argument for argument in self.further if argument.name not in names]
        # The argument that holds the other parameters: *args, **kwargs, or one that would have no value.
        holders = [argument for argument in unmatched if argument.default is Parameter.empty]
        self.holder = holders[0] if holders and self.others else None
        self.optional = [one for one in unmatched if one.default is None or isinstance(one.default, list | tuple)]

    def arguments(
        self, time: Any, state: Any, given: Mapping[str, Any], reads: list[Read], absent: Callable[[str], Any]
    ) -> tuple[list[Any], dict[str, Any]]:
        """What to call it with. `given` is in the order of the positions, and `absent` fills what it lacks."""
        positional = [time, state] if self.time_first else [state, time][: len(self.first)]
        others = {name: value for name, value in given.items() if name in self.others}
        named: dict[str, Any] = {}
        spreads = self.holder is not None and self.holder.kind is Parameter.VAR_POSITIONAL
        for argument in self.further:
            if argument.kind is Parameter.VAR_POSITIONAL:
                positional += Bundle(others, reads) if argument is self.holder else ()
            elif argument.kind is Parameter.VAR_KEYWORD:
                named |= others if argument is self.holder else {}
            elif argument is self.holder or argument.name in given or argument.default is Parameter.empty:
                if argument is self.holder:
                    value = Bundle(others, reads, absent)
                else:
                    value = given[argument.name] if argument.name in given else absent(argument.name)
                if argument.kind is Parameter.POSITIONAL_ONLY or (spreads and argument.kind < Parameter.VAR_POSITIONAL):
                    positional.append(value)
                else:
                    named[argument.name] = value
            elif spreads and argument.kind < Parameter.VAR_POSITIONAL:
                positional.append(argument.default)
        return positional, named
