"""Loads every compiled kernel, or compiles it the first time, so that no solve waits for that."""

from dataclasses import replace

import numpy as np

from owlgrid_service.domain.problem import (
    CableType,
    Catalog,
    Farm,
    Problem,
    Rules,
    Site,
    Topology,
    Turbine,
    Zone,
)
from owlgrid_service.domain.solve import Options, Partition
from owlgrid_service.evaluation.flow import minimum_cut
from owlgrid_service.evaluation.network import lost_per_mw_of_rating, network_of
from owlgrid_service.evaluation.system import System
from owlgrid_service.formulations.compact import CompactSpec
from owlgrid_service.geometry.derivatives import inside_length_gradients
from owlgrid_service.heuristics.annealer import Annealer
from owlgrid_service.heuristics.crossings import CrossingPrices
from owlgrid_service.heuristics.inbox import Inbox
from owlgrid_service.heuristics.search import Search
from owlgrid_service.instance.groups import platform_groups
from owlgrid_service.instance.instance import Instance
from owlgrid_service.mip.protocols import Effort
from owlgrid_service.pricing.master import SetPartitioningMaster
from owlgrid_service.pricing.pricer import FeederPricer
from owlgrid_service.routing.drawing import Drawing, DrawnCable
from owlgrid_service.solving.branch_and_cut import BranchAndCut
from owlgrid_service.solving.monitor import SolveMonitor
from owlgrid_service.solving.prepare import prepare


def warm_up() -> None:
    # In one row, so that some routes must bend.
    turbines = tuple(Turbine(f"T{i}", (500.0 * i, 0.0), 1.0) for i in range(1, 4))
    farm = Farm(turbines, (Site("S", (0.0, 0.0)),))
    problem = Problem(farm, Catalog((CableType("C", 2.0, 1.0),)))
    instance, _, selector = prepare(problem)
    monitor = SolveMonitor(problem, Options(time_limit_s=1e6), lambda _: None, quiet=True)
    clock, spec = monitor.clock, CompactSpec(instance, instance.platform_options)
    BranchAndCut(spec, Partition.BOTH, monitor, Inbox()).advance(clock.deadline)
    search = Search(instance, selector, Inbox(), monitor.submit, clock)
    search.round(np.random.default_rng(0))
    best = search.elites[0]
    annealer = Annealer(instance, best.platforms, CrossingPrices(instance.graph), clock.stop_flag)
    annealer.add_to_pool(best.solution)
    minimum_cut(np.array([[0, 1]]), np.ones(1), np.ones(2), 1)
    if monitor.best:
        network = network_of(System(problem, monitor.best.layout))
        lost_per_mw_of_rating(network, np.ones(len(network.ends), dtype=np.bool_))
    inside_length_gradients(np.zeros((1, 2)), np.ones((1, 2)), np.eye(2))
    zone = Zone("Z", ((700, -200), (800, -200), (800, 200)), extra_cost_per_m=1.0)
    lanes = Instance(
        replace(problem, farm=replace(farm, zones=(zone,)), rules=Rules(separation_m=50))
    )
    feeders = np.flatnonzero(lanes.graph.is_feeder).tolist()
    Drawing(lanes.graph, dict.fromkeys(feeders, DrawnCable(1.0)), lanes.graph.sites).paths()
    rings = Instance(replace(problem, rules=Rules(Topology.RINGS)))
    master = SetPartitioningMaster(rings, *platform_groups(rings))
    FeederPricer(master, clock.stop_flag).price(np.zeros(len(master.generated)), Effort.EXACT)
