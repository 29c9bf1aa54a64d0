"""A farm with round numbers, whose costs can be worked out on paper.

A2 --- B2
|      |
A1     B1       Z is a spare site, and the shore is 10 km south of S.
 `. S .'
"""

from dataclasses import replace

from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import (
    CableType,
    Catalog,
    Economics,
    Farm,
    Problem,
    Rules,
    Shore,
    Site,
    TransformerType,
    Turbine,
    VoltageClass,
    WindScenario,
)

FARM = Farm(
    turbines=(
        Turbine("A1", (-600, 800), 10),
        Turbine("A2", (-600, 1800), 10),
        Turbine("B1", (600, 800), 10),
        Turbine("B2", (600, 1800), 10),
    ),
    sites=(Site("S", (0, 0), 5e6, 1e6), Site("Z", (0, 2600), 5e6, 1e6)),
    shore=Shore("land", (0, -10_000)),
)
# Each km of "mv" is down for one hour in a hundred, and so is each "half".
CATALOG = Catalog(
    cables=(
        CableType("mv", 30, 200, failures_per_km_year=0.1, repair_hours=87_600 / 99),
        CableType("thin", 15, 100, connection_cost=7000, max_length_m=1100),
        CableType("lossy", 40, 200, resistance_ohm_per_km=0.1, voltage_kv=20),
        CableType("ac", 40, 500, VoltageClass.HIGH_AC),
        CableType("dc", 40, 400, VoltageClass.HIGH_DC, resistance_ohm_per_km=0.05, voltage_kv=100),
    ),
    transformers=(
        TransformerType("whole", 40, 1e6),
        TransformerType("half", 20, 6e5, failures_per_year=0.1, repair_hours=87_600 / 99),
        TransformerType("converter", 40, 3e6, VoltageClass.HIGH_DC, loss_fraction=0.02),
    ),
)
WIND = (WindScenario(0.5, 4000), WindScenario(1, 1000))
FULL_LOAD_HOURS = 3000
PRICE = 50
TIE = Cable("A2", "B2", "lossy", normally_open=True)


def problem(farm: Farm = FARM, **rules) -> Problem:
    return Problem(farm, CATALOG, WIND, Economics(20, 0.05, PRICE), Rules(**rules))


def with_site(**fields) -> Farm:
    return replace(FARM, sites=(replace(FARM.sites[0], **fields), FARM.sites[1]))


def with_types(case: Problem, **changes: dict) -> Problem:
    """A keyword such as mv={"voltage_kv": 66} changes that cable or transformer."""
    cables, transformers = (
        tuple(replace(each, **changes.get(each.id, {})) for each in types)
        for types in (case.catalog.cables, case.catalog.transformers)
    )
    return replace(case, catalog=replace(case.catalog, cables=cables, transformers=transformers))


def layout(*more: Cable, kind="mv", platforms=None, **changes) -> Layout:
    """Two strings. A keyword such as A2={"b": "S"} changes that node's cable; None drops it."""
    uplinks = {"A1": "S", "A2": "A1", "B1": "S", "B2": "B1"}
    cables = [*(Cable(a, b, kind) for a, b in uplinks.items()), Cable("S", "land", "ac")]
    kept = [replace(c, **changes.get(c.a, {})) for c in cables if changes.get(c.a, {}) is not None]
    return Layout((*kept, *more), (Platform("S", "whole", 1),) if platforms is None else platforms)
