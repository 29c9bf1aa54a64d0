"""The solver's caps on its own work, forced so low that small farms reach them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any
from unittest.mock import patch

Patch = Callable[[], AbstractContextManager[Any]]


def _constant(path: str, value: object) -> Patch:
    return lambda: patch(f"owlgrid_service.{path}", value)


def _params(module: str, **values: object) -> Patch:
    params = import_module(f"owlgrid_service.{module}").PARAMS
    return _constant(f"{module}.PARAMS", replace(params, **values))


CAPS: dict[str, list[Patch]] = {
    "models": [
        _constant("solving.compact_models.max_models", lambda *_: 2),
        _constant("solving.master_models.max_models", lambda *_: 2),
        _constant("instance.groups._RELAXED_FROM", 2),
    ],
    "paired sites": [
        _constant("instance.groups._MAX_PAIRED_SITES", 1),
        _constant("instance.groups._MAX_PAIRED_DESIGNS", 4),
    ],
    "courses": [_params("instance.weighting", courses=(1, 1), courses_for_limits=0)],
    "courses of a large farm": [_params("instance.weighting", small_farm=0, far_round=(1.0, 1.0))],
    "searches for courses": [_params("instance.weighting", budget=(0, 0))],
    "outlines": [_params("routing.priced_seabed", corners=4)],
    "loads": [
        _params("formulations.load_levels", exact_pairs=1, least_levels=4, split_from_turbines=1),
        _constant("instance.loads._PROGRAM_LOADS", range(4, 6)),
    ],
    "losses": [
        _constant("formulations.terms._MAX_SECANTS", 1),
        _constant("formulations.terms._TANGENTS", 2),
        _constant("instance.platform_options.MAX_CABLES_FOR_LOSSES", 1),
    ],
    "restoration": [
        _params("instance.restoration_levels", wind_bands=1, max_levels=2),
        _params("solving.compact_models", route_bands_per_second=0),
    ],
    "platform levels": [_constant("pricing.platform_levels._MAX_RANGES", 2)],
    "pricing": [
        _params("pricing.arcs", max_counted_children=0),
        _params("pricing.pricer", columns=3, exact_harvest=5),
        _params("solving.branch_and_price", warm_nodes=1, pool_nonzeros=200),
    ],
    "master": [_params("solving.master_models", large_farm=1)],
    "trial cutoffs": [_params("mip.reduced_cost_fixing", first_columns=20, few_columns=5)],
    "textbook master": [_params("solving.cutting_planes", small_master=0)],
    "detours": [
        _constant("routing.detour_bounds._MAX_NODES", 2),
        _constant("routing.detour_bounds._MAX_POLES", 1),
        _constant("solving.designs._REROUTES", 0),
        _params("routing.drawing", failures=0, corners=10),
    ],
    # Without the search, no good layout can hide a bound that is too high.
    "search": [_constant("solving.portfolio.Portfolio._may_search", lambda *_: False)],
}


@contextmanager
def forced_low(names: Iterable[str]) -> Iterator[None]:
    with ExitStack() as stack:
        for name in names:
            for each in CAPS[name]:
                stack.enter_context(each())
        yield
