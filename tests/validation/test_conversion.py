from pathlib import Path
from random import Random

import pytest

from owlgrid import load_problem
from owlgrid.v1 import export_pb2, layout_pb2, problem_pb2, solve_pb2
from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import Economics, Rules, VoltageClass
from owlgrid_service.domain.solve import (
    BendersOptions,
    Incumbent,
    Method,
    ModelFormat,
    ModelSize,
    Options,
    Partition,
    Progress,
    Result,
    StopReason,
)
from owlgrid_service.evaluation import evaluate
from owlgrid_service.rpc import conversion
from tests.evaluation import ladder
from tests.evaluation.layouts import damaged, random_layout
from tests.support.farms import mixed_farm
from tests.support.problem_message import problem_message


@pytest.mark.parametrize("seed", range(40))
def test_problems_and_layouts_survive_the_round_trip(seed):
    problem, random = mixed_farm(seed), Random(seed)
    layout = damaged(problem, random_layout(problem, random), random)
    assert conversion.read_problem(problem_message(problem)) == problem
    assert conversion.read_layout(conversion.write_layout(layout)) == layout


def test_every_engineering_field_survives_the_round_trip():
    message = load_problem(Path(__file__).parents[1] / "formats" / "v2" / "case.json")
    message.farm.ClearField("crs")  # The service has no use for it.
    assert problem_message(conversion.read_problem(message)) == message


def test_what_is_unset_takes_its_default():
    problem = conversion.read_problem(
        problem_pb2.Problem(catalog={"cables": [{}], "transformers": [{}]})
    )
    assert (problem.rules, problem.economics) == (Rules(), Economics())
    assert problem.catalog.cables[0].voltage_class is VoltageClass.MEDIUM
    assert problem.catalog.transformers[0].output is VoltageClass.HIGH_AC
    assert conversion.read_options(solve_pb2.Options(), 3, 99) == Options(threads=3, memory_mb=99)
    assert conversion.read_model_format(export_pb2.ExportModelRequest()) is ModelFormat.LP
    layout = layout_pb2.Layout(
        cables=[{"a": "a", "b": "b", "type": "c"}], platforms=[{"site": "s"}]
    )
    assert conversion.read_layout(layout) == Layout((Cable("a", "b", "c", 1),), (Platform("s"),))


def test_an_explicit_zero_is_kept():
    assert (
        conversion.read_problem(problem_pb2.Problem(rules={"clearance_m": 0})).rules.clearance_m
        == 0
    )
    assert conversion.read_options(solve_pb2.Options(gap=0), 1, 1).gap == 0


def test_every_option_is_read():
    message = solve_pb2.Options(
        method="METHOD_BENDERS",
        time_limit_s=5,
        gap=0.1,
        threads=2,
        seed=7,
        ignore_failures=True,
        benders={"partition": "PARTITION_BOTH", "states_in_master": 3, "textbook": True},
        search_rounds=9,
    )
    benders = BendersOptions(Partition.BOTH, 3, True)
    expected = Options(Method.BENDERS, 5, 0.1, 2, 7, True, benders, 9, 512)
    assert conversion.read_options(message, 8, 512) == expected


def test_a_polygon_loses_its_repeated_corners():
    corners = [{"x_m": x, "y_m": y} for x, y in [(0, 0), (9, 0), (9, 0), (0, 9), (0, 0)]]
    farm = conversion.read_problem(problem_pb2.Problem(farm={"boundary": {"points": corners}})).farm
    assert farm.boundary == ((9, 0), (0, 9), (0, 0))


def test_unknown_bounds_stay_unset_and_a_zero_bound_does_not():
    progress = conversion.write_event(Progress(1, 0.5, lower_bound=0.0)).progress
    assert [progress.HasField(f) for f in ("lower_bound", "upper_bound", "gap")] == [
        True,
        False,
        False,
    ]
    result = conversion.write_result(Result(Options(), StopReason.TIME_LIMIT, 1.0))
    assert result.status == solve_pb2.STATUS_NO_LAYOUT_FOUND
    assert not any(map(result.HasField, ["layout", "cost", "lower_bound", "gap", "model_size"]))


def test_a_result_carries_its_layout_costs_and_versions():
    layout = ladder.layout(ladder.TIE)
    best = Incumbent(layout, evaluate(ladder.problem(), layout), 0.2)
    total = best.evaluation.cost.total
    result = conversion.write_result(
        Result(Options(), StopReason.PROVED, 1.0, best, total, model_size=ModelSize(4, 3, 2, 1))
    )
    assert (result.status, result.cost.total, result.gap) == (solve_pb2.STATUS_OPTIMAL, total, 0)
    assert conversion.write_event(best).incumbent.layout == result.layout
    assert result.reliability.components[5].kind == layout_pb2.COMPONENT_KIND_TIE
    assert result.model_size.binaries == 3
    assert {"owlgrid", "highspy"} <= set(result.versions)
