"""Keeps the states' lists of curtailed turbines and switched branches within a limit.

There is a state for each cable, and each may curtail every turbine. In full, the lists would grow
with the square of the farm.
"""

import heapq
from dataclasses import dataclass, replace

from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.domain.power_flow import PowerFlowState


@dataclass(frozen=True)
class StateListParams:
    entries: int = 20_000
    entries_per_state: int = 10
    full_entries: int = 500_000  # with the setting full_lists


PARAMS = StateListParams()


class StateLists:
    """The states so far. Past the limit, the longest lists are replaced by their lengths."""

    def __init__(self, *, full: bool) -> None:
        self.states: list[PowerFlowState] = []
        self._full = full
        self._entries = 0
        # A heap of the lists: minus the length, whether it is the switching, and the state.
        self._longest: list[tuple[int, bool, int]] = []

    def add(self, state: PowerFlowState) -> None:
        number = len(self.states)
        self.states.append(state)
        if number == 0:  # Other tools are given the first state, so it stays whole.
            return
        switched = len(state.closed) + len(state.opened)
        heapq.heappush(self._longest, (-len(state.curtailed), False, number))
        heapq.heappush(self._longest, (-switched, True, number))
        self._entries += len(state.curtailed) + switched
        if not self._full:
            while self._entries > PARAMS.entries + PARAMS.entries_per_state * len(self.states):
                self._omit_longest()
        elif self._entries > PARAMS.full_entries:
            raise TooLargeError(
                "The switching and the curtailed turbines of all states pass the limit of "
                f"{PARAMS.full_entries:,} entries. Without settings.full_lists, the longest of "
                "those lists are only counted."
            )

    def _omit_longest(self) -> None:
        minus_length, is_switching, number = heapq.heappop(self._longest)
        length = -minus_length
        state = self.states[number]
        if is_switching:
            self.states[number] = replace(state, closed=(), opened=(), omitted_switching=length)
        else:
            self.states[number] = replace(state, curtailed=(), omitted_curtailed=length)
        self._entries -= length
