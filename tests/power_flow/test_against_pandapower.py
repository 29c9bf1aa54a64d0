"""Every figure, against a network that pandapower is given straight from the case."""

import math

import pytest

import owlgrid
from tests.outputs.farms import EXAMPLES
from tests.power_flow.networks import random_network
from tests.power_flow.oracle import Oracle

CASES = sorted(path.stem for path in EXAMPLES.glob("*.json") if "layout" not in path.name)


def compare(problem, layout, flow, states):
    oracle = Oracle(problem, layout, flow.settings.power_factor)
    for number in states:
        state = flow.states[number]
        oracle.switch(state, wind_pu=float(number != 1))
        lowest, highest, loading, losses = oracle.solve()
        assert state.converged, state.name
        assert (state.min_voltage_pu, state.max_voltage_pu, state.max_loading) == pytest.approx(
            (lowest, highest, loading), abs=1e-6
        ), state.name
        assert state.losses_mw == pytest.approx(losses, rel=1e-5, abs=1e-6), state.name

    oracle.switch(flow.states[0])
    oracle.solve()
    nodes, net = {node.id: node for node in flow.nodes}, oracle.net
    for name, bus in oracle.bus.items():
        assert nodes[name].voltage_pu == pytest.approx(net.res_bus.vm_pu[bus], abs=1e-6)
        assert nodes[name].angle_deg == pytest.approx(net.res_bus.va_degree[bus], abs=1e-4)
    for cable in flow.cables:
        if (row := oracle.lines.get((cable.a, cable.b))) is not None:
            ka, percent = net.res_line.fillna(0).loc[row, ["i_ka", "loading_percent"]]
            assert cable.current_a == pytest.approx(1000 * ka, rel=1e-5, abs=1e-3)
            assert cable.loading == pytest.approx(percent / 100, abs=1e-6)

    oracle.switch(type(flow.states[0])())
    for name, ka in oracle.fault_currents_ka().items():
        assert nodes[name].short_circuit_ka == pytest.approx(ka, rel=0.005), name


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_in_every_state(client, seed):
    problem, layout = random_network(seed)
    flow = client.power_flow(problem, layout, power_factor=[1, 0.95, -0.97][seed % 3])
    compare(problem, layout, flow, range(len(flow.states)))


@pytest.mark.parametrize("name", CASES)
def test_the_examples(client, name):
    problem = owlgrid.load_problem(EXAMPLES / f"{name}.json")
    for cable in problem.catalog.cables:  # The paper's cases have no losses, which proves little.
        cable.resistance_ohm_per_km = cable.resistance_ohm_per_km or 0.1
    layout = client.solve(problem, method="heuristic", search_rounds=1, threads=1).layout
    flow = client.power_flow(problem, layout)
    count = len(flow.states)
    compare(problem, layout, flow, {0, 1, *range(count - 1, 1, -math.ceil(count / 6))})


def test_a_loop_that_is_closed_in_the_layout_divides_its_power_by_impedance(client):
    problem, layout = random_network(1)
    problem.rules.allow_curtailment = False
    ties = [i for i, cable in enumerate(layout.cables) if cable.normally_open]
    for i in ties:
        layout.cables[i].normally_open = False
    flow = client.power_flow(problem, layout)
    assert ties and all(flow.cables[i].current_a > 1 for i in ties)
    compare(problem, layout, flow, range(len(flow.states)))
