"""The RAW and pandapower files, read back by other programs and solved again."""

import math
from urllib.parse import unquote

import pandapower
import pytest
from grg_pssedata.io import parse_psse_case_str
from pandapower.shortcircuit import calc_sc

import owlgrid
from tests.outputs.farms import AS_BUILT, BARROW, TRICKY_NAMES, tricky_farm
from tests.power_flow.networks import random_network, ring

NAMES = ["001", "1e3", "NaN", "O'Hara, a/b", "Wind turbine 17", "Wind turbine 18", "ÅLESUND", "q"]
NAMES += ["-1", " -1", "_1", "\N{FULLWIDTH HYPHEN-MINUS}2"]


def rebuilt(case):
    """A parsed RAW file as a pandapower network. Only what the format defines is used."""
    net = pandapower.create_empty_network(f_hz=case.basfrq)
    kv = {bus.i: bus.basekv for bus in case.buses}
    pandapower.create_buses(net, len(kv), list(kv.values()), index=list(kv))
    swing = {bus.i for bus in case.buses if bus.ide == 3}
    for unit in case.generators:
        if unit.i in swing:
            pandapower.create_ext_grid(net, unit.i, unit.vs)
        else:
            assert unit.qt == unit.qb == unit.qg
            pandapower.create_sgen(net, unit.i, unit.pg, unit.qg)
    assert not case.fixed_shunts
    for line in (each for each in case.branches if each.st):
        ohm = kv[line.i] ** 2 / case.sbase
        figures = line.r * ohm, line.x * ohm, 1e9 * line.b / ohm / math.tau / case.basfrq
        ka = line.ratea / 3**0.5 / kv[line.i]
        pandapower.create_line_from_parameters(net, line.i, line.j, 1, *figures, ka)
        for bus, susceptance_pu in (line.i, line.bi), (line.j, line.bj):
            if susceptance_pu:
                pandapower.create_shunt(net, bus, -susceptance_pu * case.sbase)
    for unit in (each for each in case.transformers if each.p1.stat):
        assert (unit.p1.cw, unit.p1.cz, unit.w1.windv, unit.w2.windv) == (1, 1, 1, 1)
        z = 100 * complex(unit.p2.r12, unit.p2.x12) * unit.w1.rata / case.sbase
        ends = unit.p1.i, unit.p1.j
        pandapower.create_transformer_from_parameters(
            net, *ends, unit.w1.rata, *map(kv.get, ends), z.real, abs(z), 0, 0
        )
    return net


def ac_nodes(flow):
    return [node for node, bus in zip(flow.nodes, flow.network.buses, strict=True) if not bus.dc]


@pytest.mark.parametrize("seed", range(8))
def test_both_files_give_the_same_power_flow_again(client, seed):
    flow = client.power_flow(*random_network(seed), power_factor=[1, -0.95][seed % 2])
    case = parse_psse_case_str(owlgrid.psse_raw(flow))
    voltages = [node.voltage_pu for node in ac_nodes(flow)]
    assert [bus.vm for bus in case.buses] == pytest.approx(voltages)
    lines = zip(flow.network.lines, flow.cables, strict=True)
    loading = max(cable.loading for line, cable in lines if line.reactance_ohm_per_km)
    for net in rebuilt(case), pandapower.from_json_string(owlgrid.pandapower_json(flow)):
        pandapower.runpp(net, numba=False, init="flat")
        assert list(net.res_bus.vm_pu) == pytest.approx(voltages, abs=1e-7)
        assert net.res_line.loading_percent.max() == pytest.approx(100 * loading)
    if not flow.states[0].closed:
        calc_sc(net, case="max")
        faults = [node.short_circuit_ka for node in ac_nodes(flow)]
        assert list(net.res_bus_sc.ikss_ka) == pytest.approx(faults, rel=0.005)


@pytest.fixture
def oddly_named(client):
    problem, layout = ring(6)
    problem.catalog.transformers[0].id = layout.platforms[0].transformer_type = "-TR"
    new = dict(zip((turbine.id for turbine in problem.farm.turbines), NAMES, strict=True))
    for turbine in problem.farm.turbines:
        turbine.id = new[turbine.id]
    for cable in layout.cables:
        cable.a, cable.b = new.get(cable.a, cable.a), new.get(cable.b, cable.b)
    return [
        client.power_flow(problem, layout),
        client.power_flow(*tricky_farm(), typical_values=True),
    ]


def test_names_stay_text_in_the_raw_file(oddly_named):
    for flow in oddly_named:
        text = owlgrid.psse_raw(flow, "\n".join(TRICKY_NAMES))
        case, ids = parse_psse_case_str(text), [node.id for node in flow.nodes]
        assert text.isascii() and len(case.branches) == sum(e.count for e in flow.network.lines)
        names = [bus.name.strip().strip("'") for bus in case.buses]
        assert len(set(names)) == len(ids) and max(map(len, names)) <= 12
        assert "'-" not in text
        comments = [line.partition(" / ")[2] for line in text.splitlines()[3 : 3 + len(ids)]]
        assert [unquote(c) or name for c, name in zip(comments, names, strict=True)] == ids


def test_names_stay_text_in_pandapower(oddly_named):
    for flow in oddly_named:
        net = pandapower.from_json_string(owlgrid.pandapower_json(flow, TRICKY_NAMES[0]))
        assert (net.name, list(net.bus.name)) == (TRICKY_NAMES[0], [node.id for node in flow.nodes])
        assert list(net.sgen.name) == [bus.id for bus in flow.network.buses if bus.rated_mw]


def test_more_parallel_cables_than_there_are_circuit_ids_are_one_branch(client):
    problem, layout = ring(1)
    layout.cables[1].count = 150
    flow = client.power_flow(problem, layout)
    net = rebuilt(parse_psse_case_str(owlgrid.psse_raw(flow)))
    pandapower.runpp(net, numba=False)
    assert len(net.line) == 3
    assert list(net.res_bus.vm_pu) == pytest.approx([n.voltage_pu for n in flow.nodes], abs=1e-7)


@pytest.mark.parametrize("kind", ["substation", "collection point"])
def test_an_export_cable_that_is_switched_out_takes_its_reactors_with_it(client, kind):
    problem, layout = ring(1, kind, shore_km=100 if kind == "substation" else 30)
    one_cable = client.power_flow(problem, layout)
    layout.cables[0].count = 2
    case = parse_psse_case_str(owlgrid.psse_raw(client.power_flow(problem, layout)))
    second = case.branches[1]
    assert second.bi == second.bj == pytest.approx(-second.b / 2) and second.b > 0
    second.st = 0
    net = rebuilt(case)
    pandapower.runpp(net, numba=False)
    voltages = [node.voltage_pu for node in one_cable.nodes]
    assert list(net.res_bus.vm_pu) == pytest.approx(voltages, abs=1e-7)


def test_an_open_export_cable_has_no_reactors_in_pandapower(client):
    flow = client.power_flow(*ring(1))
    flow.states[0].opened.add(a="S", b="Shore")
    net = pandapower.from_json_string(owlgrid.pandapower_json(flow))
    assert list(net.shunt.in_service) == [False, False]


@pytest.mark.parametrize("shore_km", [0, 30])
def test_the_raw_file_says_that_no_fault_level_is_known_and_invents_none(client, shore_km):
    problem, layout = ring(1, shore_km=shore_km)
    assert "fault level" not in owlgrid.psse_raw(client.power_flow(problem, layout))
    (problem.farm.shore if shore_km else problem.farm.sites[0]).short_circuit_mva = 0
    text = owlgrid.psse_raw(client.power_flow(problem, layout))
    case = parse_psse_case_str(text)
    grid = case.generators[-1]
    assert "No fault level is known" in case.record2
    assert text.count("/ No fault level is known") == 1
    assert grid.mbase / math.hypot(grid.zr, grid.zx) > 1e6


@pytest.mark.slow
def test_pandapower_takes_typical_conductors_warm_for_the_flow_and_cold_for_a_fault(
    client, command, tmp_path
):
    done = command("powerflow", BARROW, AS_BUILT, "--typical-values", "--pandapower=net.json")
    assert done.returncode == 0, done.stderr
    problem, layout = owlgrid.load_problem(BARROW), owlgrid.load_layout(AS_BUILT)
    nodes = client.power_flow(problem, layout, typical_values=True).nodes
    net = pandapower.from_json(str(tmp_path / "net.json"))
    pandapower.runpp(net, numba=False)
    assert list(net.res_bus.vm_pu) == pytest.approx([n.voltage_pu for n in nodes], abs=1e-7)
    calc_sc(net, case="max")
    faults = [node.short_circuit_ka for node in nodes]
    assert list(net.res_bus_sc.ikss_ka) == pytest.approx(faults, rel=0.002)
