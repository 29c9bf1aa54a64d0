"""Splits the choices of platforms into groups, each of which gets a model and a bound."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.instance.diagnosis import why_not_these_cables
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.platforms import PlatformOption
from owlgrid_service.numerics.arrays import Floats

_MAX_PAIRED_SITES = 8  # With more, all pairs of sites are one group.
_MAX_PAIRED_DESIGNS = 1000
_RELAXED_FROM = 5  # cable sets times sites
_PRICES = 64


class PlatformGroup(NamedTuple):
    """The layouts that build so many of these options. Their platforms cost at least `cost`."""

    options: tuple[PlatformOption, ...]
    least: int
    most: int
    cost: float = 0.0

    @property
    def all_built(self) -> bool:
        return len({option.site for option in self.options}) == self.least

    def covers(self, other: "PlatformGroup") -> bool:
        """Whether it has the other's platforms, whatever their cable sets are."""
        own, others = ({(o.site, o.collects) for o in each.options} for each in (self, other))
        return own >= others and (self.least, self.most) == (other.least, other.most)


def cover(
    instance: Instance, split: Callable[[Instance], list[PlatformGroup]]
) -> dict[PlatformGroup, PlatformGroup | None]:
    """Groups that cover every layout, from a way to split those of one cable set.

    Where `max_cable_types` leaves many sets, each group has a relaxation that they share.
    """
    relaxations = {
        whole: split(instance.with_cables(whole))
        for whole, sets in Counter(instance.cable_sets.values()).items()
        if sets > 1 and sets * len(instance.graph.sites) >= _RELAXED_FROM
    }
    return {
        group: next((each for each in relaxations.get(whole, []) if each.covers(group)), None)
        for cable_set, whole in instance.cable_sets.items()
        if not why_not_these_cables(instance.with_cables(cable_set))
        for group in split(instance.with_cables(cable_set))
        if group.options and instance.required_sites <= {option.site for option in group.options}
    }


def platform_groups(instance: Instance) -> list[PlatformGroup]:
    """With one platform, a group for each option. Otherwise one for all."""
    options, most = tuple(instance.platform_options), instance.max_platforms
    if most == 1:
        return [PlatformGroup((option,), 1, 1) for option in options]
    return [PlatformGroup(options, 1, most)]


def master_groups(instance: Instance) -> list[PlatformGroup]:
    """A master sees backup between platforms, and an export cable, only where they are sure."""
    backup = instance.has_platform_backup and instance.uses_ties
    by_number = backup or (instance.max_platforms > 1 and instance.graph.exports)
    return groups_by_number(instance) if by_number else platform_groups(instance)


def groups_by_number(instance: Instance) -> list[PlatformGroup]:
    """One platform, two, and more. The fewer they are, the less they can back each other up."""
    options, most = tuple(instance.platform_options), instance.max_platforms
    alone = (each for each in options if each.max_mw + SLACK_MW >= instance.total_mw)
    groups = [PlatformGroup((option,), 1, 1) for option in alone]
    sites = sorted({option.site for option in options})
    for chosen in combinations(sites, 2) if len(sites) <= _MAX_PAIRED_SITES else [sites]:
        there = tuple(option for option in options if option.site in chosen)
        groups.append(PlatformGroup(there, 2, 2, _least_pair_cost(instance, there)))
    if len(sites) > 2 and most > 2:
        groups.append(PlatformGroup(options, 3, most, _least_cost(instance, options, 3, most)))
    return groups


def _least_cost(
    instance: Instance, options: Sequence[PlatformOption], least: int, most: int
) -> float:
    """Under firm capacity. A Lagrangian bound: at any price for a MW, each site chooses alone."""
    dearest = max(float((each.fixed_costs / each.ratings_mw).min()) for each in options)
    prices = np.append(0.0, np.geomspace(1e-3, 2, _PRICES) * dearest)[:, None]
    by_site: dict[int, Floats] = {}
    for each in options:
        earned = np.maximum(prices - each.linear_losses, 0) * np.minimum(
            each.ratings_mw, each.max_mw
        )
        net = (each.fixed_costs - earned).min(axis=1)
        by_site[each.site] = np.minimum(by_site.get(each.site, net), net)
    sums = np.sort(list(by_site.values()), axis=0).cumsum(axis=0)[least - 1 : most]
    return float((sums + prices.T * (instance.total_mw - SLACK_MW)).max(axis=1).min())


def _least_pair_cost(instance: Instance, options: Sequence[PlatformOption]) -> float:
    """Under firm capacity, if ties could carry any power between the two platforms."""
    total_mw = instance.total_mw
    if not 0 < sum(len(option.fixed_costs) for option in options) <= _MAX_PAIRED_DESIGNS:
        return 0.0
    designs = [design for option in options for design in option.designs]
    site, fixed, rated_mw = np.array([(d.site, d.fixed_cost, d.rated_mw) for d in designs]).T
    one, other = np.nonzero(np.less.outer(site, site))
    pooled_mw = rated_mw[one] + rated_mw[other]
    cost = np.where(pooled_mw + SLACK_MW >= total_mw, fixed[one] + fixed[other], np.inf)
    linear = quadratic = np.zeros(len(designs))
    for parts in [d.transformers for d in designs], [d.export for d in designs]:
        drop_mw = np.maximum(rated_mw - [part.n1_rated_mw for part in parts], 0.0)
        unavailability = np.array([part.unavailability for part in parts])
        for own in one, other:
            cost += unavailability[own] * instance.energy.shortfall(
                total_mw, pooled_mw - drop_mw[own]
            )
        linear = linear + [part.linear_loss for part in parts]
        quadratic = quadratic + [part.quadratic_loss for part in parts]
    # The split of the load that gives the least losses.
    slope = linear[other] - linear[one] + 2 * quadratic[other] * total_mw
    load_mw = slope / np.maximum(2 * (quadratic[one] + quadratic[other]), 1e-30)
    load_mw = load_mw.clip(
        np.maximum(total_mw - rated_mw[other], 0), np.minimum(rated_mw[one], total_mw)
    )
    for own, mw in (one, load_mw), (other, total_mw - load_mw):
        cost += (linear[own] + quadratic[own] * mw) * mw
    return float(cost.min(initial=np.inf))
