"""Violations, states without a solution, and data that is missing or wrong."""

import asyncio
import math

import pytest

import owlgrid
from owlgrid.v1.layout_pb2 import Layout
from tests.outputs.farms import AS_BUILT, BARROW
from tests.power_flow.networks import add_platform, add_string, case, ring


def faults(client, problem, layout, **settings):
    with pytest.raises(owlgrid.InvalidInputError) as error:
        client.power_flow(problem, layout, **settings)
    return {fault.field: fault.cause for fault in error.value.faults}


def test_a_sound_layout_has_every_state_and_no_violation(client, server_address):
    problem, layout = ring(2)
    flow = client.power_flow(problem, layout)
    assert [state.name for state in flow.states] == [
        "intact, full wind",
        "intact, no wind",
        "export cable S-Shore out",
        *(f"cable {name} out" for name in ("A1-S", "A2-A1", "B1-S", "B2-B1")),
        "tie A2-B2 out",
        "transformer at S (1 of 2) out",
    ]
    assert [node.id for node in flow.nodes] == ["A1", "A2", "B1", "B2", "S", "S 132 kV", "Shore"]
    assert not (flow.violations or flow.missing_values or flow.typical_values)
    first = flow.states[0]
    parts = first.array_losses_mw, first.transformer_losses_mw, first.export_losses_mw
    assert min(parts) > 0 and sum(parts) == pytest.approx(first.losses_mw)

    async def ask():
        async with owlgrid.AsyncClient(server_address) as other:
            return await other.power_flow(problem, layout)

    assert asyncio.run(ask()) == flow


def test_one_cable_by_hand(client):
    """With no reactance to speak of, V·(V - 1) = R·P per unit, and a fault draws 1.1 / Z."""
    problem, layout = case(shore_km=0), Layout()
    add_platform(problem, layout, "S")
    add_string(problem, layout, "S", "A", 1, 0, "thin", mw=15)
    cable = problem.catalog.cables[0]
    cable.reactance_ohm_per_km, cable.capacitance_uf_per_km = 1e-6, 0
    flow = client.power_flow(problem, layout, fault_current_pu=1.5)
    voltage = (1 + math.sqrt(1 + 4 * 0.19 * 15 / 33**2)) / 2
    assert flow.nodes[0].voltage_pu == pytest.approx(voltage, abs=1e-9)
    assert flow.cables[0].loading == pytest.approx(15 / voltage / 20)
    assert flow.nodes[1].short_circuit_ka == pytest.approx((600 + 22.5) / 33 / 3**0.5, rel=1e-4)


@pytest.mark.parametrize("kv", [0.69, 33, 132])
def test_a_fault_at_the_grid_draws_the_grids_fault_level(client, kv):
    problem, layout = ring(1, shore_km=0)
    problem.catalog.cables[1].voltage_kv = kv
    busbar = client.power_flow(problem, layout, fault_current_pu=0).nodes[-1]
    assert busbar.short_circuit_ka == pytest.approx(600 / kv / 3**0.5)


def test_barrow_has_11_41_ka_at_the_shore(client):
    flow = client.power_flow(owlgrid.load_problem(BARROW), owlgrid.load_layout(AS_BUILT))
    assert flow.nodes[-1].short_circuit_ka == pytest.approx(11.41, abs=0.005)


def test_a_typical_conductor_is_at_20_degrees_in_a_fault_and_at_90_in_the_flow(client):
    problem, layout = case(shore_km=0), Layout()
    add_platform(problem, layout, "S")
    add_string(problem, layout, "S", "A", 8, 0, "thin", mw=1)
    cable = problem.catalog.cables[0]
    cable.resistance_ohm_per_km, cable.rated_a = 0, 480
    flow = client.power_flow(problem, layout, typical_values=True, fault_current_pu=0)
    grid_ohm = 1.1 * 33**2 / 600 * (0.1 + 1j) / abs(0.1 + 1j)
    cable_ohm = 8 * (0.0754 + 0.13j)  # IEC 60228 gives this for 240 mm2 of copper at 20 degrees.
    expected_ka = 1.1 * 33 / 3**0.5 / abs(grid_ohm + cable_ohm)
    assert flow.nodes[7].short_circuit_ka == pytest.approx(expected_ka, rel=5e-4)
    assert flow.network.lines[0].resistance_ohm_per_km == pytest.approx(0.0754 * 1.275, rel=0.01)


def test_the_datasheets_amperes_and_mva_hold_whatever_the_solve_may_use_of_them(client):
    def checked(power_factor):
        cable_mw = power_factor * 3**0.5 * 33 * 0.630
        problem, layout = ring(3, thick_mw=cable_mw, unit_mw=power_factor * 150)
        problem.catalog.cables[1].rated_a = 630
        problem.catalog.transformers[0].rated_mva = 150
        return client.power_flow(problem, layout, power_factor=0.9)

    derated, whole = checked(0.9), checked(1)
    network = derated.network
    assert (network.lines[1].rated_a, network.transformers[0].rated_mva) == (630, 150)
    assert derated == whole
    assert "cable_overload" not in {each.rule for each in derated.violations}


@pytest.mark.parametrize(
    ("settings", "rule", "element", "limit"),
    [
        ({"max_voltage_pu": 1.005}, "overvoltage", "A3", 1.005),
        ({"min_voltage_pu": 0.99, "power_factor": -0.9}, "undervoltage", "S", 0.99),
        ({"max_loading": 0.7}, "cable_overload", "cable B1-S", 0.7),
        ({"max_loading": 0.9}, "transformer_overload", "transformer at S", 0.9),
    ],
)
def test_a_violation_names_its_state_element_value_and_limit(
    client, settings, rule, element, limit
):
    flow = client.power_flow(*ring(3), **settings)
    found = [v for v in flow.violations if (v.rule, v.element) == (rule, element)]
    states = {state.name: state for state in flow.states}
    assert found and all(v.limit == limit and element in v.message for v in found)
    for each in found:
        state = states[each.state]
        if rule == "undervoltage":
            assert state.min_voltage_pu <= each.value < limit
        else:
            assert limit < each.value <= max(state.max_voltage_pu, state.max_loading)
    assert sum(state.violations for state in flow.states) == len(flow.violations)


def test_a_cable_must_withstand_the_fault_at_its_worse_end(client):
    problem, layout = ring(3)
    ka = {node.id: node.short_circuit_ka for node in client.power_flow(problem, layout).nodes}
    problem.catalog.cables[1].short_circuit_ka = limit = (ka["S"] + ka["A1"]) / 2
    found = client.power_flow(problem, layout).violations
    assert [(v.rule, v.ids, v.value, v.limit) for v in found] == [
        ("short_circuit", [head, "S"], ka["S"], limit) for head in ("A1", "B1")
    ]


def test_a_state_without_a_solution_spoils_no_other(client):
    problem, layout = ring(3)
    problem.catalog.cables[0].reactance_ohm_per_km = 900
    layout.cables[-1].type = "thin"
    flow = client.power_flow(problem, layout)
    failed = [state for state in flow.states if not state.converged]
    assert len(failed) == 6 and all(state.closed for state in failed)
    assert not any(state.HasField("losses_mw") for state in failed)
    assert {(v.rule, v.state) for v in flow.violations} == {
        ("not_converged", state.name) for state in failed
    }
    sound = client.power_flow(*ring(3))
    assert flow.states[-1].losses_mw == pytest.approx(sound.states[-1].losses_mw)
    assert all(node.max_voltage_pu < 1.02 for node in flow.nodes)


def test_an_intact_system_without_a_solution_has_no_voltages_but_has_fault_currents(client):
    problem, layout = ring(3)
    problem.catalog.cables[2].reactance_ohm_per_km = 50
    flow = client.power_flow(problem, layout)
    assert not flow.states[0].converged and flow.states[1].converged
    assert not any(node.HasField("voltage_pu") for node in flow.nodes)
    assert all(node.short_circuit_ka > 0 for node in flow.nodes)
    assert "no solution" in owlgrid.report_html(problem, owlgrid.Design(layout), power_flow=flow)


def test_of_too_many_violations_the_worst_are_listed_and_the_rest_counted(client):
    flow = client.power_flow(*ring(26, thick_mw=400, unit_mw=400, export_mw=400), max_voltage_pu=1)
    assert len(flow.violations) == 2000 and flow.omitted_violations > 0
    assert [each.count for each in flow.violation_counts] == [2000 + flow.omitted_violations]
    assert flow.violations[0].state == "intact, full wind"
    assert max(v.value for v in flow.violations) == max(s.max_voltage_pu for s in flow.states)


def test_missing_data_is_named_for_the_types_in_use_alone(client):
    problem, layout = ring()
    for cable in problem.catalog.cables:
        cable.reactance_ohm_per_km = 0
    problem.catalog.transformers[0].impedance_pu = 0
    assert list(faults(client, problem, layout)) == [
        "catalog.cables[1].reactance_ohm_per_km",
        "catalog.cables[2].reactance_ohm_per_km",
        "catalog.transformers[0].impedance_pu",
    ]


def test_typical_values_are_listed_and_are_those_that_were_used(client):
    problem, layout = ring()
    problem.farm.shore.short_circuit_mva = problem.catalog.transformers[0].impedance_pu = 0
    cable = problem.catalog.cables[1]
    cable.voltage_kv = cable.resistance_ohm_per_km = cable.capacitance_uf_per_km = 0
    flow = client.power_flow(problem, layout, typical_values=True)
    owners = {"thick": cable, "TR": problem.catalog.transformers[0], "Shore": problem.farm.shore}
    for each in flow.typical_values:
        setattr(owners[each.id], each.field.rpartition(".")[2], each.value)
    assert len(flow.typical_values) == 5 and cable.voltage_kv == 33
    stated = client.power_flow(problem, layout, typical_values=True)
    assert not stated.typical_values
    assert stated.states == flow.states


def test_what_the_check_can_do_without_is_listed(client):
    problem, layout = ring()
    problem.farm.shore.short_circuit_mva = problem.catalog.cables[1].resistance_ohm_per_km = 0
    flow = client.power_flow(problem, layout)
    assert [each.field for each in flow.missing_values] == [
        "catalog.cables[1].resistance_ohm_per_km",
        "farm.shore.short_circuit_mva",
    ]
    assert not any(each.HasField("short_circuit_ka") for each in (*flow.nodes, *flow.cables))


def test_an_inductance_gives_the_reactance_at_the_grids_frequency(client):
    problem, layout = ring()
    problem.catalog.frequency_hz = 60
    for cable in problem.catalog.cables:
        cable.inductance_mh_per_km = 0.4
    problem.catalog.cables[1].reactance_ohm_per_km = 0
    export, array, *_ = client.power_flow(problem, layout).network.lines
    assert (export.reactance_ohm_per_km, array.reactance_ohm_per_km) == (
        0.13,
        pytest.approx(0.150796, rel=1e-5),
    )


def test_no_bus_takes_the_name_of_a_turbine(client):
    problem, layout = ring(1)
    problem.farm.turbines[0].id = layout.cables[1].a = layout.cables[-1].a = "S 132 kV"
    ids = [node.id for node in client.power_flow(problem, layout).nodes]
    assert ids == ["S 132 kV", "B1", "S", "S 132 kV+", "Shore"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda layout: layout.cables.pop(1), "no closed cables join"),
        (lambda layout: layout.cables.pop(0), "needs one connection to the shore"),
        (lambda layout: setattr(layout.cables[1], "type", "AC"), "not of medium voltage"),
        (lambda layout: setattr(layout.cables[1], "type", "thin"), "joins 33 and 66 kV"),
        (
            lambda layout: layout.platforms[0].CopyFrom(type(layout.platforms[0])(site="S")),
            "has no",
        ),
    ],
)
def test_a_layout_that_is_no_network_is_refused(client, spoil, cause):
    problem, layout = ring()
    problem.catalog.cables[0].voltage_kv = 66
    spoil(layout)
    assert cause in faults(client, problem, layout)["layout"]


def test_bad_settings_and_figures_are_named(client):
    problem, layout = ring()
    problem.catalog.transformers[0].impedance_pu = 12
    problem.catalog.transformers[1].impedance_pu = 0.001
    problem.catalog.cables[0].short_circuit_ka = 25_000
    problem.farm.sites[0].short_circuit_mva = 500
    settings = {"power_factor": 0, "min_voltage_pu": 95, "max_loading": math.nan}
    assert set(faults(client, problem, layout, **settings)) == {
        "catalog.transformers[0].impedance_pu",
        "catalog.transformers[1].impedance_pu",
        "catalog.cables[0].short_circuit_ka",
        "farm.sites[0].short_circuit_mva",
        *(f"settings.{name}" for name in settings),
    }
