"""The platforms in the master: a binary for each platform option and range of its load."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.loads import Loads
from owlgrid_service.instance.platforms import PlatformOption

_MAX_RANGES = 200


class PlatformLevel(NamedTuple):
    """The option costs at least `cost` if its load is in this range, and its cables so few."""

    option: PlatformOption
    max_load: int
    max_feeders: int
    cost: float


def platform_levels(
    instance: Instance, options: Sequence[PlatformOption], loads: Loads, *, alone: bool
) -> list[PlatformLevel]:
    """With `alone`, one platform takes the whole farm."""
    return [level for option in options for level in _levels(instance, option, loads, alone)]


def _levels(
    instance: Instance, option: PlatformOption, loads: Loads, alone: bool
) -> Iterator[PlatformLevel]:
    starts = np.arange(0, loads.total + 1, loads.total // _MAX_RANGES + 1)
    ends, loads_mw = np.append(starts[1:] - 1, loads.total), starts * loads.unit_mw
    ends = np.minimum(ends, loads.within(option.max_mw))
    if alone:
        ends, loads_mw = ends[-1:], np.array([instance.total_mw])
    # Ties to another platform might make up for any outage.
    outages = alone or not instance.uses_ties
    costs = np.array(
        [
            option.yearly_costs(mw, instance.energy, firm_capacity=True, with_outages=outages)
            for mw in loads_mw.tolist()
        ]
    )
    with_more_feeders = np.full(len(ends), np.inf)
    for feeders in np.unique(option.feeder_limits)[::-1].tolist():
        least = costs[:, option.feeder_limits >= feeders].min(axis=1)
        # Costs rise with the load, so a level is needed only where the next range costs more.
        needed = (least < np.append(least[1:], np.inf)) & (least < with_more_feeders)
        for i in np.flatnonzero(needed).tolist():
            yield PlatformLevel(
                option, int(ends[i]), min(feeders, option.max_feeders), float(least[i])
            )
        with_more_feeders = least
