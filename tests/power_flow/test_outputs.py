"""The command, the report and its pictures."""

from collections import Counter
from xml.etree import ElementTree

import pytest

import owlgrid
from tests.outputs.farms import AS_BUILT, BARROW, TRICKY_NAMES, tricky_farm
from tests.power_flow.networks import random_network, ring

SVG = "{http://www.w3.org/2000/svg}"


def groups(picture, role):
    """By the first line of their hover text."""
    found = ElementTree.fromstring(picture).iterfind(f".//{SVG}g[@class='{role}']")
    return [(group.findtext(f"{SVG}title", "").partition("\n")[0], group) for group in found]


def saved(tmp_path, problem, layout):
    owlgrid.save(problem, tmp_path / "case.json")
    owlgrid.save(owlgrid.Result(layout=layout), tmp_path / "result.json")
    return "powerflow", "case.json", "result.json"


def test_the_command_writes_every_file(command, client, tmp_path):
    files = {"--out": "flow.json", "--report": "r.html", "--raw": "n.raw"}
    done = command("powerflow", BARROW, AS_BUILT, "--typical-values", *sum(files.items(), ()))
    assert done.returncode == 0, done.stderr
    assert "Within all limits" in done.stdout and "resistance_ohm_per_km" in done.stdout
    problem, layout = owlgrid.load_problem(BARROW), owlgrid.load_layout(AS_BUILT)
    flow = client.power_flow(problem, layout, typical_values=True)
    assert owlgrid.load_power_flow(tmp_path / "flow.json") == flow
    assert (tmp_path / "n.raw").read_text() == owlgrid.psse_raw(flow, problem.farm.name)
    page = (tmp_path / "r.html").read_text()
    for title in "Single-line diagram", "Worst states", "Voltage along", "Switching for each":
        assert title in page


def test_a_violation_is_printed_and_gives_status_1(command, tmp_path):
    done = command(*saved(tmp_path, *ring()), "--max-voltage", 1.005, "--power-factor", 0.99)
    assert done.returncode == 1 and "overvoltage" in done.stdout


def test_the_terminal_counts_each_rule_and_shows_the_worst_of_each(client, command, tmp_path):
    problem, layout = ring(8, thick_mw=38, unit_mw=90, export_mw=90)
    problem.catalog.cables[1].short_circuit_ka = 1
    flow = client.power_flow(problem, layout)
    counts = Counter(each.rule for each in flow.violations)
    assert {each.rule for each in flow.violations[:12]} == {"short_circuit"}
    assert counts["cable_overload"]
    assert {each.rule: each.count for each in flow.violation_counts} == counts
    said = command(*saved(tmp_path, problem, layout)).stdout
    for rule, count in counts.items():
        assert f" {count} {rule}" in said and f"\n  {rule} " in said
    flow.ClearField("violation_counts")  # As earlier releases saved it.
    page = owlgrid.report_html(problem, owlgrid.Design(layout), power_flow=flow)
    assert f"{counts['cable_overload']} cable_overload" in page


def test_bad_input_names_its_flag_or_field(command, tmp_path):
    problem, layout = ring()
    problem.catalog.cables[1].reactance_ohm_per_km = 0
    arguments = saved(tmp_path, problem, layout)
    assert "--power-factor" in command(*arguments, "--power-factor", 95).stderr
    done = command(*arguments, "--out", "flow.json")
    assert done.returncode == 2 and not (tmp_path / "flow.json").exists()
    assert "catalog.cables[1].reactance_ohm_per_km" in done.stderr
    assert "--typical-values" in done.stderr


@pytest.mark.parametrize("seed", range(12))
def test_the_pictures_show_every_bus_and_cable(client, seed):
    problem, layout = random_network(seed)
    flow = client.power_flow(problem, layout)
    cables = {f"{cable.a} \N{EN DASH} {cable.b}" for cable in layout.cables}
    diagram = owlgrid.single_line_svg(flow)
    assert {name for name, _ in groups(diagram, "cable")} == cables
    shown = {name for role in ("turbine", "busbar") for name, _ in groups(diagram, role)}
    assert shown == {node.id for node in flow.nodes}
    assert {
        name for name, _ in groups(owlgrid.loading_svg(problem, layout, flow), "cable")
    } == cables
    array = [bus.voltage_kv == 33 and bus.place != "Shore" for bus in flow.network.buses]
    for number, state in enumerate(flow.states):
        if state.voltages_pu:
            rows = zip(flow.nodes, state.voltages_pu, array, strict=True)
            live = {node.id for node, pu, in_array in rows if pu and in_array}
            assert {name for name, _ in groups(owlgrid.voltages_svg(flow, number), "bus")} == live


def test_only_overloaded_cables_are_red(client):
    problem, layout = ring()
    flow = client.power_flow(problem, layout, max_loading=0.7)

    def red(picture):
        return [n for n, group in groups(picture, "cable") if group[-1].get("stroke") == "#e0301e"]

    assert red(owlgrid.loading_svg(problem, layout, flow)) == []
    heads = [f"{head} \N{EN DASH} S" for head in ("A1", "B1")]
    assert red(owlgrid.loading_svg(problem, layout, flow, highest=True)) == heads
    with pytest.raises(owlgrid.InvalidInputError, match="another layout"):
        owlgrid.loading_svg(problem, ring(2)[1], flow)


def test_names_stay_text_in_the_report_and_the_terminal(client, command, tmp_path):
    problem, layout = tricky_farm()
    flow = client.power_flow(problem, layout, typical_values=True, max_voltage_pu=1)
    page = owlgrid.report_html(problem, owlgrid.Design(layout), power_flow=flow)
    assert page.count("<script") == 1 and "<img" not in page and "\x1b" not in page
    done = command(*saved(tmp_path, problem, layout), "--max-voltage", 1, "--typical-values")
    assert "\x1b" not in done.stdout + done.stderr and TRICKY_NAMES[4][:6] in done.stdout
