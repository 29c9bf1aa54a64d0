"""Lists the transformers and export cables that are worth trying at a site."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.domain.problem import SLACK_MW, CableType, Problem, Site, VoltageClass
from owlgrid_service.geometry.contacts import drawn_length
from owlgrid_service.geometry.seabed import Survey, survey
from owlgrid_service.instance.cable_sets import CableSet
from owlgrid_service.instance.energy import Energy
from owlgrid_service.instance.equipment import Equipment
from owlgrid_service.instance.platforms import PlatformOption

MAX_UNITS = 1000
# Export cables that are laid only to cut losses are listed up to this number.
MAX_CABLES_FOR_LOSSES = 100


class ExportRoute(NamedTuple):
    length_m: float  # installed
    seabed: Survey


def export_route(problem: Problem, site: Site) -> ExportRoute:
    """Zones and assets count only if the site gives it a course."""
    farm, shore = problem.farm, problem.farm.shore
    assert shore
    path = (site.at, *site.export_via, shore.at)
    route_m = site.export_length_m or drawn_length(path)
    seabed = survey(farm, [path])[0] if site.export_via else Survey()
    return ExportRoute(problem.installed_length_m(site.id, shore.id, route_m), seabed)


class SiteEquipment:
    """What could be built at one site, whatever the array's cables are."""

    def __init__(self, problem: Problem, energy: Energy, node: int, max_feeders: int) -> None:
        self._problem, self._node, self._max_feeders = problem, node, max_feeders
        self._site = site = problem.farm.sites[node - len(problem.farm.turbines)]
        self._transformers = _transformers(problem, energy, site)
        self._exports: dict[CableType, tuple[tuple[Equipment, ...], float]] = {}
        if problem.farm.shore:
            route = export_route(problem, site)
            for cable in (c for c in problem.catalog.cables if c.reaches(route.length_m)):
                feeders = max_feeders if cable.voltage_class is VoltageClass.MEDIUM else 0
                self._exports[cable] = _exports(problem, energy, cable, route, feeders)

    def options(self, cable_set: CableSet) -> list[PlatformOption]:
        return [option for option in self._options(cable_set) if len(option.fixed_costs)]

    def _options(self, cable_set: CableSet) -> Iterator[PlatformOption]:
        problem, site, feeders = self._problem, self._site, self._max_feeders
        option = partial(
            PlatformOption, self._node, cable_set=cable_set, max_mw=site.max_mw or math.inf
        )
        if problem.farm.shore is None:
            yield option(None, self._busbar(site.substation_cost), self._busbar(0), feeders)
            return
        fed = {unit.id for unit in problem.catalog.transformers if cable_set.feeds(unit)}
        high = [e for c, e in self._exports.items() if c.voltage_class is not VoltageClass.MEDIUM]
        yield option(
            None,
            tuple(units for units in self._transformers if units.type in fed),
            tuple(export for exports, _ in high for export in exports),
            feeders,
            unlisted_saving=max((saving for _, saving in high), default=0.0),
        )
        limit = min(feeders, problem.rules.max_export_cables or feeders)
        for cable, (exports, saving) in self._exports.items():
            if cable.id in cable_set.types and not site.substation_only:
                structure = self._busbar(site.collection_point_cost)
                yield option(cable.id, structure, exports, limit, unlisted_saving=saving)

    def _busbar(self, price: float) -> tuple[Equipment]:
        annuity = self._problem.economics.annuity_factor * price
        return (Equipment(None, 1, self._problem.farm.rated_mw, VoltageClass.MEDIUM, annuity),)


def _counts(problem: Problem, unit_mw: float, limit: int | None, up_to: int) -> range:
    """The numbers of units worth trying. One more than the farm needs covers any one failure."""
    farm, rules = problem.farm, problem.rules
    needed = max(1, math.ceil((farm.rated_mw - SLACK_MW) / unit_mw))
    carries_all = min(rules.max_platforms, len(farm.sites)) == 1 and not rules.allow_curtailment
    most = int(min(max(needed + 1, up_to), limit or math.inf))
    counts = range(needed if carries_all else 1, most + 1)
    if len(counts) > max(MAX_UNITS, len(farm.turbines) * rules.max_parallel_cables + 1):
        raise TooLargeError(
            f"a platform could take more than {MAX_UNITS} parallel units of {unit_mw:g} MW;"
            " set max_transformers and max_export_cables"
        )
    return counts


def _transformers(problem: Problem, energy: Energy, site: Site) -> tuple[Equipment, ...]:
    factor = problem.economics.annuity_factor
    return tuple(
        Equipment(
            unit.id,
            count,
            unit.rated_mw,
            unit.output,
            fixed_cost=factor * (site.substation_cost + count * unit.cost) + count * unit.repairs,
            unavailability=count * unit.unavailability,
            linear_loss=unit.loss_fraction * energy.linear,
        )
        for unit in problem.catalog.transformers
        for count in _counts(problem, unit.rated_mw, problem.rules.max_transformers, 0)
    )


def _exports(
    problem: Problem, energy: Energy, cable: CableType, route: ExportRoute, feeders: int
) -> tuple[tuple[Equipment, ...], float]:
    """The connections of one cable type, and the most that still more cables could save."""
    limit, farm_mw = problem.rules.max_export_cables, problem.farm.rated_mw
    catalog, length_m = problem.catalog, route.length_m
    charging_mvar = cable.charging_mvar(length_m, catalog.frequency_hz)
    if not (unit_mw := cable.derated_mw(charging_mvar)):
        return (), 0.0
    exposure_m = max(length_m + route.seabed.extra_exposure_m, 0.0)
    price = cable.price(length_m) + route.seabed.cost
    price += catalog.compensation_cost_per_mvar * charging_mvar
    yearly = problem.economics.annuity_factor * price + cable.repairs(exposure_m)
    loss = cable.loss_per_mw2(length_m) * energy.quadratic
    # This many cables minimise their cost plus losses. If they are free, more are always better.
    best = farm_mw * math.sqrt(loss / yearly) if yearly else math.inf if loss else 0.0
    best = min(best, limit or math.inf)
    up_to = max(feeders, math.ceil(min(best, MAX_CABLES_FOR_LOSSES)))
    counts = _counts(problem, unit_mw, limit, up_to)

    def connection(count: int) -> Equipment:
        redundant = (count - 1) * unit_mw >= farm_mw
        return Equipment(
            cable.id,
            count,
            unit_mw,
            cable.voltage_class,
            fixed_cost=count * yearly,
            unavailability=0.0 if redundant else count * cable.unavailability(exposure_m),
            quadratic_loss=loss / count,
        )

    saving = 0.0
    if counts and best > counts[-1]:
        saving = loss * farm_mw**2 * (1 / counts[-1] - 1 / (best + 1))
    return tuple(map(connection, counts)), saving
