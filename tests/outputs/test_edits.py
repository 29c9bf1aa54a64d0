"""How edits become rules, how their flags are read, and what is said of their cost."""

import pytest

import owlgrid
from owlgrid import Edits
from owlgrid.cli.edits import EditFlags
from owlgrid.cli.preflight import Preflight
from owlgrid.editing.solving import edited_design, halved, options_for_baseline
from owlgrid.reporting.edits import changed_cables, cost_of_edits
from owlgrid.v1 import solve_pb2
from tests.outputs.farms import engineered_farm, grid_farm

PROBLEM, LAYOUT = engineered_farm()
OTHER_FARMS = owlgrid.Layout(cables=[{"a": "X1", "b": "West", "type": "C1"}])


def routes(listed):
    return {" ".join(sorted((route.a, route.b))): getattr(route, "type", "") for route in listed}


def test_kept_routes_are_all_but_the_freed_the_forbidden_and_the_export():
    edits = Edits([("B02", "B01", "C2")], [("B02", "B03")], keep=LAYOUT, free=["A03"])
    rules = edits.apply(PROBLEM).rules
    kept = dict.fromkeys(["A01 A02", "A01 West", "B01 West", "B03 B04", "A04 B04"], "")
    assert routes(rules.required_routes) == kept | {"B01 B02": "C2"}
    assert len(rules.required_routes) == 6
    assert list(routes(rules.forbidden_routes)) == ["A02 B02", "B02 B03"]
    assert engineered_farm()[0] == PROBLEM


def test_the_cases_own_rules_outlast_keeping_and_freeing():
    problem, layout = engineered_farm()
    problem.rules.required_routes[0].type = "C2"
    problem.rules.forbidden_routes.add(a="B03", b="B04")
    required = routes(Edits(keep=layout, free=["A01"]).apply(problem).rules.required_routes)
    assert required["A01 A02"] == "C2"
    assert "B03 B04" not in required


@pytest.mark.parametrize(
    ("edits", "fault"),
    [
        (Edits(require=[("a01", "B01")]), "require: 'a01' is not a turbine .* mean 'A01'"),
        (Edits(require=[("West", "Landfall")]), "require: 'Landfall' is not a turbine or site"),
        (Edits(require=[("West", "East")]), "require: .* joins two sites"),
        (Edits(require=[("A01", "B01", "HV")]), "require: 'HV' is not one of .* 'C1', 'C2'"),
        (Edits(require=("A01", "B01")), "require: 'A01' must be two ids"),
        (Edits(require=[("B02", "A02")]), r"require: .* rules.forbidden_routes\[0\]"),
        (Edits([("A01", "B01", "C1"), ("B01", "A01", "C2")]), "require: .* makes it 'C1'"),
        (Edits([("A01", "B01")], [("B01", "A01")]), "require: .* is forbidden by forbid"),
        (Edits(forbid=[("A01", "A01")]), "forbid: 'A01' cannot be joined to itself"),
        (Edits(forbid=[("A02", "A01")]), r"forbid: .* rules.required_routes\[0\]"),
        (Edits(free=["A01"]), "free: needs keep"),
        (Edits(keep=LAYOUT, free=["West"]), "free: 'West' is a site"),
        (Edits(keep=LAYOUT, free="A01"), "free: 'A01' must be a list"),
        (Edits(keep=OTHER_FARMS), "keep: no array cable fits: 'X1' is not a turbine or site"),
        (Edits(keep=owlgrid.Layout()), "keep: the layout has no array cables"),
    ],
)
def test_a_faulty_edit_is_refused_by_its_own_name(edits, fault):
    with pytest.raises(owlgrid.InvalidInputError, match=f"^{fault}"):
        edits.apply(PROBLEM)


def test_only_listed_routes_can_be_required():
    problem, _ = grid_farm(2, 4, 2)
    problem.farm.routes.add(a="A01", b="A02")
    with pytest.raises(owlgrid.InvalidInputError, match=r"^require: .* farm\.routes"):
        Edits(require=[("A01", "B01")]).apply(problem)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("Row 1, east,2", ("Row 1, east", "2")),
        (" 2 , Row 1, east, XLPE 3,5", ("2", "Row 1, east", "XLPE 3,5")),
        ('"1,2","3"', ("1,2", "3")),
        ('1, "2,3"', ("1", "2,3")),
        ('6" pile,1', ('6" pile', "1")),
        ("1,2,3", None),
    ],
)
def test_ids_may_hold_commas_spaces_and_quotes(text, ids):
    names = ["Row 1, east", "1", "2", "3", "1,2", "2,3", '6" pile']
    farm = {"turbines": [{"id": name} for name in names]}
    problem = owlgrid.Problem(farm=farm, catalog={"cables": [{"id": "XLPE 3,5"}]})
    edits = EditFlags(require=[text], free=["3,Row 1, east", "1"]).read(Preflight(), problem)
    assert edits.require == ([ids] if ids else [])
    assert edits.free == ["3", "Row 1, east", "1"]


def solved(total, lower_bound=None, layout=LAYOUT, **fields):
    cost = {"total": total, "investment": 10 * total}
    return owlgrid.Result(layout=layout, cost=cost, lower_bound=lower_bound, **fields)


def edited(result, unedited, edit=("A01", "B01")):
    baseline = owlgrid.Design.from_result(unedited)
    return edited_design(PROBLEM, Edits(forbid=[edit]), result, baseline, {})


@pytest.mark.parametrize(
    ("bounds", "caution"),
    [
        ((11_000, 10_000), "investment. No cable"),
        ((10_900, 9_800), "from 900 to 1,200 a year. No cable"),
        ((9_000, 9_800), "from 0 to 1,200 a year. The difference is smaller than the gap of 2,000"),
        ((None, 9_800), "Without a lower bound"),
    ],
)
def test_the_cost_of_edits_is_no_surer_than_the_bounds(bounds, caution):
    design = edited(solved(11_000, bounds[0]), solved(10_000, bounds[1]), ("A03", "A04"))
    said = " ".join(cost_of_edits(PROBLEM, design))
    assert "1,000 more a year (10.00%), and 10,000 more in investment" in said
    assert caution in said


@pytest.mark.parametrize(("bound", "gap"), [(9_000, 0.1), (10_500, None)])
def test_a_cheaper_unedited_layout_that_meets_the_edits_is_taken(bound, gap):
    result = edited(solved(11_000, bound, owlgrid.Layout()), solved(10_000)).result
    assert (result.layout, result.cost.total) == (LAYOUT, 10_000)
    assert (result.gap if result.HasField("lower_bound") else None) == gap


def test_both_solves_share_the_time_limit_and_an_interruption_ends_both():
    options = {"time_limit_s": 10, "seed": 3}
    proved = solved(1, elapsed_s=2, stop_reason=solve_pb2.STOP_REASON_PROVED)
    interrupted = solved(1, elapsed_s=2, stop_reason=solve_pb2.STOP_REASON_INTERRUPTED)
    assert (halved(options), halved({})) == ({"time_limit_s": 5, "seed": 3}, {"time_limit_s": 30})
    assert options_for_baseline(options, proved) == {"time_limit_s": 8, "seed": 3}
    assert options_for_baseline(options, interrupted) is None


def test_each_kind_of_change_is_told_and_a_reversed_cable_is_none():
    _, layout = engineered_farm()
    cables = layout.cables
    cables[0].a, cables[0].b = cables[0].b, cables[0].a
    cables[1].type, cables[3].b, cables[7].normally_open = "C1", "B03", True
    cables[2].via[0].y_m += 20
    rows = changed_cables(edited(solved(1, layout=layout), solved(2))).rows
    assert [(row.cells[0][:3], row.cells[1]) for row in rows] == [
        *(("A04", "removed"), ("A04", "added"), ("A02", "resized")),
        *(("A03", "rerouted"), ("B04", "opened")),
    ]
