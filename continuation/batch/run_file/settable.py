"""The names that the jobs of a run may set: only what the model has, and nothing twice."""

from continuation.common.errors import InputError
from continuation.model.model import entries_set_by
from continuation.model.setting import Setting


class SettableNames:
    def __init__(self, setting: Setting, has_population: bool) -> None:
        self.setting, self.has_population = setting, has_population  # as a stochastic simulation has
        self.taken = dict.fromkeys(setting.ranges, "varied along each diagram")

    def _entries(self, name: str) -> list[str]:
        return [name] if self.has_population and name == "population" else entries_set_by(self.setting.system, name)

    def knows(self, name: str) -> bool:
        """Whether it is a parameter or a state."""
        try:
            return bool(self._entries(name))
        except InputError:
            return False

    def claim(self, name: str) -> None:
        """Reserve it for the jobs. Raise InputError if it is unknown, or if something else gives it a value."""
        if name in self.setting.system.scope.groups:
            raise InputError("the jobs of a run share their states, so a group's size needs a run file for each value")
        if name in self.setting.changes:
            raise InputError(f"'{name}' is in `set` as well")
        entries = self._entries(name)
        if spelt := [other for other in self.setting.changes if self.knows(other) and self._entries(other) == entries]:
            raise InputError(f"'{name}' is in `set` as well, as '{spelt[0]}'")
        if clash := [entry for entry in entries if entry in self.taken]:
            raise InputError(f"'{clash[0]}' is already {self.taken[clash[0]]}")
        self.taken |= dict.fromkeys(entries, "given a value by each job")
