"""The states to check, each with its switching and the output of each turbine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from owlgrid_service.domain.layout import ComponentKind
from owlgrid_service.domain.power_flow import ElectricalNetwork
from owlgrid_service.evaluation.flow import minimum_cut
from owlgrid_service.evaluation.network import SINK, network_of
from owlgrid_service.evaluation.system import System
from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.power_flow.radial import (
    GAIN_MW,
    FlowNetwork,
    Radial,
    branch_exchange,
    radial_operation,
)
from owlgrid_service.power_flow.reconfiguration import best_links

INTACT = "intact"
# A switching that misses the evaluator's power by less than this share of the farm's meets it.
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class OperatingState:
    """Branches are by their numbers in the electrical network."""

    name: str
    in_service: Ints  # units, by branch
    offered_mw: Floats  # by turbine
    output_mw: Floats
    evaluator_mw: float
    failed: int | None = None
    closed: tuple[int, ...] = ()
    opened: tuple[int, ...] = ()
    # Whether no radial switching can do better.
    proved: bool = True

    @property
    def generation_mw(self) -> float:
        return float(self.output_mw.sum())

    @property
    def falls_short(self) -> bool:
        shortfall_mw = self.evaluator_mw - self.generation_mw
        return bool(shortfall_mw > _TOLERANCE * self.offered_mw.sum())


def operating_states(system: System, network: ElectricalNetwork) -> Iterator[OperatingState]:
    restoration = _Restoration(system, network)
    normal = restoration.normal
    curtails = system.problem.rules.allow_curtailment
    yield restoration.after(None, normal.name) if curtails else normal
    calm = np.zeros_like(normal.output_mw)
    yield OperatingState(f"{INTACT}, no wind", normal.in_service, calm, calm, 0.0)
    for branch, units in enumerate(network.units):
        which = "" if units == 1 else f" (1 of {units})"
        yield restoration.after(branch, f"{network.name(branch)}{which} out")


class _Restoration:
    """Switches the evaluator's own flow network, whose links are connections and then stations."""

    def __init__(self, system: System, network: ElectricalNetwork) -> None:
        self._links = links = network_of(system)
        ratings = np.array(list(system.ratings.values()))
        self._turbines = slice(SINK + 1, SINK + 1 + len(ratings))
        self._units = np.array(network.units)
        self._is_tie = np.array([branch.kind is ComponentKind.TIE for branch in network.branches])
        in_service = np.where(self._is_tie, 0, self._units)
        self.normal = OperatingState(
            f"{INTACT}, full wind", in_service, ratings, ratings, float(ratings.sum())
        )

        cables = len(system.connections)
        stations = dict(enumerate(system.stations, cables))
        self._link_of = [*range(cables), *(i for i, s in stations.items() if s.transformer)]
        self._branch_of = {link: branch for branch, link in enumerate(self._link_of)}
        exports = [i for i, each in enumerate(system.connections) if each in system.exports]
        # A collection point is cut off from the shore by its export cables.
        for link, station in stations.items():
            for export in exports:
                if station.site.id in system.connections[export].ends:
                    self._branch_of.setdefault(link, export)

        ties = np.flatnonzero(self._is_tie).tolist()
        ties.sort(key=lambda i: -system.connections[i].rated_mw)
        closed = [i for i in range(cables) if not self._is_tie[i] and i not in exports]
        self._by_preference = [*exports, *stations, *closed, *ties]
        self._in_array = np.isin(np.arange(len(links.ends)), [*closed, *ties])
        # To use a tie takes an operation, and to keep a station in use saves one.
        self._operations = np.zeros(len(links.ends))
        self._operations[ties], self._operations[cables:] = 1, -1

    def after(self, failed: int | None, name: str) -> OperatingState:
        links, working = self._links, self._links.units.copy()
        if failed is not None:
            working[self._link_of[failed]] -= 1
        network = FlowNetwork(links.ends, working * links.unit_mw, links.supply_mw)
        lost_mw, _ = minimum_cut(network.ends, network.capacity_mw, network.supply_mw, SINK)
        evaluator_mw = max(self.normal.evaluator_mw - lost_mw, 0.0)
        state = replace(self.normal, name=name, failed=failed, evaluator_mw=evaluator_mw)

        enough_mw = evaluator_mw - _TOLERANCE * self.normal.evaluator_mw
        usable = [link for link in self._by_preference if working[link]]
        radial, proved = radial_operation(network, usable), True
        radial = branch_exchange(network, radial, self._in_array & (working > 0), enough_mw)
        if radial.generation_mw < enough_mw:
            carrying, proved = best_links(network, self._operations)
            exact = radial_operation(network, [*carrying.tolist(), *usable])
            if exact.generation_mw > radial.generation_mw + GAIN_MW:
                radial = exact
        return replace(self._switched(state, radial, usable), proved=proved)

    def _switched(self, state: OperatingState, radial: Radial, usable: list[int]) -> OperatingState:
        left_open = {self._branch_of[link] for link in usable if not radial.closed[link]}
        in_service = self._units.copy()
        if state.failed is not None:
            in_service[state.failed] -= 1
        in_service[list(left_open)] = 0
        return replace(
            state,
            in_service=in_service,
            output_mw=radial.output_mw[self._turbines],
            closed=tuple(np.flatnonzero(self._is_tie & (in_service > 0)).tolist()),
            opened=tuple(sorted(branch for branch in left_open if not self._is_tie[branch])),
        )
