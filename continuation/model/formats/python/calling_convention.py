"""How a right-hand side is called: the order of its time and its states, and the argument for each parameter."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from copy import copy as copied
from inspect import Parameter
from typing import Any

import numpy as np

from continuation.common.errors import InputError, suggestion

PositionalRead = tuple[int, Any]  # a position among the parameters, and the very object that was read there


class _FloatWithValue(float):
    """A number that can also be read as `x.value`, like one of lmfit's parameters."""

    value = property(float)


class _IntWithValue(int):
    value = property(int)


def as_argument(number: float) -> Any:
    if isinstance(number, bool):
        return number
    return _IntWithValue(number) if isinstance(number, int) else _FloatWithValue(number)


class Bundle(dict[str, Any]):
    """All parameters as one argument, however it is read: p["beta"], p.beta, p[0] or `beta, gamma = p`."""

    __slots__ = ("_absent", "_reads")

    def __init__(
        self,
        values: Mapping[str, Any],
        reads: list[PositionalRead] | None = None,
        absent: Callable[[str], Any] | None = None,
    ) -> None:
        """`reads` gets what is read by position, and `absent` gives a value for a name that is not here."""
        super().__init__(values)
        self._reads = [] if reads is None else reads
        self._absent = absent

    def __missing__(self, key: str) -> Any:
        if self._absent is None:
            raise InputError(f"there is no parameter '{key}'{suggestion(key, self.keys())}")
        return self._absent(key)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return super().__getitem__(key)
        if isinstance(key, slice):
            return [self[position] for position in range(len(self))[key]]
        position = key.__index__()
        if not -len(self) <= position < len(self):
            raise InputError(f"it reads position {position} of its parameters, but only {len(self)} are given")
        value = copied(list(super().values())[position])  # a new object, so that its id identifies this read
        self._reads.append((position % len(self), value))
        return value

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


class CallingConvention:
    """The arguments of a function, matched to the names of the parameters that were given."""

    def __init__(self, function: Callable[..., Any], names: Collection[str]) -> None:
        try:
            arguments = list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
        except ValueError:
            raise InputError("it is compiled, and only a function in Python can be read") from None
        # The names of the arguments for time and the states. A function of the states alone has only one.
        self.leading = [argument.name for argument in arguments[:2] if argument.name not in names]
        if not self.leading:
            raise InputError("its first arguments must be (t, y) or (y, t)")
        self.time_first = len(self.leading) == 2 and (_is_time(self.leading[0]) or not _is_time(self.leading[1]))
        self.order_is_guessed = len(self.leading) == 2 and not any(map(_is_time, self.leading))
        self.further = arguments[len(self.leading) :]
        # The parameters that have no argument of their own name.
        self.others = [name for name in names if name not in [argument.name for argument in self.further]]
        unmatched = [argument for argument in self.further if argument.name not in names]
        # The argument that holds the other parameters: *args, **kwargs, or one that would have no value.
        holders = [argument for argument in unmatched if argument.default is Parameter.empty]
        self.holder = holders[0] if holders and self.others else None
        # Arguments such as `p=None`, which may turn out to be the holder.
        self.optional = [one for one in unmatched if one.default is None or isinstance(one.default, list | tuple)]

    def arguments(
        self, time: Any, state: Any, given: Mapping[str, Any], reads: list[PositionalRead], absent: Callable[[str], Any]
    ) -> tuple[list[Any], dict[str, Any]]:
        """The positional and the keyword arguments of a call. `reads` and `absent` are as for a `Bundle`."""
        positional = [time, state] if self.time_first else [state, time][: len(self.leading)]
        others = {name: value for name, value in given.items() if name in self.others}
        named: dict[str, Any] = {}
        uses_star_args = self.holder is not None and self.holder.kind is Parameter.VAR_POSITIONAL
        for argument in self.further:
            precedes_star_args = uses_star_args and argument.kind < Parameter.VAR_POSITIONAL
            if argument.kind is Parameter.VAR_POSITIONAL:
                if argument is self.holder:
                    positional += Bundle(others, reads)
                continue
            if argument.kind is Parameter.VAR_KEYWORD:
                if argument is self.holder:
                    named |= others
                continue
            if argument is self.holder:
                value = Bundle(others, reads, absent)
            elif argument.name in given:
                value = given[argument.name]
            elif argument.default is Parameter.empty:
                value = absent(argument.name)
            elif precedes_star_args:
                value = argument.default
            else:
                continue
            if precedes_star_args or argument.kind is Parameter.POSITIONAL_ONLY:
                positional.append(value)
            else:
                named[argument.name] = value
        return positional, named
