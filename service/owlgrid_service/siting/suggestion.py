"""From a request to the sites that are proposed."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from owlgrid_service.domain.clock import Clock
from owlgrid_service.domain.problem import Point, Problem
from owlgrid_service.domain.siting import SitingSettings, SuggestedSite, Suggestion
from owlgrid_service.domain.solve import Incumbent, Method, Options
from owlgrid_service.methods import solve
from owlgrid_service.siting.area import Area, default_distance_m
from owlgrid_service.siting.cases import Cases
from owlgrid_service.siting.placement import Placement
from owlgrid_service.siting.search import SiteSearch

DEFAULT_COUNT = 3
OWN_SITES_SHARE = 0.1  # of the time limit


def suggest_sites(
    problem: Problem, settings: SitingSettings, stop: threading.Event | None = None
) -> Suggestion:
    rules, clock, stop = problem.rules, Clock(settings.time_limit_s), stop or threading.Event()
    count = settings.count or max(
        DEFAULT_COUNT, min(rules.max_platforms, len(problem.farm.turbines))
    )
    problem = replace(problem, rules=replace(rules, max_platforms=min(rules.max_platforms, count)))
    area = Area(problem, settings.distance_m or default_distance_m(problem))
    own = _on_own_sites(problem, settings, stop)
    cases = Cases(problem, settings.like or (own.layout.platforms[0].site if own else ""), count)
    search = SiteSearch(problem, settings, cases, area, clock, stop)
    search.run(own.layout if own else None)

    own_total = own.evaluation.cost.total if own else None
    suggestion = Suggestion(area.distance_m, search.solves, clock.elapsed_s, own_total)
    if stop.is_set():
        suggestion = replace(suggestion, interrupted=True, message="The search was interrupted.")
    if not (ranked := search.ranked()):
        cause = suggestion.message or search.last_failure or "The time limit came first."
        return replace(suggestion, message=cause)
    best, proposals = ranked[0], islice(_proposals(ranked, area), count)
    sites = [
        SuggestedSite(cases.site(site_id, at), placement.total, placement is best)
        for site_id, (at, placement) in zip(cases.ids, proposals, strict=False)
    ]
    cost_map = search.surrogate.cost_map()
    return replace(
        suggestion, sites=tuple(sites), layout=best.layout, cost=best.cost, cost_map=cost_map
    )


def _on_own_sites(
    problem: Problem, settings: SitingSettings, stop: threading.Event
) -> Incumbent | None:
    if not problem.farm.sites:
        return None
    limit_s = OWN_SITES_SHARE * settings.time_limit_s
    options = Options(Method.HEURISTIC, limit_s, threads=settings.threads, seed=settings.seed)
    return solve(problem, options, lambda _: None, stop=stop).best


def _proposals(ranked: Sequence[Placement], area: Area) -> Iterator[tuple[Point, Placement]]:
    """The best layout's sites, then those of others that lie a turbine's spacing from the rest."""
    taken: list[Point] = []
    for placement in ranked:
        for x, y in placement.positions.tolist():
            apart = all(math.dist((x, y), other) >= area.spacing_m for other in taken)
            if apart or placement is ranked[0]:
                taken.append((x, y))
                yield (x, y), placement
