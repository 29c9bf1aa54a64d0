"""Tells the monitor and the search of the candidate routes that pricing has added."""

from owlgrid_service.heuristics.inbox import Inbox, MoreRoutes
from owlgrid_service.instance.instance import Instance
from owlgrid_service.solving.monitor import SolveMonitor


def announce_new_routes(
    known: Instance, extended: Instance, monitor: SolveMonitor, inbox: Inbox
) -> bool:
    """False if there are none."""
    routes = len(extended.graph.routes)
    if added := routes - len(known.graph.routes):
        monitor.note_routes(extended.graph)
        monitor.log("routes priced", added=added)
        inbox.send(MoreRoutes(extended))
    return bool(added)
