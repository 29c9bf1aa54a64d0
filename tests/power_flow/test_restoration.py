"""The switching after each failure, against the evaluator and against every radial switching."""

from itertools import combinations

import pytest

from owlgrid.v1.layout_pb2 import Layout
from owlgrid_service.domain.power_flow import PowerFlowSettings
from owlgrid_service.evaluation.network import network_of, yearly_loss
from owlgrid_service.evaluation.system import System
from owlgrid_service.power_flow import check_power_flow, states
from owlgrid_service.rpc.conversion import read_layout, read_problem
from tests.power_flow.networks import add_platform, add_string, case, random_network, ring


def state_named(flow, name):
    return next(state for state in flow.states if state.name == name)


def ends(branches):
    return [(branch.a, branch.b) for branch in branches]


def links_after(system, failed):
    """Capacities by ends, with each platform's way to the shore as one link to None."""
    links = {}
    for c in system.array:
        links[c.ends] = (c.cable.count - (c.ends == failed)) * c.unit_mw
    for site, station in system.built.items():
        limits = [
            (c.cable.count - (c.ends == failed)) * c.unit_mw
            for c in system.exports
            if site in c.ends
        ]
        if station.transformer:
            units = station.transformers - (failed == (site, ""))
            limits.append(units * station.transformer.rated_mw)
        links[site, None] = min(limits, default=1e9)
    return {key: mw for key, mw in links.items() if mw}


def delivered(links, output, *, curtail=True):
    """What reaches the shore, or None if a loop reaches it. Uncurtailed, it must fit the links."""
    seen = {None}

    def sent(node, by):
        total = output.get(node, 0)
        for link, mw in links.items():
            if node in link and link != by:
                other = link[link[0] == node]
                if other in seen:
                    raise ValueError("a loop")
                seen.add(other)
                offered = sent(other, link)
                assert curtail or offered <= mw + 1e-6
                total += min(offered, mw)
        return total

    try:
        return sent(None, None)
    except ValueError:
        return None


def best_radial(system, links):
    """A tree has as many links as it has nodes beside its root, and no more are ever open."""
    spare = len(system.ties)
    return max(
        delivered({key: mw for key, mw in links.items() if key not in opened}, system.ratings) or 0
        for count in range(spare + 1)
        for opened in combinations(links, count)
    )


@pytest.mark.slow
def test_each_failure_gets_the_best_radial_switching_and_says_if_the_evaluator_has_more(client):
    short = moved = 0
    for seed in range(60):
        problem, layout = random_network(seed)
        system = System(read_problem(problem), read_layout(layout))
        network, flow = network_of(system), client.power_flow(problem, layout)
        order = [c.ends for c in system.connections] + [(site, "") for site in system.built]
        reported = {each.state for each in flow.violations if each.rule == "restoration"}
        for state in flow.states[2:]:
            failed = state.failed.a, state.failed.b
            lost_mw = yearly_loss(network, [(order.index(failed), 1)])
            assert state.evaluator_mw == pytest.approx(system.problem.farm.rated_mw - lost_mw)
            links = links_after(system, failed)
            assert state.generation_mw == pytest.approx(best_radial(system, links)), seed
            assert (state.name in reported) == (state.generation_mw < state.evaluator_mw - 0.005)

            opened = {c.ends for c in system.ties} - set(ends(state.closed))
            for a, b in ends(state.opened):
                site = a if not b or b == "Shore" else b if a == "Shore" else None
                opened.add((site, None) if site else (a, b))
            closed = {key: mw for key, mw in links.items() if key not in opened}
            output = system.ratings | {each.id: each.output_mw for each in state.curtailed}
            assert delivered(closed, output, curtail=False) == pytest.approx(state.generation_mw)
            assert sum(output.values()) == pytest.approx(state.generation_mw)
            short += state.name in reported
            moved += bool(state.opened) and state.name not in reported
    assert short > 10 and moved > 10


def test_the_program_alone_finds_the_best_radial_switching_too(monkeypatch):
    monkeypatch.setattr(states, "branch_exchange", lambda network, radial, *_: radial)
    moved = 0
    for seed in range(60, 90):
        problem, layout = random_network(seed)
        problem, layout = read_problem(problem), read_layout(layout)
        system = System(problem, layout)
        for state in check_power_flow(problem, layout, PowerFlowSettings()).states[2:]:
            links = links_after(system, (state.failed.a, state.failed.b))
            assert state.generation_mw == pytest.approx(best_radial(system, links)), seed
            moved += bool(state.opened)
    assert moved > 10


def test_a_tie_closes_and_one_feeder_carries_both_strings(client):
    problem, layout = ring(3)
    flow = client.power_flow(problem, layout)
    state = state_named(flow, "cable A1-S out")
    assert (ends(state.closed), ends(state.opened), state.curtailed) == ([("A3", "B3")], [], [])
    assert state.max_voltage_pu > flow.states[0].max_voltage_pu + 0.003
    head = next(cable for cable in flow.cables if (cable.a, cable.b) == ("B1", "S"))
    assert head.max_loading == pytest.approx(2 * head.loading, rel=0.01)
    assert head.max_loading_state == state.name
    assert not state_named(flow, "tie A3-B3 out").closed


def test_all_that_feeds_a_full_cable_is_curtailed_in_proportion(client):
    state = state_named(client.power_flow(*ring(3, thick_mw=27)), "cable A1-S out")
    assert [each.output_mw for each in state.curtailed] == pytest.approx([4.5] * 6)
    assert state.generation_mw == state.evaluator_mw == pytest.approx(27)


def test_the_open_point_moves_to_send_power_to_another_platform(client):
    problem, layout = case(unit_mw=15), Layout()
    add_platform(problem, layout, "S", units=2)
    add_platform(problem, layout, "R", y_m=2000, units=2)
    add_string(problem, layout, "S", "A", 5, 500)
    add_string(problem, layout, "R", "B", 4, 1500)
    layout.cables.add(a="A5", b="B4", type="thick", normally_open=True)
    state = state_named(client.power_flow(problem, layout), "transformer at S (1 of 2) out")
    assert (ends(state.closed), ends(state.opened)) == ([("A5", "B4")], [("A4", "A3")])
    assert state.generation_mw == 45


def test_a_restoration_that_takes_a_closed_loop_is_a_violation(client):
    problem, layout = case(thin_mw=6), Layout()
    add_platform(problem, layout, "S")
    add_string(problem, layout, "S", "A", 1, 500, "thin", mw=10)
    add_string(problem, layout, "S", "B", 1, -500, mw=1)
    layout.cables[1].count = 2
    layout.cables.add(a="A1", b="B1", type="thin", normally_open=True)
    (violation,) = (v for v in client.power_flow(problem, layout).violations if not v.ids)
    assert (violation.rule, violation.state) == ("restoration", "cable A1-S (1 of 2) out")
    assert (violation.value, violation.limit) == pytest.approx((7, 11))
    assert "the best radial switching carries 7 MW" in violation.message


def test_the_intact_system_is_curtailed_only_if_the_case_allows_it(client):
    problem, layout = ring(3, unit_mw=12)
    firm = client.power_flow(problem, layout)
    assert (firm.states[0].generation_mw, firm.violations[0].rule) == (30, "transformer_overload")
    problem.rules.allow_curtailment = True
    assert client.power_flow(problem, layout).states[0].generation_mw == pytest.approx(24)
