"""What to tell the user when a function fails on being called with symbols."""

import dis
import re
import traceback

from continuation.common.errors import InputError
from continuation.model.formats.python.private_copy import PrivateCopy
from continuation.model.formats.python.symbols import SymbolicNumber


def is_deliberate(error: Exception, copy: PrivateCopy) -> bool:
    """Whether it comes from a `raise` or an `assert` in the user's own code."""
    step = error.__traceback__
    while step is not None and step.tb_next is not None:
        step = step.tb_next
    if step is None or error.__context__ is not None or not copy.is_running(step.tb_frame):
        return False
    return dis.opname[step.tb_frame.f_code.co_code[step.tb_lasti]] == "RAISE_VARARGS"


def wants_an_array(error: Exception) -> bool:
    """Whether a single symbol was indexed or unpacked."""
    name = SymbolicNumber.__name__
    return bool(re.search(rf"'{name}' (object is not (subscr|iter)|has no len)|non-iterable {name}", str(error)))


def cause_of(error: Exception) -> str:
    inner = error if isinstance(error, InputError) else error.__cause__ or error
    if isinstance(inner, InputError):
        return str(inner)
    if isinstance(error, NameError) and error.name:
        return f"it uses '{error.name}', which has no value; give it as a parameter if it is a number"
    if wants_an_array(error):
        return "it takes a single number for an array; give that parameter as an array, in Python's from_function"
    if isinstance(error, IndexError) or "values to unpack" in str(error):
        return f"it raises {type(error).__name__}: {error}. Check that all its states and parameters are given"
    return (
        f"called with symbols for its states and parameters, it raises {type(error).__name__}: {error}. "
        "The rates can use arithmetic, `if` and NumPy's elementary functions"
    )


def located(name: str, cause: str, error: Exception, copy: PrivateCopy) -> InputError:
    """The error for a cause, with the last line of the user's code that ran."""
    steps = [(frame, line) for frame, line in traceback.walk_tb(error.__traceback__) if copy.is_running(frame)]
    summary = traceback.StackSummary.extract(iter(steps[-1:]))
    if not summary:
        return InputError(f"{name}: {cause}")
    last = summary[0]
    shown = f"\n    {last.line}" if last.line else ""
    return InputError(f"{name} ({last.filename}, line {last.lineno}): {cause}{shown}")
