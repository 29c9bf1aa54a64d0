"""The arrays that the compiled search works on. Loads are in whole units.

Kernels call the `Tables` t and the `SearchState` s.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from owlgrid_service.numerics.arrays import Floats, Ints, Records, record_type, records

ROUTE = record_type("a b max_load required")
OPTION = record_type("count", "rated_mw n1_rated_mw")
ROUTE_OPTION = record_type(floats="fixed unavailability quadratic_loss")
LOST_ENERGY = record_type(floats="curtailed outage")  # as `CableCosts.lost_energy` gives them
WIND = record_type(floats="power value")
LIMITS = record_type("max_load max_cables")
# `backup_mw` is the load that other platforms could take while this one is down.
SITE = record_type(floats="unavailability backup_mw")
SETTINGS = record_type("branches ties counts_cables max_oversizing", "unit_mw branch_cost")
NO_TIES, OPTIONAL_TIES, REQUIRED_TIES = range(3)

# A turbine has its uplink, and a site the `load` that enters it. `tie` is the route of a feeder's
# tie, or -1, and is set only at the feeder's head. `cables` is counted only where that matters.
NODE = record_type("parent route load children cables tie mark")
# `crossings` and `surcharge`, the price of detours, are what using the route would now cause.
ROUTE_STATE = record_type("use crossings", "surcharge tie_cost")
UNUSED, CLOSED, OPEN = range(3)
# The cables from each end of a tie to the platform are sized for their load plus the oversizing.
TIE = record_type("route option oversizing_a oversizing_b")
PROTECTED_CABLE = record_type("option", "load_mw unavailability")
SCALARS = record_type("mark random removed added", "cost")

# The rules that a state may violate, at a penalty.
OVERLOAD, CROSSING, CABLE_LIMIT, TOPOLOGY, REQUIRED_ROUTE = range(5)
RULES = 5


class Tables(NamedTuple):
    """What stays fixed during a run."""

    settings: Records
    routes: Records
    options: Records
    route_options: Records  # by route and option
    lost_energy: Records  # by level and option
    winds: Records
    limits: Records  # by node
    sites: Records
    own_load: Ints
    level: NDArray[np.int16]  # by load
    level_mw: Floats
    cost: Floats  # by route and level, with the best option and no tie
    best_option: Ints  # by route and level
    estimate: Floats  # `cost` for a feeder without a tie, and less its likely restoration with one
    platform_levels: Ints  # rising loads
    platform_cost: Floats  # by site, platform level and entering cables
    first_route: Ints  # turbine i's routes are incident[first_route[i] : first_route[i + 1]]
    incident: Ints
    first_crossing: Ints  # likewise, the routes in `crossed` that a route crosses, in rising order
    crossed: Ints
    detour_cost: Floats  # for each entry of `crossed`; negative where no detour is allowed


class SearchState(NamedTuple):
    """A layout as it is being changed, with its running cost and violations."""

    scalars: Records  # one record
    nodes: Records
    routes: Records
    ties: Records  # by route
    violations: Ints  # by rule
    penalties: Floats  # for one violation of each rule
    paths: Records  # scratch: the protected cables on the two sides of a tie
    removed: Records  # the ties that the current move has taken out
    added: Ints  # and the routes of those that it has put in


class Solution(NamedTuple):
    """The least that describes a state. Rows of `ties` with a negative route are empty."""

    uplinks: Ints  # a route for each turbine
    ties: Records

    @classmethod
    def without_ties(cls, uplinks: Ints) -> "Solution":
        return cls(np.array(uplinks, dtype=np.int64), records(TIE, len(uplinks), route=-1))


class Snapshots(NamedTuple):
    """States that a run passed through, by snapshot and turbine."""

    nodes: Records
    ties: Records
    tie_costs: Floats

    @classmethod
    def empty(cls, count: int, turbines: int) -> "Snapshots":
        shape = count, turbines
        return cls(np.zeros(shape, NODE), np.zeros(shape, TIE), np.zeros(shape))


def empty_state(tables: Tables, seed: int) -> SearchState:
    turbines, routes = len(tables.own_load), len(tables.routes)
    violations = np.zeros(RULES, np.int64)
    violations[REQUIRED_ROUTE] = tables.routes["required"].sum()
    return SearchState(
        scalars=records(SCALARS, 1, random=seed | 1),
        nodes=np.zeros(len(tables.limits), NODE),
        routes=np.zeros(routes, ROUTE_STATE),
        ties=np.zeros(routes, TIE),
        violations=violations,
        penalties=np.zeros(RULES),
        paths=np.zeros((2, turbines), PROTECTED_CABLE),
        removed=np.zeros(8, TIE),
        added=np.zeros(16, np.int64),
    )
