"""The answer grows in proportion to the farm, although each state may curtail every turbine."""

import pytest

import owlgrid
from owlgrid.v1.layout_pb2 import Layout
from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.domain.power_flow import PowerFlowSettings
from owlgrid_service.power_flow import check_power_flow, state_lists
from owlgrid_service.rpc.conversion import read_layout, read_problem, write_power_flow
from tests.power_flow.networks import add_platform, add_string, case
from tests.support.solver import tune


def curtailed_farm(strings):
    """Strings of ten turbines, behind an export cable that carries half of their power."""
    problem, layout = case(unit_mw=10 * strings, export_mw=5 * strings, shore_km=1), Layout()
    problem.rules.allow_curtailment = True
    add_platform(problem, layout, "S")
    for row in range(strings):
        add_string(problem, layout, "S", f"R{row}T", 10, 500 * row, mw=1)
    return problem, layout


def in_process(problem, layout, **settings):
    settings = PowerFlowSettings(**settings)
    return write_power_flow(check_power_flow(read_problem(problem), read_layout(layout), settings))


def test_500_curtailed_turbines_take_a_quarter_of_grpcs_default_limit(client):
    flow = client.power_flow(*curtailed_farm(50))
    assert flow.ByteSize() < 2**20
    assert len(flow.states[0].curtailed) == 500
    assert {len(state.curtailed) + state.omitted_curtailed for state in flow.states[2:]} == {500}


def test_the_longest_lists_are_counted_and_nothing_else_changes(monkeypatch):
    problem, layout = curtailed_farm(3)
    for i in 4, 7, 10:
        layout.cables.add(a=f"R0T{i}", b=f"R1T{i}", type="thick")
    whole = in_process(problem, layout)
    assert not any(state.omitted_curtailed or state.omitted_switching for state in whole.states)
    tune(monkeypatch, state_lists, entries=20, entries_per_state=1)
    assert in_process(problem, layout, full_lists=True).states == whole.states

    flow = in_process(problem, layout)
    listed = [len(s.curtailed) + len(s.closed) + len(s.opened) for s in flow.states[1:]]
    assert 0 < sum(listed) <= 20 + len(flow.states)
    assert flow.states[0] == whole.states[0]
    page = owlgrid.report_html(problem, owlgrid.Design(layout), power_flow=flow)
    assert "3 operations in all" in page
    for state, full in zip(flow.states, whole.states, strict=True):
        if state.omitted_curtailed:
            full.omitted_curtailed = len(full.curtailed)
            del full.curtailed[:]
        if state.omitted_switching:
            full.omitted_switching = len(full.closed) + len(full.opened)
            del full.closed[:], full.opened[:]
    assert flow == whole


def test_full_lists_are_refused_by_a_stated_limit(monkeypatch):
    tune(monkeypatch, state_lists, full_entries=300)
    with pytest.raises(TooLargeError, match=r"limit of 300 entries.*full_lists"):
        in_process(*curtailed_farm(2), full_lists=True)
