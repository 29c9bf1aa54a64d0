"""The arrays that the compiled search works on. Loads are in whole units."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from owlgrid_service.domain.arrays import Floats, Ints, Records


def _record(ints: str = "", floats: str = "") -> np.dtype[np.void]:
    fields = [(name, np.int64) for name in ints.split()]
    return np.dtype(fields + [(name, np.float64) for name in floats.split()], align=True)


# A route carries loads up to `most`.
ROUTE = _record("a b most")
KIND = _record("count", "rated_mw firm_mw")
# One kind on one route.
OFFER = _record(floats="annuity risk heat_square")
# One kind at one level of load: the value of what is curtailed, and of what a failure would add.
EXPOSURE = _record(floats="curtailed outage")
WIND = _record(floats="power value")
# `spare_mw` is the load that other platforms could take while this one is down.
SITE = _record("most_load most_cables", "risk spare_mw")
# `ties` is 0 for none, 1 where they pay, and 2 for rings.
SETTINGS = _record("turbines branches ties largest_boost", "unit_mw")

# A site's `load` and `cables` are those that enter it. `tie` is set at the head of a tied feeder.
NODE = _record("parent route load children cables tie mark")
# `crossings` and `detours` are what laying the route now would cause.
LAID = _record("use crossings", "detours tie_cost")
UNUSED, CLOSED, OPEN = 0, 1, 2
# A tie's boosts are the extra load that the cables on each side are sized for.
TIE = _record("route kind boost_a boost_b")
# One cable on the way from a tie to its platform.
STRETCH = _record("kind", "load_mw risk")
TALLY = _record("stamp random removed added", "cost")

# Broken rules are not forbidden but fined, at rates that adapt.
OVERLOAD, CROSSING, CROWDING, SHAPE = range(4)
FAULTS = 4


class Tables(NamedTuple):
    """What stays fixed during a run."""

    settings: Records
    routes: Records
    kinds: Records
    offers: Records  # by route and kind
    exposures: Records  # by kind and level
    winds: Records
    sites: Records
    own_load: Ints
    level: NDArray[np.int16]  # by load
    level_mw: Floats
    cost: Floats  # by route and level, with the best kind and no tie
    best_kind: Ints  # by route and level
    platform_levels: Ints  # rising loads
    platform_cost: Floats  # by site, platform level and entering cables
    first_route: Ints  # a turbine's routes are touching[first_route[t] : first_route[t + 1]]
    touching: Ints
    first_clash: Ints  # likewise the routes that a route crosses, in rising order
    clashing: Ints
    detour_cost: Floats  # for each clash; negative where no feeder can go round


class State(NamedTuple):
    """A layout as it is being changed, with its running cost and faults."""

    tally: Records
    nodes: Records
    laid: Records
    ties: Records  # by route
    faults: Ints
    fines: Floats
    stretches: Records  # scratch, for the two sides of a tie
    removed: Records  # the ties that the move under way took out
    added: Ints  # and the routes of those that it put in


class Sketch(NamedTuple):
    """The least that describes a state. Rows of `ties` with a negative route are empty."""

    uplinks: Ints
    ties: Records


class Trail(NamedTuple):
    """States that a run passed through, by snapshot and turbine."""

    nodes: Records
    ties: Records
    tie_costs: Floats


def blank_trail(shots: int, turbines: int) -> Trail:
    shape = shots, turbines
    return Trail(np.zeros(shape, NODE), np.zeros(shape, TIE), np.zeros(shape))


def blank_state(tables: Tables, seed: int) -> State:
    turbines, routes = len(tables.own_load), len(tables.routes)
    tally = np.zeros(1, TALLY)
    tally["random"] = seed | 1
    return State(
        tally=tally,
        nodes=np.zeros(turbines + len(tables.sites), NODE),
        laid=np.zeros(routes, LAID),
        ties=np.zeros(routes, TIE),
        faults=np.zeros(FAULTS, np.int64),
        fines=np.zeros(FAULTS),
        stretches=np.zeros((2, turbines), STRETCH),
        removed=np.zeros(8, TIE),
        added=np.zeros(16, np.int64),
    )


def untied(uplinks: Ints) -> Sketch:
    ties = np.zeros(len(uplinks), TIE)
    ties["route"] = -1
    return Sketch(np.array(uplinks, dtype=np.int64), ties)
