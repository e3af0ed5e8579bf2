"""Calling a function with symbols, once for each way through its branches, and joining the results with `if`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from continuation.common.errors import InputError
from continuation.model.formats.draft import Draft
from continuation.model.formats.formulas import FormulaText
from continuation.model.formats.python.advice import is_deliberate
from continuation.model.formats.python.calling_convention import PositionalRead
from continuation.model.formats.python.private_copy import PrivateCopy
from continuation.model.formats.python.symbols import SymbolicNumber, Tape, formula_of
from continuation.model.formats.python.variable_watch import VariableWatch

MAX_PASSES = 256  # ways through a function's branches


class SymbolicCall:
    """Gives the `rates` or an `error`, and shows how the function takes its arguments.

    `call(copy, time, value, reads, absent)` makes one pass, with `value(name)` for each state and parameter.
    """

    def __init__(self, draft: Draft, copy: PrivateCopy, call: Callable[..., list[Any]]) -> None:
        self.draft, self.copy, self._call = draft, copy, call
        self.tape = Tape(draft)
        self.watch = VariableWatch(copy)
        self.reads: list[PositionalRead] = []
        self.absent: dict[str, str] = {}  # what it asked for and was not given, and the symbol that it got
        self.rates: list[FormulaText] = []
        self.error: Exception | None = None
        self._passes = 0
        try:
            self.rates = self._branches({})
        except Exception as error:  # whatever the user's code raises
            self.error = error

    def _symbol(self, name: str) -> SymbolicNumber:
        return SymbolicNumber(self.tape, FormulaText(name))

    def _placeholder(self, name: str) -> SymbolicNumber:
        if name not in self.absent:
            self.absent[name] = self.draft.new_name("absent")
        return self._symbol(self.absent[name])

    def _branches(self, forced: dict[FormulaText, bool]) -> list[FormulaText]:
        """The rates where these conditions have these values. A branch that ends in the user's `raise` is left out."""
        self._passes += 1
        if self._passes > MAX_PASSES:
            raise InputError(f"there are over {MAX_PASSES} ways through its branches; use np.where or np.maximum")
        conditions: list[FormulaText] = []
        self.tape.forced, self.tape.new_conditions = forced, conditions
        found = self._unless_refused(self._one_pass)
        for k, condition in reversed(list(enumerate(conditions))):
            other_branch = forced | dict.fromkeys(conditions[:k], True) | {condition: False}
            otherwise = self._unless_refused(self._branches, other_branch)
            if isinstance(found, Exception):
                found = otherwise
            elif not isinstance(otherwise, Exception):
                found = [self.tape.either(condition, *pair) for pair in zip(found, otherwise, strict=True)]
        if isinstance(found, Exception):
            raise found
        return found

    def _unless_refused(self, rates: Callable[..., Any], *arguments: Any) -> list[FormulaText] | Exception:
        try:
            return rates(*arguments)
        except Exception as error:
            if not is_deliberate(error, self.copy):
                raise
            return error

    def _one_pass(self) -> list[FormulaText]:
        time = self._symbol(self.draft.time_name)
        with self.watch.watching(), np.errstate(all="ignore"):
            rates = self._call(self.copy, time, self._symbol, self.reads, self._placeholder)
        return [*map(formula_of, rates)]
