"""The power flow beside pandapower and the optimiser's loss formula, and how long it takes."""

import argparse
import time
from collections.abc import Iterator

import pandapower
from pandapower.shortcircuit import calc_sc

import owlgrid
from benchmarks.examples import CASES
from benchmarks.measure import EXAMPLES, percent, print_header, print_row
from benchmarks.scale import grid_farm
from owlgrid.v1.power_flow_pb2 import PowerFlowResponse
from owlgrid.v1.problem_pb2 import TOPOLOGY_RINGS


def formula_losses_mw(
    client: owlgrid.Client,
    problem: owlgrid.Problem,
    layout: owlgrid.Layout,
    flow: PowerFlowResponse,
) -> float:
    """The evaluator's at full wind, with the resistances that the power flow used."""
    one_hour = owlgrid.Problem()
    one_hour.CopyFrom(problem)
    del one_hour.wind.scenarios[:]
    one_hour.wind.scenarios.add(power_pu=1, hours=1)
    resistances = {line.type: line.resistance_ohm_per_km for line in flow.network.lines}
    shares = {unit.type: unit.loss_fraction for unit in flow.network.transformers}
    for cable in one_hour.catalog.cables:
        cable.resistance_ohm_per_km = resistances.get(cable.id, 0)
    for unit in one_hour.catalog.transformers:
        unit.loss_fraction = shares.get(unit.id, 0)
    return client.evaluate(one_hour, layout).reliability.losses_mwh


def differences(flow: PowerFlowResponse) -> list[str]:
    """The greatest from pandapower, in the AC network: of voltage, losses and fault current."""
    net = pandapower.from_json_string(owlgrid.pandapower_json(flow))
    pandapower.runpp(net, numba=False, init="flat")
    first, losses_mw = flow.states[0], net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()
    has_dc = any(bus.dc for bus in flow.network.buses)
    own_mw = first.array_losses_mw if has_dc else first.losses_mw
    nodes = [node for node in flow.nodes if node.HasField("short_circuit_ka")]
    volts = max(abs(net.res_bus.vm_pu - [node.voltage_pu for node in nodes]))
    calc_sc(net, case="max")
    faults = max(abs([node.short_circuit_ka for node in nodes] / net.res_bus_sc.ikss_ka - 1))
    return [f"{volts:.0e}", f"{abs(own_mw / losses_mw - 1):.0e}", percent(faults)]


def two_platforms(rows: int) -> tuple[owlgrid.Problem, owlgrid.Layout]:
    """Rows of ten between two platforms that back each other up, with a tie in each row.

    Neither platform has much to spare, so most failures need a search for their switching.
    """
    problem, layout = grid_farm(1), owlgrid.Layout()
    farm, problem.rules.max_platforms = problem.farm, 2
    del farm.turbines[:], farm.sites[:]
    problem.catalog.transformers[0].rated_mw = 8.0 * rows
    for site, x_m in ("West", -3000), ("East", 8400):
        farm.sites.add(id=site, x_m=x_m, y_m=375 * rows)
        layout.platforms.add(site=site, transformer_type="TR60", transformer_count=2)
        layout.cables.add(a=site, b=farm.shore.id, type="HV400", count=rows // 5)
    for row in range(rows):
        names = ["West", *(f"T{row}.{column}" for column in range(10)), "East"]
        for column, name in enumerate(names[1:-1]):
            farm.turbines.add(id=name, x_m=600 * column, y_m=750 * row, rated_mw=3)
        for i in range(11):
            layout.cables.add(a=names[i], b=names[i + 1], type="MV300", normally_open=i == 5)
    return problem, layout


def timed_farms(client: owlgrid.Client) -> Iterator[tuple[str, owlgrid.Problem, owlgrid.Layout]]:
    def solved(problem: owlgrid.Problem) -> tuple[owlgrid.Problem, owlgrid.Layout]:
        return problem, client.solve(problem, method="heuristic", time_limit_s=10).layout

    rings = grid_farm(100)
    rings.rules.topology = TOPOLOGY_RINGS
    yield "100 turbines, one platform", *solved(rings)
    yield "100 turbines, two platforms, ten ties between them", *two_platforms(10)
    yield "1,000 turbines, one platform", *solved(grid_farm(1000))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with owlgrid.Client.local() as client:
        columns = "Losses, MW", "Formula", "Voltage, pu", "Losses", "Fault current"
        print_header("Case", "Violations", *columns)
        for name in CASES:
            problem = owlgrid.load_problem(EXAMPLES / f"{name}.json")
            layout = client.solve(problem).layout
            flow = client.power_flow(problem, layout, typical_values=True)
            losses_mw = flow.states[0].losses_mw
            formula = formula_losses_mw(client, problem, layout, flow) / losses_mw - 1
            figures = f"{losses_mw:.3f}", f"{formula:+.1%}", *differences(flow)
            print_row(name, str(len(flow.violations)), *figures)

        print()
        print_header("Farm", "States", "Time, s", "Over an evaluation")
        for name, problem, layout in timed_farms(client):
            began = time.perf_counter()
            client.evaluate(problem, layout)
            evaluated = time.perf_counter()
            flow = client.power_flow(problem, layout, typical_values=True)
            seconds = time.perf_counter() - evaluated
            ratio = seconds / (evaluated - began)
            print_row(name, f"{len(flow.states):,}", f"{seconds:.2f}", f"{ratio:.0f}")


if __name__ == "__main__":
    main()
