"""What a layout's owner should know, although no rule is broken."""

from collections.abc import Iterator

import numpy as np
import shapely

from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.problem import Problem, VoltageClass
from owlgrid_service.domain.wording import listed
from owlgrid_service.evaluation.system import System
from owlgrid_service.geometry.contacts import close_passes, crossing_any
from owlgrid_service.geometry.outlines import outlines_of

# From this share of the time on, failures overlap too often to be counted one at a time.
_OFTEN_DOWN = 0.1
_USUAL_ARRAY_CABLE_M = 1000.0


def warnings_about(problem: Problem, layout: Layout) -> tuple[str, ...]:
    system = System(problem, layout)
    return (*_exports_without_a_course(system), *_exports_by_turbines(system), *_often_down(system))


def _exports_without_a_course(system: System) -> Iterator[str]:
    outlines = outlines_of(system.problem.farm)
    for export in (each for each in system.exports if not each.has_course):
        line = shapely.LineString(export.path)
        inside = [line & outlines.forbidden[area] for _, area in outlines.trespasses([export.path])]
        entered = np.flatnonzero(shapely.intersects(outlines.obstacles, shapely.union_all(inside)))
        crossed = sorted(crossing_any([each.path for each in system.array], [export.path]))
        obstacles = [f"farm.obstacles[{number}]" for number in entered]
        meetings = [f"enters {listed(obstacles)}"] * bool(obstacles)
        meetings += [f"crosses {listed([system.array[n].name for n in crossed])}"] * bool(crossed)
        if meetings:
            yield (
                f"the export connection {export.name} has no course, and its line to the shore"
                f" {' and '.join(meetings)}; no rule or price counts that until its site has an"
                " export_via"
            )


def _exports_by_turbines(system: System) -> Iterator[str]:
    """The clearance is a rule for array cables alone."""
    farm, clearance_m = system.problem.farm, system.problem.rules.clearance_m
    turbines = np.array([turbine.at for turbine in farm.turbines], dtype=float)
    for export in (each for each in system.exports if each.has_course):
        if near := close_passes([export.path], turbines, clearance_m)[:, 1].tolist():
            names = listed([farm.turbines[turbine].id for turbine in sorted(near)])
            yield f"the course of {export.name} passes within the clearance_m of {names}"


def _often_down(system: System) -> Iterator[str]:
    """Types that are not built count too, since a wrong figure may be what keeps them out."""
    catalog, shares = system.problem.catalog, {}
    export_m = min((export.length_m for export in system.exports), default=0.0)
    for cable in catalog.cables:
        usual_m = _USUAL_ARRAY_CABLE_M if cable.voltage_class is VoltageClass.MEDIUM else export_m
        laid_m = (each.exposure_m for each in system.connections if each.type is cable)
        shares[f"a cable of {cable.id}"] = cable.unavailability(max(laid_m, default=usual_m))
    if system.problem.farm.shore:
        shares |= {
            f"a transformer of {unit.id}": unit.unavailability for unit in catalog.transformers
        }
    if often := [
        f"{name} for {share:.0%}" for name, share in shares.items() if share >= _OFTEN_DOWN
    ]:
        yield (
            f"equipment is down for much of the time: {listed(often)}; check the failure rates and"
            " repair_hours, since the costs count only one failure at a time"
        )
