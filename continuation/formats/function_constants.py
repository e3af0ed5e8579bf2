"""Numbers that a file computes from a parameter before its function is called, and that so cannot follow it.

The file is read as bytecode, because Python 3.11 cannot build syntax trees in several threads at once.
"""

import dis
import linecache
from collections.abc import Collection, Iterator
from itertools import groupby
from types import CodeType
from typing import NamedTuple

from continuation.formats.function_copy import Copy, instructions

_OUTER_LOADS = ("LOAD_GLOBAL", "LOAD_ATTR", "LOAD_DEREF")
_OUTER_STORES = ("STORE_NAME", "STORE_GLOBAL", "STORE_ATTR")


class _Assignment(NamedTuple):
    targets: list[str]
    used: list[str]
    line: int


def computed_earlier(copy: Copy, ran: Collection[CodeType]) -> Iterator[tuple[str, str, int]]:
    """Each such number that the code which `ran` reads, with its parameter and the line that computes it."""
    for file in sorted({code.co_filename for code in ran}) if copy.holders else ():
        codes = [code for code in ran if code.co_filename == file]
        read = {step.argval for code in codes for step in instructions(code) if step.opname in _OUTER_LOADS}
        try:
            whole = compile("".join(linecache.getlines(file)), file, "exec")
        except SyntaxError:  # a notebook's cell, or a file that has changed
            continue
        sources = {name: name for name in copy.holders}
        for targets, used, line in _outside(whole, {(code.co_name, code.co_firstlineno) for code in codes}):
            parameters = [sources[name] for name in used if name in sources]
            if parameters and not any(target in copy.names for target in targets):
                sources |= dict.fromkeys(targets, parameters[0])
                yield from ((target, parameters[0], line) for target in targets if target in read & copy.numbers)


def _outside(code: CodeType, ran: set[tuple[str, int]]) -> Iterator[_Assignment]:
    """The assignments outside the functions that ran, to attributes or to variables that those can see."""
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    has_run = [(one.co_name, one.co_firstlineno) in ran for one in inner]
    yield from _assignments(code, (*_OUTER_STORES, "STORE_DEREF", "STORE_FAST") if any(has_run) else _OUTER_STORES)
    for one, skip in zip(inner, has_run, strict=True):
        if not skip:
            yield from _outside(one, ran)


def _assignments(code: CodeType, stores: Collection[str]) -> Iterator[_Assignment]:
    """What is loaded belongs to the next line that stores something, unless it is tested or thrown away first."""
    used: list[str] = []
    for line, group in groupby(dis.get_instructions(code), lambda step: step.positions and step.positions.lineno):
        steps = list(group)
        for step in steps:
            if step.opname.startswith("LOAD_") and step.opname != "LOAD_CONST":
                used += step.argval if isinstance(step.argval, tuple) else [step.argval]
            elif step.opname.startswith("POP_"):
                used = []
        if any(step.opname.startswith("STORE_") for step in steps):
            yield _Assignment([step.argval for step in steps if step.opname in stores], used, line or 0)
            used = []
