"""Validation never raises, and whatever it lets through gives finite answers."""

import math
from random import Random

import pytest
from google.protobuf.descriptor import FieldDescriptor
from hypothesis import given, settings
from hypothesis import strategies as st

from owlgrid.v1.evaluate_pb2 import EvaluateRequest
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest
from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.evaluation import evaluate, simulate
from owlgrid_service.evaluation.wind import build_scenarios
from owlgrid_service.rpc import conversion, validation
from tests.evaluation.layouts import damaged, random_layout
from tests.support.farms import mixed_farm
from tests.support.problem_message import problem_message

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)

EXTREMES = [0, 5e-324, 1e-300, 1e-12, 1e-3, 0.01, 0.1, 1, 100, 1e3, 1e4, 1e6, 1e7, 1e8, 1e10, 1e15]
VALUES = {
    FieldDescriptor.TYPE_DOUBLE: st.sampled_from(EXTREMES) | st.floats(),
    FieldDescriptor.TYPE_INT32: st.sampled_from([-1, 0, 1, 2, 3, 100, 2**31 - 1]),
    FieldDescriptor.TYPE_ENUM: st.integers(0, 6),
    FieldDescriptor.TYPE_BOOL: st.booleans(),
    FieldDescriptor.TYPE_STRING: st.sampled_from(["", "T1", "T2", "S1", "shore", "ac", "half"]),
}


def fields_of(message):
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if field.type != field.TYPE_MESSAGE:
            yield message, field
        elif field.is_repeated:
            yield message, field
            for item in value:
                yield from fields_of(item)
        elif message.HasField(field.name):
            yield message, field
            yield from fields_of(value)


def mutations(request, faults_of, data):
    """Change fields one by one, and undo each change that validation refuses."""
    for _ in range(12):
        trial = type(request)()
        trial.CopyFrom(request)
        owner, field = data.draw(st.sampled_from(list(fields_of(trial))))
        if field.type == field.TYPE_MESSAGE:
            owner.ClearField(field.name)
        elif field.is_repeated:
            getattr(owner, field.name).append(data.draw(VALUES[field.type]))
        else:
            setattr(owner, field.name, data.draw(VALUES[field.type]))
        if not faults_of(trial):
            request = trial
    return request


def is_finite(message) -> bool:
    doubles = [(o, f) for o, f in fields_of(message) if f.type == f.TYPE_DOUBLE]
    return all(math.isfinite(getattr(owner, field.name)) for owner, field in doubles)


@seeded
@given(st.integers(0, 500), st.data())
def test_an_accepted_layout_is_priced(seed, data):
    problem, random = mixed_farm(seed, straight=False), Random(seed)
    request = EvaluateRequest(
        problem=problem_message(problem),
        layout=conversion.write_layout(damaged(problem, random_layout(problem, random), random)),
    )
    request = mutations(request, validation.evaluate_faults, data)
    case = conversion.read_problem(request.problem), conversion.read_layout(request.layout)
    try:
        simulation = simulate(*case, years=3, seed=seed)
    except TooLargeError:
        simulation = None
    response = conversion.write_evaluation(evaluate(*case), simulation)
    assert is_finite(response)
    assert response.cost.total >= 0


@pytest.mark.slow
@seeded
@given(
    st.sampled_from(
        [
            {"weibull": {"scale_m_s": 9, "shape": 2}},
            {"wind_speeds": {"speeds_m_s": [4, 5, 6, 7, 8, 9, 30]}},
            {"farm_output": {"power_mw": [1e-9, 2e-9, 3e-9, 5], "rated_mw": 5}, "power_curve": []},
        ]
    ),
    st.data(),
)
def test_accepted_wind_becomes_a_year_of_sound_scenarios(source, data):
    curve = [{"speed_m_s": v, "power_mw": mw} for v, mw in [(3, 0), (8, 3), (12, 8), (25, 8)]]
    request = BuildWindScenariosRequest(**({"power_curve": curve} | source))
    request = mutations(request, validation.wind_faults, data)
    response = conversion.write_wind(build_scenarios(conversion.read_wind_request(request)))
    scenarios = response.wind.scenarios
    assert is_finite(response)
    assert len(scenarios) <= (request.scenarios or 5)
    assert all(0 <= each.power_pu <= 1 and each.hours > 0 for each in scenarios)
    assert sum(each.hours for each in scenarios) == pytest.approx(8760)
    energy = sum(each.hours * each.power_pu for each in scenarios)
    assert energy == pytest.approx(8760 * response.capacity_factor)
