"""The compact model: it prices failures by the load on each arc, without listing states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import pyomo.core as pyo

from owlgrid_service.domain.problem import Topology
from owlgrid_service.formulations.array import add_array
from owlgrid_service.formulations.crossings import add_crossings
from owlgrid_service.formulations.forest import add_counts, add_forest, add_protection
from owlgrid_service.formulations.formulation import Formulation
from owlgrid_service.formulations.load_levels import LoadLevels, add_arc_variables
from owlgrid_service.formulations.operation import add_shortfall, add_states
from owlgrid_service.formulations.outages import add_array_outages, add_platform_outages
from owlgrid_service.formulations.platforms import PlatformLoads, add_platforms
from owlgrid_service.formulations.restoration import Restoration
from owlgrid_service.formulations.sets import ArcVariable, IndexSets, Node, Role, variables_of
from owlgrid_service.formulations.terms import Expression, Model, weighted
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.platforms import PlatformOption
from owlgrid_service.numerics.arrays import Flags

# The constraints that an LP does better to take in only once they are violated.
LAZY_CONSTRAINTS = (
    "rounded_balance",
    "no_crossing",
    "pairwise_detour",
    "protection_continues",
    "protected_load_grows",
    "export_losses",
)


def closed_forms_are_exact(instance: Instance) -> bool:
    """Otherwise they are lower bounds, and the model serves as a Benders master."""
    simple_ties = instance.rules.topology is not Topology.MESH and not instance.has_platform_backup
    return instance.firm_capacity and (simple_ties or not instance.uses_ties)


@dataclass(frozen=True)
class CompactSpec:
    """Which compact model to build."""

    instance: Instance
    platforms: Sequence[PlatformOption]
    curtailment_budget: float = math.inf  # It covers only layouts that curtail less than this.
    wind_bands: int = 6
    restoration_bands: int | None = None  # In winds below so many bands, ties restore everything.
    # With a number, failures are left to Benders cuts, except for so many states in the model.
    states_in_master: int | None = None

    @cached_property
    def usable(self) -> Flags:
        one_site = len({platform.site for platform in self.platforms}) == 1
        return self.instance.usable(self.platforms, all_built=one_site)

    @cached_property
    def levels(self) -> LoadLevels:
        return LoadLevels(self.instance, self.usable, self.curtailment_budget)

    @property
    def prices_outages(self) -> bool:
        """Whether the objective prices the array's failures itself, without Benders cuts."""
        exact = closed_forms_are_exact(self.instance) and self.states_in_master is None
        return exact or not self.instance.energy.has_value


def compact_model(spec: CompactSpec) -> Formulation:
    instance, levels, direct = spec.instance, spec.levels, spec.prices_outages
    sets, m = IndexSets(instance, spec.platforms, spec.usable), pyo.ConcreteModel("owlgrid")
    unit_mw, cables = levels.loads.unit_mw, instance.cables
    add_arc_variables(sets, spec.platforms, levels)

    def leaves(turbine: Node) -> list[ArcVariable]:
        own = levels.loads.of_turbine[turbine.index]
        uplinks = variables_of(turbine.arcs_out, Role.CLOSED)
        return [v for v in uplinks if v.load == own and v.equipment.count == 1]

    equipment = add_array(m, sets, by_option=not direct, leaves=leaves)
    add_forest(m, sets, levels)
    add_counts(m, sets, levels)
    if instance.uses_ties:
        add_protection(m, sets, levels)

    def inflow_mw(site: Node) -> Expression:
        return weighted(m.lays, ((v.load * unit_mw, v) for v in variables_of(site.arcs_in, *Role)))

    costs = [_cable_costs(m, sets, levels, direct), equipment]
    costs += add_platforms(m, sets), add_crossings(m, sets)
    platform_loads = PlatformLoads(m, sets, levels.loads, inflow_mw)
    if instance.max_platforms == 1 or not levels.omits_losses:
        costs.append(platform_loads.add_losses())
    states = [sets.intact, *sets.platform_failures] if direct else sets.states
    costs.append(add_shortfall(m, sets, states))
    add_platform_outages(m, sets, platform_loads, unit_mw)

    # In a wind so light that any cable can carry two full feeders, a tie restores everything.
    light_pu = cables.rated_mw.min() / (2 * levels.heaviest * unit_mw)
    bands = instance.energy.bands(light_pu if direct else 0.0, spec.wind_bands)
    restores = instance.uses_ties and (cables.unavailability.any() or not instance.firm_capacity)
    limited = [band for band in bands if restores and band.power > light_pu]
    restoration = Restoration(m, sets, levels, limited[: spec.restoration_bands])
    if direct:
        terms = ((s.probability * band.value, (s, arc, band)) for s, arc, band in m.unrestored)
        costs.append(weighted(m.unrestored, terms))
        return Formulation(m, sets, costs, levels.loads, [], split=levels.split)
    in_master = spec.states_in_master or 0
    add_array_outages(m, sets, restoration, bands)
    add_states(m, sets, states[:in_master])
    return Formulation(m, sets, costs, levels.loads, states[in_master:], split=levels.split)


def _cable_costs(m: Model, sets: IndexSets, levels: LoadLevels, with_outages: bool) -> Expression:
    cables, unit_mw = sets.instance.cables, levels.loads.unit_mw

    @cache
    def table(role: Role, load: int) -> list[list[float]]:
        if role is Role.TIE or (role is Role.PROTECTED and levels.split):
            return list(cables.fixed.tolist())
        price = cables.unprotected if with_outages and role is Role.CLOSED else cables.closed
        return list(price(load * unit_mw).tolist())

    def cost(variable: ArcVariable) -> float:
        by_route = table(variable.role, variable.load)
        return by_route[variable.arc.line.route][variable.option.cable_option]

    return weighted(m.lays, ((cost(variable), variable) for variable in sets.variables))
