"""The case with its platforms at other positions."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count, islice, takewhile

import shapely

from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.problem import Point, Problem, Site
from owlgrid_service.geometry.contacts import drawn_length
from owlgrid_service.numerics.arrays import Floats


class Cases:
    """New sites are like one of the case's own, and take the `ids` in order."""

    def __init__(self, problem: Problem, like: str, most_sites: int) -> None:
        farm, own = problem.farm, {site.id: site for site in problem.farm.sites}
        self._model = own.get(like) or next(iter(own.values()), Site("", (0.0, 0.0)))
        names = (f"P{number}" for number in count(1))
        self.ids = list(islice((name for name in names if name not in farm.positions), most_sites))
        self._corridor = _corridor(problem, self._model)
        forbidden = (ends for ends in problem.rules.forbidden_routes if own.keys().isdisjoint(ends))
        self._problem = replace(
            problem, rules=replace(problem.rules, forbidden_routes=tuple(forbidden))
        )

    def site(self, site_id: str, at: Point) -> Site:
        """A surveyed export length keeps its excess over the drawn one."""
        model, shore = self._model, self._problem.farm.shore
        site = replace(model, id=site_id, at=at, export_via=self._corridor, export_length_m=None)
        if not (shore and model.export_length_m):
            return site
        drawn_m, model_m = (drawn_length((s.at, *s.export_via, shore.at)) for s in (site, model))
        return replace(
            site, export_length_m=round(drawn_m + max(model.export_length_m - model_m, 0))
        )

    def at(self, positions: Floats, *, surveyed: bool = True) -> Problem:
        """Without `surveyed`, export lengths are drawn, and so have a gradient."""
        problem = self._problem
        sites = [
            self.site(i, (x, y)) for i, (x, y) in zip(self.ids, positions.tolist(), strict=False)
        ]
        if not surveyed:
            sites = [replace(site, export_length_m=None) for site in sites]
        return replace(problem, farm=replace(problem.farm, sites=tuple(sites)))

    def adopted(self, layout: Layout) -> Layout:
        """With the new ids for its platforms, and their export corridor."""
        new_ids = dict(
            zip((platform.site for platform in layout.platforms), self.ids, strict=False)
        )
        shore = self._problem.farm.shore
        cables = [
            replace(c, via=self._corridor) if shore and c.b == shore.id else c
            for c in layout.cables
        ]
        return _renamed(replace(layout, cables=tuple(cables)), new_ids)


def _corridor(problem: Problem, site: Site) -> tuple[Point, ...]:
    """The bends of its export course once that has left the farm, or at least the last."""
    farm = problem.farm
    inside = shapely.multipoints(farm.boundary or [t.at for t in farm.turbines]).convex_hull
    bends: Iterable[Point] = reversed(site.export_via)
    outside = list(takewhile(lambda at: not inside.contains(shapely.Point(at)), bends))
    return tuple(reversed(outside)) or site.export_via[-1:]


def _renamed(layout: Layout, ids: Mapping[str, str]) -> Layout:
    return Layout(
        tuple(replace(c, a=ids.get(c.a, c.a), b=ids.get(c.b, c.b)) for c in layout.cables),
        tuple(replace(p, site=ids.get(p.site, p.site)) for p in layout.platforms),
    )
