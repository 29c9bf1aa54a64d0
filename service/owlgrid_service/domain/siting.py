"""The settings and the outcome of a search for sites. The protocol documents each field."""

from dataclasses import dataclass

from owlgrid_service.domain.layout import Cost, Layout
from owlgrid_service.domain.problem import Point, Site


@dataclass(frozen=True)
class SitingSettings:
    count: int | None = None
    distance_m: float | None = None
    like: str = ""
    time_limit_s: float = 50.0
    threads: int = 1
    seed: int = 0


@dataclass(frozen=True)
class SuggestedSite:
    site: Site
    total: float
    built: bool


@dataclass(frozen=True)
class CostMap:
    origin: Point
    cell_m: float
    columns: int
    totals: tuple[float, ...]


@dataclass(frozen=True)
class Suggestion:
    distance_m: float
    solves: int
    elapsed_s: float
    own_sites_total: float | None
    sites: tuple[SuggestedSite, ...] = ()
    layout: Layout | None = None
    cost: Cost | None = None
    cost_map: CostMap | None = None
    message: str = ""
    interrupted: bool = False
