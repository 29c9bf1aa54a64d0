"""The compact model: it prices failures by the load on each arc, without listing states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pyomo.core as pyo

from owlgrid_service.domain.arrays import Flags
from owlgrid_service.domain.problem import Topology
from owlgrid_service.models.array import add_array, add_seabed
from owlgrid_service.models.forest import add_counts, add_forest, add_protection
from owlgrid_service.models.frame import Frame, Node, Role, Step, steps_of
from owlgrid_service.models.master import Master
from owlgrid_service.models.matrix import Expression, Model
from owlgrid_service.models.operation import add_shortfall, add_states
from owlgrid_service.models.outages import add_array_outages, add_platform_outages
from owlgrid_service.models.platforms import PlatformLoads, add_platforms
from owlgrid_service.models.rescue import Rescue
from owlgrid_service.models.steps import Sizing, add_steps
from owlgrid_service.models.terms import weighted
from owlgrid_service.space.space import Space
from owlgrid_service.space.stations import Station

_WIND_BANDS = 6
# Rules that a relaxation does better to add only once they are broken.
LAZY_RULES = (
    "rounding",
    "no_crossing",
    "goes_round",
    "goes_on",
    "protected_load_grows",
    "export_heat",
)


def closed_forms_are_exact(space: Space) -> bool:
    """Otherwise they are floors, and the model serves as a Benders master."""
    simple_ties = space.rules.topology is not Topology.MESH and not space.platforms_can_help
    return space.firm and (simple_ties or not space.wants_ties)


@dataclass(frozen=True)
class Recipe:
    """What to build. With a finite budget, it covers only layouts that curtail less."""

    space: Space
    stations: Sequence[Station]
    curtailment_budget: float = math.inf
    in_full: bool = False  # every wind level apart, however many there are
    rescue_bands: int | None = None  # in lighter winds than so many, ties rescue everything
    for_benders: bool = False
    states_in_master: int = 0

    @property
    def direct(self) -> bool:
        """Whether the objective prices the array's failures itself, without Benders cuts."""
        exact = closed_forms_are_exact(self.space) and not self.for_benders
        return exact or not len(self.space.energy.power)

    def sizing(self) -> Sizing:
        return Sizing(self.space, self.usable(), self.curtailment_budget)

    def usable(self) -> Flags:
        alone = len({station.site for station in self.stations}) == 1
        return self.space.usable(self.stations, all_built=alone)


def compact_model(recipe: Recipe) -> Master:
    space, sizing, usable = recipe.space, recipe.sizing(), recipe.usable()
    frame, m = Frame(space, recipe.stations, usable), pyo.ConcreteModel("owlgrid")
    add_steps(frame, recipe.stations, sizing)
    direct = recipe.direct
    add_array(m, frame, by_offer=not direct)
    add_forest(m, frame, sizing)
    add_counts(m, frame, sizing)
    if space.wants_ties:
        add_protection(m, frame, sizing)

    def inflow_mw(site: Node) -> Expression:
        steps = steps_of(site.arcs_in, *Role)
        return weighted(m.lays, ((step.load * sizing.loads.unit_mw, step) for step in steps))

    costs = [_cable_costs(m, frame, sizing, direct), add_platforms(m, frame)]
    costs.append(add_seabed(m, frame))
    platform_loads = PlatformLoads(m, frame, sizing.loads, inflow_mw)
    if space.most_platforms == 1 or not sizing.drops_heat:
        costs.append(platform_loads.add_heat())
    states = [frame.intact, *frame.station_failures] if direct else frame.states
    costs.append(add_shortfall(m, frame, states))
    add_platform_outages(m, frame, sizing, platform_loads)

    most_bands = len(space.energy.power) if recipe.in_full else _WIND_BANDS
    # In a wind so light that any cable can carry two full feeders, a tie rescues everything.
    light_pu = space.cables.rated_mw.min() / (2 * sizing.heaviest * sizing.loads.unit_mw)
    bands = space.energy.condensed(light_pu if direct else 0.0, most_bands)
    binding = [band for band in bands if band.power > light_pu and space.wants_ties]
    binding = binding if space.cables.risk.any() or not space.firm else []
    rescue = Rescue(m, frame, sizing, binding[: recipe.rescue_bands])
    if direct:
        terms = (
            (state.probability * band.value, (state, arc, band)) for state, arc, band in m.unrescued
        )
        costs.append(weighted(m.unrescued, terms))
    else:
        add_array_outages(m, frame, rescue, bands)
        add_states(m, frame, states[: recipe.states_in_master])
    left = [] if direct else states[recipe.states_in_master :]
    return Master(m, frame, costs, sizing.loads, left, split=sizing.split)


def _cable_costs(m: Model, frame: Frame, sizing: Sizing, with_outages: bool) -> Expression:
    space, unit_mw = frame.space, sizing.loads.unit_mw
    outage = {
        load: space.energy.shortfall(load * unit_mw, space.cables.firm_mw).tolist()
        for load in sizing.levels
    }

    def cost(step: Step) -> float:
        gear = step.offer.gear
        if step.role is Role.TIE or (step.role is Role.PROTECTED and sizing.split):
            return gear.annuity
        cost = gear.annuity + gear.heat_square * (step.load * unit_mw) ** 2
        if with_outages and step.role is Role.CLOSED:
            cost += gear.risk * outage[step.load][step.offer.kind]
        return cost

    return weighted(m.lays, ((cost(step), step) for step in frame.steps))
