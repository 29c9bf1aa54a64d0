"""Each kind of bad input is named by its path and its cause, and nothing else is blamed."""

import math
import re
import subprocess
import sys
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from owlgrid import load_problem
from owlgrid.v1.evaluate_pb2 import EvaluateRequest
from owlgrid.v1.export_pb2 import ExportModelRequest
from owlgrid.v1.solve_pb2 import SolveRequest
from owlgrid.v1.sweep_pb2 import SweepRequest
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest
from owlgrid_service.rpc import validation
from owlgrid_service.rpc.conversion import write_layout
from tests.evaluation import ladder
from tests.support.problem_message import problem_message

EXAMPLES = Path(__file__).parents[2] / "examples"
PROBLEM = problem_message(ladder.problem())
LAYOUT = write_layout(ladder.layout())
WIND = BuildWindScenariosRequest(
    power_curve=[{"speed_m_s": 3}, {"speed_m_s": 12, "power_mw": 8}],
    weibull={"scale_m_s": 10, "shape": 2},
)


def changed(message, changes: dict):
    """A copy with new values at some paths. None clears a field."""
    tree = MessageToDict(message, preserving_proto_field_name=True)
    for path, value in changes.items():
        *steps, last = (int(step) if step.isdigit() else step for step in re.findall(r"\w+", path))
        node = tree
        for step in steps:
            node = node[step] if isinstance(step, int) else node.setdefault(step, {})
        node[last] = value
    return ParseDict(tree, type(message)())


def polygon(*corners):
    return {"points": [{"x_m": x, "y_m": y} for x, y in corners]}


def box_round_a1(west_m):
    return polygon((west_m, 700), (-500, 700), (-500, 900), (west_m, 900), (west_m, 700))


def assert_only(faults, field, cause):
    assert [fault.field for fault in faults] == [field]
    assert cause in faults[0].cause


A1_B1 = {"a": "A1", "b": "B1"}


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"farm.zones": [{"id": "z"} | polygon((0, 0), (1, 1))]}, "farm.zones[0].points", "3"),
        ({"farm.assets": [{"id": "a"} | polygon((1, 1), (1, 1))]}, "farm.assets[0].points", "2"),
        (
            {"farm.shore": None, "farm.sites[0].export_via": [{}]},
            "farm.sites[0].export_via",
            "shore",
        ),
        ({"rules.separation_m": 9, "rules.allow_crossings": True}, "rules.separation_m", "cross"),
        (
            {"rules.required_routes": [A1_B1], "rules.forbidden_routes": [{"a": "B1", "b": "A1"}]},
            "rules.required_routes[0]",
            "both required and forbidden",
        ),
        (
            {"rules.required_routes": [A1_B1], "farm.routes": [{"a": "A1", "b": "S"}]},
            "rules.required_routes[0]",
            "farm.routes",
        ),
        (
            {"rules.required_routes": [A1_B1 | {"type": "ac"}]},
            "rules.required_routes[0].type",
            "medium",
        ),
        (
            {"rules.forbidden_routes": [A1_B1 | {"b": "Q"}]},
            "rules.forbidden_routes[0].b",
            "unknown",
        ),
        (
            {"catalog.array_voltages": [{"voltage_kv": 66}] * 2},
            "catalog.array_voltages[1].voltage_kv",
            "duplicate",
        ),
        (
            {"catalog.cables[3].capacitance_uf_per_km": 0.2},
            "catalog.cables[3].voltage_kv",
            "required",
        ),
        (
            {"catalog.cables[3].termination_failures_per_year": 1},
            "catalog.cables[3].repair_hours",
            "required",
        ),
    ],
)
def test_a_faulty_engineering_rule(changes, field, cause):
    request = SolveRequest(problem=changed(PROBLEM, changes))
    assert_only(validation.solve_faults(request), field, cause)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("farm", None, "required"),
        ("farm.turbines", [], "at least one"),
        ("farm.sites", [], "at least one"),
        ("farm.turbines[2].rated_mw", 0, "positive"),
        ("farm.turbines[2].rated_mw", -3, "positive"),
        ("farm.turbines[2].rated_mw", "NaN", "finite"),
        ("farm.turbines[2].rated_mw", 1e-300, "at least 0.001"),
        ("farm.turbines[1].x_m", "-Infinity", "finite"),
        ("farm.turbines[1].y_m", 1e300, "at most"),
        ("farm.turbines[1].id", " ", "required"),
        ("farm.turbines[1].id", "x" * 300, "256 characters"),
        ("farm.turbines[3].id", "A1", "duplicate id 'A1': farm.turbines[0]"),
        ("farm.sites[1].id", "B2", "duplicate"),
        ("farm.shore.id", "S", "duplicate"),
        ("farm.turbines[0].max_cables", 0, "at least 1"),
        ("farm.turbines[0].riser_m", -1, "negative"),
        ("farm.sites[0].max_mw", 0, "positive"),
        ("catalog.frequency_hz", 0, "at least 1"),
        ("catalog.cables[3].capacitance_uf_per_km", "NaN", "finite"),
        ("rules.slack_fraction", 3, "fraction"),
        ("rules.approach_m", -5, "negative"),
        ("farm.sites[1]", {"id": "Z", "x_m": 599.999, "y_m": 800}, "same position as 'B1'"),
        ("farm.shore", {"id": "land"}, "same position as 'S'"),
        ("farm.sites[0].substation_cost", -1, "negative"),
        ("farm.sites[0].export_length_m", -1, "negative"),
        ("farm.boundary", polygon((0, 0), (90, 90), (90, 0), (0, 90)), "x = 45.0, y = 45.0"),
        ("farm.boundary", polygon((0, 0), (50, 50), (90, 90)), "encloses no area"),
        ("catalog", None, "required"),
        ("catalog.cables", [], "medium-voltage"),
        ("catalog.cables", [{"id": "weak", "rated_mw": 9}], "no cable can carry turbine 'A1'"),
        ("catalog.cables[1].id", "mv", "duplicate"),
        ("catalog.cables[1].voltage_class", 9, "unknown value 9"),
        ("catalog.cables[0].cost_per_m", 1e300, "at most"),
        ("catalog.cables[0].repair_hours", 0, "failures_per_km_year"),
        ("catalog.cables[2].voltage_kv", 0, "resistance_ohm_per_km"),
        ("catalog.cables[2].voltage_kv", 66_000, "kV"),
        ("catalog.transformers[0].output", "VOLTAGE_CLASS_MEDIUM", "HIGH_AC"),
        ("catalog.transformers[0].loss_fraction", 1, "below 1"),
        ("catalog.transformers[1].repair_hours", 0, "failures_per_year"),
        ("wind.scenarios", [], "'mv' has a failure rate"),
        ("wind.scenarios", [{"hours": 8000}, {"hours": 785}], "8,785 hours"),
        ("wind.scenarios[0].power_pu", 1.01, "at most 1"),
        ("wind.scenarios[0].hours", -1, "negative"),
        ("economics.energy_price_per_mwh", 0, "'mv' has a failure rate"),
        ("economics.interest_rate", 4, "0.04 is 4%"),
        ("economics.lifetime_years", -20, "negative"),
        ("rules.topology", 77, "TOPOLOGY_MESH"),
        ("rules.clearance_m", -1, "negative"),
        ("rules.max_feeders", 0, "at least 1"),
        ("rules.max_platforms", 0, "unset"),
        ("rules.max_parallel_cables", 10**6, "at most 100"),
    ],
)
def test_a_faulty_field_of_a_problem(field, value, cause):
    assert_only(validation.problem_faults(changed(PROBLEM, {field: value})), field, cause)


@pytest.mark.parametrize(
    ("name", "value", "field", "cause"),
    [
        ("routes", [{"a": "A1", "b": "A9"}], "routes[0].b", "unknown id 'A9'"),
        ("routes", [{"a": "land", "b": "A1"}], "routes[0].a", "no turbine or site"),
        ("routes", [{"a": "A1", "b": "A1"}], "routes[0]", "itself"),
        ("routes", [{"a": "S", "b": "Z"}], "routes[0]", "two sites"),
        ("routes", [{"a": "S", "b": "A1"}, {"a": "A1", "b": "S"}], "routes[1]", "duplicate"),
        ("routes", [{"a": "A1", "b": "\x1b[2J"}], "routes[0].b", r"'\x1b[2J'"),
        ("obstacles", [box_round_a1(-601)], "turbines[0]", "inside an obstacle, farm.obstacles[0]"),
        ("obstacles", [polygon((0, 0), (9, 9), (0, 0))], "obstacles[0].points", "3 distinct"),
        ("boundary", polygon((0, 0), (9, 9), (0, "NaN")), "boundary.points[2].y_m", "finite"),
    ],
)
def test_a_fault_within_routes_and_polygons(name, value, field, cause):
    faults = validation.problem_faults(changed(PROBLEM, {f"farm.{name}": value}))
    assert_only(faults, f"farm.{field}", cause)


@pytest.mark.parametrize(
    "changes",
    [
        {"farm.obstacles": [box_round_a1(-600.2)]},
        {"farm.boundary": box_round_a1(-700)},
        {"farm.shore": None},
        {"rules.clearance_m": 0},
        {"rules.max_feeders": 1},
        {"wind.scenarios": [{"power_pu": 1, "hours": 8784 / 77}] * 77},
        {"catalog.cables": [{"id": "weak", "rated_mw": 5}], "rules.max_parallel_cables": 2},
        {"catalog.cables": [{"id": "weak", "rated_mw": 5}], "rules.allow_curtailment": True},
        {"catalog": {"cables": [{"id": "c", "rated_mw": 10}]}, "wind": None, "economics": None},
    ],
)
def test_the_unusual_and_the_infeasible_are_not_faults(changes):
    assert validation.problem_faults(changed(PROBLEM, changes)) == []


@pytest.mark.parametrize("path", [p for p in EXAMPLES.glob("*.json") if "layout" not in p.name])
def test_the_examples_are_sound(path):
    assert validation.problem_faults(load_problem(path)) == []


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("options.method", 42, "unknown"),
        ("options.time_limit_s", 0, "positive"),
        ("options.time_limit_s", "Infinity", "finite"),
        ("options.gap", 1, "below 1"),
        ("options.gap", -0.1, "negative"),
        ("options.threads", -1, "negative"),
        ("options.seed", -1, "negative"),
        ("options.benders.textbook", True, "only when the method is benders"),
        ("initial_layout.cables[3].a", "B9", "unknown id 'B9'"),
        ("initial_layout.cables[0].b", "", "required"),
        ("initial_layout.cables[0].type", "whole", "no cable"),
        ("initial_layout.cables[0].count", -1, "negative"),
        ("initial_layout.platforms[0].site", "A1", "no site"),
        ("initial_layout.platforms[0].transformer_type", "mv", "no transformer"),
        ("initial_layout.platforms[0].transformer_type", "", "required"),
        ("initial_layout.platforms[0].transformer_count", 0, "at least 1"),
    ],
)
def test_a_faulty_field_of_a_solve(field, value, cause):
    request = SolveRequest(problem=PROBLEM, initial_layout=LAYOUT)
    assert_only(validation.solve_faults(changed(request, {field: value})), field, cause)


def test_all_faults_come_at_once():
    changes = {
        "problem.farm.turbines[0].rated_mw": -1,
        "problem.farm.turbines[3].x_m": "NaN",
        "problem.catalog.cables[0].repair_hours": 0,
        "problem.wind.scenarios[1].power_pu": 2,
        "layout.cables[1].type": "none",
        "monte_carlo.years": 1,
    }
    request = changed(EvaluateRequest(problem=PROBLEM, layout=LAYOUT), changes)
    fields = [fault.field for fault in validation.evaluate_faults(request)]
    assert fields == [path.removeprefix("problem.") for path in changes]


def test_missing_parts_of_requests():
    assert_only(validation.solve_faults(SolveRequest()), "problem", "required")
    assert_only(validation.evaluate_faults(EvaluateRequest(problem=PROBLEM)), "layout", "required")
    assert_only(validation.sweep_faults(SweepRequest(problem=PROBLEM)), "variations", "at least")
    assert_only(validation.wind_faults(BuildWindScenariosRequest()), "source", "weibull")


def test_a_faulty_variation_is_no_fault_of_the_sweep():
    request = SweepRequest(problem=PROBLEM, variations=[{"interest_rate": -1}])
    assert validation.sweep_faults(request) == []


@pytest.mark.parametrize("method", ["HEURISTIC", "BENDERS", "COLUMN_GENERATION"])
def test_an_export_needs_a_model_and_a_format(method):
    request = ExportModelRequest(problem=PROBLEM, options={"method": f"METHOD_{method}"}, format=9)
    fields = [fault.field for fault in validation.export_faults(request)]
    assert fields == ["options.method", "format"]


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"power_curve": []}, "power_curve", "at least 2"),
        ({"power_curve[1].power_mw": 0}, "power_curve", "power_mw"),
        ({"power_curve[1].speed_m_s": 3}, "power_curve[1].speed_m_s", "must rise"),
        ({"weibull.shape": 0}, "weibull.shape", "positive"),
        ({"scenarios": 2}, "scenarios", "at least 3"),
        ({"weibull": None, "wind_speeds": {}}, "wind_speeds.speeds_m_s", "at least one"),
        ({"weibull": None, "wind_speeds.speeds_m_s": [5, 999]}, "wind_speeds.speeds_m_s[1]", "m/s"),
        (
            {"weibull": None, "farm_output": {"power_mw": [1], "rated_mw": 2}},
            "power_curve",
            "apply",
        ),
    ],
)
def test_a_faulty_field_of_a_wind_request(changes, field, cause):
    assert_only(validation.wind_faults(changed(WIND, changes)), field, cause)


def test_a_long_faulty_series_is_listed_in_part():
    request = BuildWindScenariosRequest(
        farm_output={"power_mw": [1, math.nan, 3] * 500, "rated_mw": 2}
    )
    faults = validation.wind_faults(request)
    assert [f.field for f in faults[:2]] == ["farm_output.power_mw[1]", "farm_output.power_mw[2]"]
    assert (len(faults), faults[-1].cause) == (101, "has 900 more faulty values")


def test_validation_and_conversion_load_no_heavy_library():
    code = "import sys; from owlgrid_service.rpc import conversion, validation; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numba", "pyomo", "scipy", "shapely"} & set(loaded.stdout.split())
