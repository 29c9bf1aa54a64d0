"""Chooses the platforms for each run. Annealing can empty a site, but hardly move to another.

Platforms bring their cable set, so this chooses the array's voltage and types too.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.platforms import Configuration, PlatformOption
from owlgrid_service.instance.tree_bound import SpanningTreeBound


@dataclass(frozen=True)
class ConfigurationParams:
    descent_steps: int = 60  # of the local search over estimates that comes first
    enumerate_up_to: int = 200  # since the best may lie far from the second best
    shortlist: int = 60  # each of these that might win gets a run before the search ends

    # Above this size, loads are rounded, and a platform moves only to one of the nearest sites.
    rough_from_turbines: int = 300
    load_steps: int = 200
    nearest_sites: int = 4

    # The chances of a run for one that is untried, and for the shortlist by rank. The latter is
    # higher while an untried one's estimate is below the best total.
    untried_chance: float = 0.3
    by_rank_chance: float = 0.2
    promising_by_rank_chance: float = 0.6
    backoff: float = 2.5  # each run multiplies a rank by this
    scatter: float = 0.003  # of runs, as a share of the total; one that far behind may yet win

    # An estimate rises by this times the share of the farm that its nearest platform cannot take.
    overflow_markup: float = 2.0
    # An ideal string has at most so many turbines, and begins at this share of their distance.
    max_string: int = 30
    feeder_share: float = 0.6


PARAMS = ConfigurationParams()


class ConfigurationSelector:
    """Tries configurations in the order of an estimate, and returns to those that did well.

    It drops one from the shortlist only if a lower bound shows that it cannot win.
    """

    def __init__(self, instance: Instance, bound: SpanningTreeBound) -> None:
        self._instance, self._bound = instance, bound
        self._rough = instance.turbines > PARAMS.rough_from_turbines
        self._ratings_mw = np.array(instance.ratings_mw)
        self._lower_bound = cache(bound.all_of)
        self._platform_cost = cache(lambda option, mw: instance.cheapest_design(option, mw)[0])
        self._estimates: dict[Configuration, float] = {}
        self._totals: dict[Configuration, float] = {}
        self._runs: Counter[Configuration] = Counter()
        self._expanded: set[Configuration] = set()
        best: Configuration = ()
        while best not in self._expanded and len(self._expanded) < PARAMS.descent_steps:
            self._expand(best)
            best = min(self._estimates, key=self._estimates.__getitem__, default=best)
        while (
            len(self._expanded) <= len(self._estimates) < PARAMS.enumerate_up_to
            and instance.max_platforms > 1
        ):
            self._expand(next(each for each in self.ranked() if each not in self._expanded))

    def ranked(self) -> list[Configuration]:
        return sorted(self._estimates, key=self._estimates.__getitem__)

    @property
    def has_untried(self) -> bool:
        return any(each not in self._totals for each in self._shortlist())

    def choose(self, random: np.random.Generator) -> Configuration:
        best, shortlist = self._best_total, self._shortlist()
        untried = [each for each in shortlist if each not in self._totals]
        promising = any(self._estimates[each] < best for each in untried)
        if untried and best < np.inf and not promising and random.random() < PARAMS.untried_chance:
            return untried[0]
        chance = PARAMS.promising_by_rank_chance if promising else PARAMS.by_rank_chance
        if best == np.inf or (shortlist and random.random() < chance):
            ranked = shortlist or self.ranked()
            runs = np.minimum([self._runs[each] for each in ranked], 500)  # or the power overflows
            return ranked[np.argmin(np.arange(1, len(ranked) + 1) * PARAMS.backoff**runs)]
        tried, scatter = list(self._totals), PARAMS.scatter * best + 1e-9
        odds = np.exp([(best - self._totals[each]) / scatter for each in tried])
        return tried[random.choice(len(tried), p=odds / odds.sum())]

    def record(self, platforms: Configuration, total: float) -> None:
        if total < self._best_total:
            self._expand(platforms)
        self._runs[platforms] += 1
        self._totals[platforms] = min(total, self._totals.get(platforms, np.inf))

    @property
    def _best_total(self) -> float:
        return min(self._totals.values(), default=np.inf)

    def _shortlist(self) -> list[Configuration]:
        best, ranked = self._best_total, self.ranked()[: PARAMS.shortlist if self._rough else None]
        might_win = (each for each in ranked if self._lower_bound(each) < best)
        return list(islice(might_win, PARAMS.shortlist))

    def _expand(self, platforms: Configuration) -> None:
        """Estimate the configurations that add, drop or replace one platform."""
        self._expanded.add(platforms)
        kept = [platforms, *(platforms[:i] + platforms[i + 1 :] for i in range(len(platforms)))]
        offered = [self._instance.platform_options, *map(self._replacements, platforms)]
        grown = [
            tuple(sorted((*rest, option), key=lambda each: each.site))
            for rest, options in zip(kept, offered, strict=True)
            if len(rest) < self._instance.max_platforms
            for option in options
            if all(each.site != option.site and each.cable_set == option.cable_set for each in rest)
        ]
        for neighbour in kept + grown + self._with_other_cables(platforms):
            if neighbour and neighbour not in self._estimates:
                self._estimates[neighbour] = self._estimate(neighbour)

    def _with_other_cables(self, platforms: Configuration) -> list[Configuration]:
        found = (
            [
                self._instance.with_cables(each).platform_option(p.site, p.collects)
                for p in platforms
            ]
            for each in self._instance.cable_sets
        )
        return [tuple(filter(None, options)) for options in found if all(options)]

    def _replacements(self, platform: PlatformOption) -> list[PlatformOption]:
        instance, points = self._instance, self._instance.graph.points
        if not self._rough:
            return instance.platform_options
        distances_m = np.linalg.norm(points[instance.turbines :] - points[platform.site], axis=1)
        nearest = instance.turbines + np.argsort(distances_m)[: PARAMS.nearest_sites + 1]
        return [other for other in instance.platform_options if other.site in nearest]

    def _estimate(self, platforms: Configuration) -> float:
        """The spanning-tree bound, plus equipment for the turbines nearest to each platform."""
        instance = self._instance.with_cables(platforms[0].cable_set)
        total_mw = instance.total_mw
        sites = [platform.site for platform in platforms]
        nearest = self._bound.distances_m[np.array(sites) - instance.turbines].argmin(axis=0)
        loads_mw = np.bincount(nearest, self._ratings_mw, len(platforms)).astype(float)
        if self._rough:
            step_mw = total_mw / PARAMS.load_steps
            loads_mw = (loads_mw / step_mw).round() * step_mw
        total = self._bound.rough_array(platforms) if self._rough else self._bound.array(platforms)
        if len(instance.cable_sets) > 1:
            total = max(total, self._ideal_feeders(instance, sites))
        capacity_mw = overflow_mw = 0.0
        for platform, load_mw in zip(platforms, loads_mw, strict=True):
            most_mw = min(
                platform.rated_mw,
                platform.max_feeders * min(instance.cables.rated_mw.max(), instance.heaviest_mw),
            )
            capacity_mw += most_mw
            overflow_mw += max(load_mw - most_mw, 0.0)
            total += self._platform_cost(platform, min(load_mw, platform.rated_mw))
        if not instance.required_sites <= set(sites):
            return (total + 1) * 1e5
        if not instance.firm_capacity:
            return total
        total *= 1 + PARAMS.overflow_markup * overflow_mw / total_mw
        # One that is too small for the farm ranks last, and the smaller the later.
        missing = max(0.0, 1 - capacity_mw / total_mw - 1e-9)
        return (total + 1) * (100 + 1e4 * missing) if missing else total

    def _ideal_feeders(self, instance: Instance, sites: list[int]) -> float:
        """The cost of equal strings of the best size. Unlike the bound, it sees every type."""
        graph, turbines = instance.graph, instance.turbines
        shortest_m = np.full(len(graph.ids), np.inf)
        np.minimum.at(shortest_m, graph.ends, graph.lengths_m[:, None])
        reach_m = self._bound.distances_m[np.array(sites) - turbines].min(axis=0)
        lengths_m = np.nan_to_num([np.median(shortest_m[:turbines]), reach_m.mean()], posinf=0.0)
        costs, mean_mw = instance.plain_costs(lengths_m), instance.total_mw / turbines
        sizes = np.arange(1, min(int(instance.heaviest_mw / mean_mw + 1e-9), PARAMS.max_string) + 1)
        if not len(sizes):
            return 0.0
        link, feeder = np.array([costs.unprotected(size * mean_mw).min(axis=1) for size in sizes]).T
        if np.isinf([link, feeder]).any():
            return 0.0
        strings = (
            link.cumsum() - link + PARAMS.feeder_share * feeder + (1 - PARAMS.feeder_share) * link
        )
        return instance.cable_set.cost + turbines * float((strings / sizes).min())
