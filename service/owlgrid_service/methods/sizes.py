"""Refuses, before anything is built, a model that would not fit in a worker's memory."""

import math
from dataclasses import replace

from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.domain.solve import Method, Options
from owlgrid_service.models.compact import Recipe
from owlgrid_service.space.space import Space

# What Pyomo and HiGHS together hold for one variable and its share of the rules.
_BYTES_A_VARIABLE = 6000
_DECOMPOSE = "METHOD_AUTO, or METHOD_BENDERS with few states in the master"


def compact_mb(recipe: Recipe) -> float:
    flows = _flows(recipe.space, recipe.states_in_master)
    return (recipe.sizing().steps + flows) * _BYTES_A_VARIABLE / 2**20


def check_compact_size(recipe: Recipe, options: Options) -> None:
    decomposing = replace(recipe, states_in_master=0)
    fits = compact_mb(decomposing) <= options.memory_mb
    _check(compact_mb(recipe), options, _DECOMPOSE if fits else "METHOD_AUTO or METHOD_HEURISTIC")


def check_paper_size(space: Space, options: Options) -> None:
    decomposes = options.method is Method.BENDERS
    flows = _flows(space, options.benders.states_in_master if decomposes else math.inf)
    needed_mb = (flows + 4 * space.cables.annuity.size) * _BYTES_A_VARIABLE / 2**20
    _check(needed_mb, options, _DECOMPOSE)


def _flows(space: Space, most_states: float) -> int:
    """The flow variables of a model with up to so many states in it."""
    routes = len(space.network.routes)
    rates = {
        (k.cable.failures_per_km_year * k.cable.repair_hours, k.count) for k in space.cables.kinds
    }
    states = 1 + routes * sum(rate > 0 for rate, _ in rates)
    states += sum(g.risk > 0 for s in space.stations for g in s.banks + s.exports)
    return int(min(states, most_states)) * len(space.energy.power) * routes


def _check(needed_mb: float, options: Options, better: str) -> None:
    if needed_mb > options.memory_mb:
        raise TooLargeError(
            f"the model would need about {needed_mb:,.0f} MB of memory, and a worker has"
            f" {options.memory_mb:,} MB; use {better}"
        )
