"""What cannot be done with time or floors in a model, said before any work begins."""

from continuation.common.errors import InputError
from continuation.model.expressions.graph import Op
from continuation.model.forcing.forcing import axes_that_move_switches
from continuation.model.forcing.period import ADVICE, period_of
from continuation.model.forcing.steps import state_inputs
from continuation.model.language.system import System
from continuation.model.setting import Setting
from continuation.model.size import is_large


def check_time(setting: Setting) -> None:
    """Raise InputError unless the model has equilibria, or periodic solutions that can be followed."""
    system = setting.system
    _refuse_staircases(setting)
    if not system.depends_on_time:
        return
    period_of(setting)
    if system.has_memory:
        refuse_time(system, "a delay or a stay that is not exponential")
    if system.derived(is_large):
        refuse_time(system, f"a network of {system.size:,} states")
    if len(setting.ranges) == 2 and len(axes_that_move_switches(setting)) == 2:
        cause = "both move the times in the period at which a rate switches, and in a plane only one may"
        raise InputError(f"{system.definition.origin}: vary {' and '.join(setting.ranges)}: {cause}")


def refuse_time(system: System, what: str) -> None:
    """Raise InputError if the model depends on time."""
    if system.depends_on_time:
        cause = f"{what} is not supported for a model with time in its rates, or pulses"
        raise InputError(f"{system.definition.origin}: {cause}. {ADVICE}")


def _refuse_staircases(setting: Setting) -> None:
    """A floor jumps endlessly often. Where it does so in time, that is a calendar; elsewhere, no branch can follow."""
    system, graph = setting.system, setting.system.graph
    floors = [node for node in graph.needed(system.rates) if graph.nodes[node][0] is Op.FLOOR]
    if not floors:
        return
    of_states, of_time = graph.dependents(floors, state_inputs(system)), graph.dependents(floors, [system.time])
    of_varied = graph.dependents(floors, [system.parameters[name] for name in setting.ranges])
    for floor in floors:
        if floor in of_states or (floor in of_varied and floor not in of_time):
            table, key = next((*place,) for *place, rate in system.entries_with_rates if floor in graph.needed([rate]))
            what = "a state" if floor in of_states else "the parameter that is varied"
            cause = (
                f"floor, ceil or mod of {what} makes the rate jump again and again, which only `simulate` can follow"
            )
            raise system.definition.fault(str(table), str(key), cause)
