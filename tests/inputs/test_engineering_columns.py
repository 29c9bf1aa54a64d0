"""The engineering fields in tables, and in a case that is built like another."""

import pytest

from owlgrid import InputWarning, build_problem, import_problem
from owlgrid.v1.problem_pb2 import Site

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

TURBINES = "id,x,y,MW\nA,0,0,8\nB,900,0,8"


@pytest.fixture
def case(write):
    def case(**tables):
        tables = {"turbines": TURBINES} | tables
        return import_problem(**{key: write(text, f"{key}.csv") for key, text in tables.items()})

    return case


def test_turbines_and_the_substation_among_them(case):
    farm = case(
        turbines="id;x;y;MW;Riser length (ft);Max. cables;Switch bay cost (k€)\n"
        "A;0;0;8;100;2;\nB;900;0;8;150;;\nOSS;400;500;;200;6;350"
    ).farm
    assert [turbine.riser_m for turbine in farm.turbines] == [30.48, 45.72]
    assert farm.turbines[0].max_cables == 2
    assert not farm.turbines[1].HasField("max_cables")
    assert farm.sites[0] == Site(
        id="OSS", x_m=400, y_m=500, riser_m=60.96, max_feeders=6, feeder_cost=350_000
    )


@pytest.mark.parametrize(
    "table",
    [
        "id,x_m,y_m,riser_m,feeder_cost,max_feeders,max_mw\nS,0,500,60,400000,8,1200",
        "Site,x,y,Riser,Cost per bay (M€),Maximum strings,Max power (GW)\nS,0,500,60,0.4,8,1.2",
    ],
)
def test_sites(case, table):
    assert case(sites=table).farm.sites[0] == Site(
        id="S", y_m=500, riser_m=60, feeder_cost=400_000, max_feeders=8, max_mw=1200
    )


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("repair_cost,termination_failures_per_year,capacitance_uf_per_km", "2000000,0.002,0.19"),
        ("Repair cost (M€),Termination failure rate (1/year),C (µF/km)", "2,0.002,0.19"),
        ("Cost per repair (k€),Termination failures,Capacitance (nF/km)", "2000,0.002,190"),
        ("Repair cost,Termination failures (per 100 years),Capacitance", "2000000,0.2,190"),
    ],
)
def test_cables(case, headings, cells):
    table = f"id,MW,kV,cost_per_m,repair (days),{headings}\nC,80,66,400,60,{cells}"
    (cable,) = case(cables=table).catalog.cables
    assert (cable.repair_hours, cable.repair_cost) == (1440, 2e6)
    assert (cable.termination_failures_per_year, cable.capacitance_uf_per_km) == (0.002, 0.19)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("reactance_ohm_per_km,inductance_mh_per_km,short_circuit_ka", "0.12,0.38,34.3"),
        ("X (Ω/km),L (mH/km),Isc (kA)", "0.12,0.38,34.3"),
        ("Reactance (mΩ/km),Inductance (µH/km),Short-circuit current (A)", "120,380,34300"),
        ("Reactance,Inductance,Short circuit rating (kA/1s)", "0.12,0.38,34.3"),
    ],
)
def test_cables_for_a_power_flow(case, headings, cells):
    (cable,) = case(cables=f"id,MW,kV,cost_per_m,{headings}\nC,80,66,400,{cells}").catalog.cables
    figures = cable.reactance_ohm_per_km, cable.inductance_mh_per_km, cable.short_circuit_ka
    assert figures == pytest.approx((0.12, 0.38, 34.3))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("impedance_pu", "0.12"), ("uk (%)", "12"), ("Impedance", "12%"), ("Impedance", "12")],
)
def test_a_transformers_impedance(case, heading, cell):
    (unit,) = case(transformers=f"id,MW,cost,{heading}\nT,100,5,{cell}").catalog.transformers
    assert unit.impedance_pu == pytest.approx(0.12)


def test_transformers(case):
    table = "id,MW,cost,Repair cost (k€),Input voltage (V)\nT,100,5,300,66000\nAny,100,5,300,"
    units = case(transformers=table).catalog.transformers
    assert [(unit.repair_cost, unit.input_kv) for unit in units] == [(3e5, 66), (3e5, 0)]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"sites": "x,y,max feeders\n0,500,2.5"}, "'max feeders': '2.5' must be a whole number"),
        ({"sites": "x,y,max_mw\n0,500,0"}, "'max_mw': '0' must be positive"),
        ({"sites": "x,y,riser\n0,500,-30"}, "'riser': '-30' must not be negative"),
        ({"cables": "MW,cost_per_m,termination failures\n80,4,0.1"}, "needs a 'repair time (h)'"),
    ],
)
def test_faults(case, refused, tables, message):
    assert message in refused(case, **tables)


def test_like_gives_the_catalog_and_rules_but_no_ids():
    other = build_problem(
        [(0, 0), (900, 0)],
        rated_mw=8,
        sites=[(0, 500)],
        transformers=[{"rated_mw": 100, "input_kv": 33}],
        rules={"separation_m": 40, "required_routes": [{"a": "WT1", "b": "WT2"}]},
    )
    catalog = other.catalog
    catalog.branch_cost, catalog.compensation_cost_per_mvar, catalog.frequency_hz = 5, 7, 60
    catalog.array_voltages.add(voltage_kv=132, cost_per_turbine=9)
    cable = catalog.cables.add(id="C", rated_mw=40, voltage_kv=66)
    with pytest.warns(InputWarning, match="'TR1' serves only 33 kV"):
        problem = build_problem([(0, 0)], rated_mw=8, sites=[(0, 500)], cables=[cable], like=other)
    assert problem.catalog == catalog
    assert (problem.rules.separation_m, len(problem.rules.required_routes)) == (40, 0)
