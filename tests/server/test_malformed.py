"""Whatever is sent gets a result or a fitting status: never UNKNOWN, INTERNAL or a hang."""

import math
import os
import random
from copy import deepcopy

import grpc
import pytest
from google.protobuf.descriptor import FieldDescriptor
from google.rpc.error_details_pb2 import BadRequest
from grpc_status import rpc_status

import owlgrid
from owlgrid import calls
from owlgrid.v1 import solve_pb2, wind_pb2
from owlgrid.v1.sweep_pb2 import SweepResponse
from tests.support.server import PATIENCE_S
from tests.support.solves import QUICK

# More rounds search further, from the same seeds.
ROUNDS = int(os.environ.get("MALFORMED_ROUNDS", "60"))
METHODS = [
    "Solve",
    "Evaluate",
    "PowerFlow",
    "Sweep",
    "ExportModel",
    "BuildWindScenarios",
    "SuggestSites",
]
FITTING = {grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.RESOURCE_EXHAUSTED}
AWKWARD = {
    FieldDescriptor.CPPTYPE_DOUBLE: [
        *(0.0, -0.0, -1.0, 0.5, 1.0, 1e-320, 1e-300, 1e-9, 1e9, 1e18, 1e300, -1e300),
        *(math.inf, -math.inf, math.nan),
    ],
    FieldDescriptor.CPPTYPE_INT32: [0, 1, 2, 3, -1, 1000, 2**31 - 1, -(2**31)],
    FieldDescriptor.CPPTYPE_ENUM: [0, 1, 2, 3, 4, 5, 99, -1],
    FieldDescriptor.CPPTYPE_BOOL: [False, True],
    FieldDescriptor.CPPTYPE_STRING: ["", " ", "WT1", "S1", "PCC", "MV50", "\0\n%", "風" * 9000],
}


@pytest.fixture
def send(server_address):
    with grpc.insecure_channel(server_address) as channel:

        def send(method, *payloads):
            """The responses as bytes, or None if the call was refused as it should be."""
            call = channel.stream_stream(f"/owlgrid.v1.LayoutService/{method}")
            try:
                return list(call(iter(payloads), timeout=PATIENCE_S))
            except grpc.RpcError as error:
                assert error.code() in FITTING, error.details()
                if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
                    faults = BadRequest()
                    assert rpc_status.from_call(error).details[0].Unpack(faults)
                    assert faults.field_violations
                else:
                    assert "metadata" not in error.details()
            return None

        yield send


@pytest.fixture
def valid(client, small):
    layout = client.solve(small, **QUICK).layout
    options = QUICK | {"time_limit_s": 0.3}
    variation = {"energy_price_per_mwh": 50, "failure_rate_factor": 2}
    curve = [
        wind_pb2.PowerCurvePoint(speed_m_s=s, power_mw=p) for s, p in ((3, 0), (12, 8), (25, 8))
    ]
    unlisted = deepcopy(small)
    del unlisted.farm.routes[:]
    return {
        "SuggestSites": calls.siting_request(unlisted, {"time_limit_s": 0.3}),
        "Solve": calls.solve_request(small, layout, options),
        "Evaluate": calls.evaluate_request(small, layout, 5, 0, gradient=True),
        "PowerFlow": calls.power_flow_request(small, layout, {}),
        "Sweep": calls.sweep_request(small, [variation], options),
        "ExportModel": calls.export_request(small, "lp", {"method": "compact", "time_limit_s": 5}),
        "BuildWindScenarios": wind_pb2.BuildWindScenariosRequest(
            power_curve=curve, weibull=wind_pb2.Weibull(scale_m_s=10, shape=2)
        ),
    }


def leaves(field):
    return sum(map(leaves, field.message_type.fields)) if field.message_type else 1


def spoil(message, rng):
    """Change one field at any depth, and say which."""
    fields = message.DESCRIPTOR.fields
    (field,) = rng.choices(fields, weights=list(map(leaves, fields)))
    value = getattr(message, field.name)
    if rng.random() < 0.06:
        message.ClearField(field.name)
        return f"{field.name} cleared"
    if not field.message_type:
        awkward = rng.choice(AWKWARD[field.cpp_type])
        value.append(awkward) if field.is_repeated else setattr(message, field.name, awkward)
        return f"{field.name} = {awkward!r:.20}"
    if field.is_repeated:
        if not value or rng.random() < 0.15:
            value.append(rng.choice(value)) if value else value.add()
        value = rng.choice(value)
    return f"{field.name}.{spoil(value, rng)}"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_spoilt_fields(send, valid, method):
    answered = 0
    for seed in range(ROUNDS):
        rng, request = random.Random(seed), type(valid[method])()
        request.CopyFrom(valid[method])
        changes = [spoil(request, rng) for _ in range(rng.choice([1, 1, 2, 5]))]
        if method in ("Solve", "Sweep") and not request.options.HasField("time_limit_s"):
            request.options.time_limit_s = 0.3
        if method == "SuggestSites" and not 0 < request.settings.time_limit_s < 0.3:
            request.settings.time_limit_s = 0.3
        print(seed, changes)
        if responses := send(method, request.SerializeToString()):
            answered += 1
            if method in ("Solve", "Sweep"):
                kind = solve_pb2.SolveResponse if method == "Solve" else SweepResponse
                result = kind.FromString(responses[-1]).result
                assert result.stop_reason != solve_pb2.STOP_REASON_WORKER_FAILED, result.message
                assert math.isfinite(result.cost.total)
    assert 0 < answered < ROUNDS


@pytest.mark.parametrize("method", ["StartSolve", "WatchSolve", "CancelSolve", "ListSolves"])
def test_bytes_that_are_no_request_about_a_job(send, method):
    assert send(method) is None
    assert send(method, b"\xff\xff") is None
    assert (send(method, b"") is None) == (method != "ListSolves")


@pytest.mark.parametrize("method", METHODS)
def test_bytes_that_are_no_request(send, valid, method):
    rng, payload = random.Random(method), valid[method].SerializeToString()
    assert send(method) is None
    assert send(method, b"") is None
    assert send(method, payload[:-1]) is None
    for _ in range(ROUNDS):
        assert send(method, rng.randbytes(rng.randrange(1, 200))) is None


def test_thousands_of_faults_fit_a_status_and_the_rest_are_counted(client, small):
    for index in range(1500):
        small.farm.turbines.add(id=f"風{index}", x_m=math.nan, y_m=index, rated_mw=-1)
    with pytest.raises(owlgrid.InvalidInputError) as caught:
        client.solve(small, gap=-1)
    assert len(caught.value.faults) >= 25
    assert len(caught.value.faults) + caught.value.omitted == 3001
    assert caught.value.faults[-1].field == "options.gap"
    assert caught.value.faults[0].field == "farm.turbines[9].x_m"
