"""What to say when a model has no solution."""

from owlgrid_service.domain.problem import Topology
from owlgrid_service.domain.solve import StopReason
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.space.space import Space


def conclude_without_layout(space: Space, tracker: Tracker, *, doubtful: bool) -> None:
    if doubtful:
        message = "no way was found to bend the feeders clear of the other cables"
        tracker.stop(StopReason.EXHAUSTED, message)
        return
    rules, farm = space.rules, space.problem.farm
    tight = {
        "firm capacity": space.firm,
        f"the {rules.topology.name.lower()} topology": rules.topology
        in (Topology.STRINGS, Topology.RINGS),
        f"max_feeders {rules.max_feeders}": rules.max_feeders,
        f"max_export_cables {rules.max_export_cables}": rules.max_export_cables,
        f"max_transformers {rules.max_transformers}": rules.max_transformers,
        "max_length_m": any(cable.max_length_m for cable in space.problem.catalog.cables),
        "no crossings": len(space.network.crossings),
        f"a clearance of {rules.clearance_m:g} m": rules.clearance_m,
    }
    routes = f"{len(space.network.routes)} {'listed' if farm.routes else 'candidate'} routes"
    named = ", ".join(name for name, applies in tight.items() if applies)
    message = f"no layout on the {routes} meets these rules together: {named}"
    tracker.stop(StopReason.PROVED, message, infeasible=True)
