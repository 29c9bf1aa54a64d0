"""Refuses, before anything is built, a model that would not fit in a worker's memory."""

import math

from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.domain.solve import Options
from owlgrid_service.formulations.compact import CompactSpec
from owlgrid_service.instance.instance import Instance

# What Pyomo and HiGHS together hold for one variable and its share of the constraints.
_MB_PER_VARIABLE = 6000 / 2**20
_DECOMPOSE = "METHOD_AUTO, or METHOD_BENDERS with few states in the master"


def compact_mb(spec: CompactSpec) -> float:
    flows = _flow_variables(spec.instance, spec.states_in_master or 0)
    return (spec.levels.estimated_binaries + flows) * _MB_PER_VARIABLE


def check_compact_size(spec: CompactSpec, options: Options) -> None:
    master_fits = spec.levels.estimated_binaries * _MB_PER_VARIABLE <= options.memory_mb
    advice = _DECOMPOSE if master_fits else "METHOD_AUTO or METHOD_HEURISTIC"
    check_size(compact_mb(spec), options, advice)


def check_flow_size(instance: Instance, states_in_master: int | None, options: Options) -> None:
    flows = _flow_variables(instance, math.inf if states_in_master is None else states_in_master)
    check_size((flows + 4 * instance.cables.fixed.size) * _MB_PER_VARIABLE, options, _DECOMPOSE)


def _flow_variables(instance: Instance, most_states: float) -> int:
    routes = len(instance.graph.routes)
    rates = {(option.cable.unavailability(1.0), option.count) for option in instance.cables.options}
    states = 1 + routes * sum(rate > 0 for rate, _ in rates)
    for platform in instance.platform_options:
        states += sum(each.unavailability > 0 for each in platform.transformers + platform.exports)
    return int(min(states, most_states)) * len(instance.energy.power) * routes


def max_models(each_mb: float, options: Options) -> float:
    """How many may be held at once. Their trees and the search need the other half."""
    return options.memory_mb / 2 / max(each_mb, 1.0)


def check_size(needed_mb: float, options: Options, advice: str) -> None:
    if needed_mb > options.memory_mb:
        raise TooLargeError(
            f"the model would need about {needed_mb:,.0f} MB of memory, and a worker has"
            f" {options.memory_mb:,} MB; use {advice}"
        )
