"""The arguments of an R0 analysis, checked. Nothing is compiled here, so bad input is refused at once."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from continuation.common.errors import InputError
from continuation.model.forcing.refusals import check_time
from continuation.model.formats.catalogue import as_model
from continuation.model.model import Model, configure, number
from continuation.model.population.proportions import in_proportions
from continuation.model.setting import Setting

REACH = 1e6  # with no range given, the threshold is sought within this factor of the parameter's value


class R0Request(NamedTuple):
    model: Model
    setting: Setting
    varied: Setting | None  # the same, with the parameter whose critical value is wanted
    range_given: bool  # by the user, for that parameter
    time_limit: float  # for the closed forms, in seconds; zero leaves them out


def make_r0_request(
    model: Model | str | os.PathLike[str],
    vary: str | Mapping[str, Any] | None,
    changes: Mapping[str, Any] | None,
    infected: Sequence[str] | None,
    time_limit: float,
) -> R0Request:
    model = as_model(model, infected)
    setting = configure(model, changes)
    system = setting.system
    system.refuse_events("`r0`")
    if not system.infected:
        raise InputError(
            f"{system.definition.origin}: R0 needs the infected states. "
            'Put infected = ["I"] at the top of the model, or give --infected I'
        )
    check_time(setting)
    setting.check()
    if (seconds := number(time_limit, "time limit")) < 0:
        raise InputError("time limit: it cannot be negative")
    range_given = not isinstance(vary, str | None)
    if isinstance(vary, str):
        (name,) = configure(model, changes, {vary: (0, 1)}).ranges  # any range will do, to check the name
        value = float(system.evaluate([(system.named | system.parameters)[name]], setting.values)[0])
        changes = {**(changes or {}), name: value}
        vary = {name: sorted((value / REACH, value * REACH)) if value else (0, REACH)}
    varied = None if vary is None else configure(model, changes, vary)
    if varied is not None and len(varied.ranges) != 1:
        raise InputError(f"vary takes exactly one parameter, but {len(varied.ranges)} were given")
    if varied is not None and range_given:
        check_time(varied)
    # A population that grows for ever is put in shares of its initial size, so that the states keep their units.
    varied = varied and in_proportions(varied, keep_size=True)
    return R0Request(model, in_proportions(setting, keep_size=True), varied, range_given, seconds)
