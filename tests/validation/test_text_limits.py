"""No text of a request is unlimited, so none can fill the store of jobs."""

from copy import deepcopy
from pathlib import Path

import pytest
from google.protobuf.message import Message

import owlgrid
from owlgrid.v1.jobs_pb2 import StartSolveRequest
from owlgrid.v1.problem_pb2 import Problem
from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.rpc.limits import check_limits
from owlgrid_service.rpc.validation import start_faults
from owlgrid_service.settings import Limits
from tests.support.solves import QUICK

SMALL = owlgrid.load_problem(Path(__file__).parents[2] / "examples" / "small.json")


def text_paths(descriptor):
    for field in descriptor.fields:
        if field.type in (field.TYPE_STRING, field.TYPE_BYTES):
            yield (field.name,)
        elif field.message_type:
            yield from ((field.name, *rest) for rest in text_paths(field.message_type))


@pytest.mark.parametrize("path", list(text_paths(StartSolveRequest.DESCRIPTOR)), ids=".".join)
def test_every_text_of_a_job_is_refused_by_name_when_it_is_long(path):
    request = part = StartSolveRequest(problem=SMALL)
    for name in path[:-1]:
        part = getattr(part, name)
        if not isinstance(part, Message):
            part = part.add()
    if "b" in part.DESCRIPTOR.fields_by_name:
        part.a, part.b = (turbine.id for turbine in SMALL.farm.turbines[:2])
    setattr(part, path[-1], "x" * 10_001)
    try:
        check_limits(request, Limits())
    except TooLargeError as error:
        assert f"10,001 characters of farm.{path[-1]}" in str(error)
    else:
        faults = [fault for fault in start_faults(request) if fault.field.endswith(path[-1])]
        assert any("at most 256" in fault.cause or "xxx" in fault.cause for fault in faults)


def test_the_limit_is_named_and_a_text_at_the_limit_is_kept_whole(client):
    problem = deepcopy(SMALL)
    problem.farm.name = "x" * 15_000_000
    with pytest.raises(owlgrid.LimitError, match=r"farm\.name .* 10,000 .*--max-text-length"):
        client.start_solve(problem)
    with pytest.raises(owlgrid.LimitError, match=r"variations\[1\]\.name"):
        list(client.sweep(SMALL, [{}, {"name": "x" * 10_001}]))
    problem.farm.name = "風" * 10_000
    first, *_ = client.watch_solve(client.start_solve(problem, **QUICK), include_problem=True)
    assert first.problem == problem


def test_fields_that_the_server_does_not_know_are_not_stored(client):
    field_1000_of_three_bytes = b"\xc2\x3e\x03abc"
    problem = Problem.FromString(SMALL.SerializeToString() + field_1000_of_three_bytes)
    assert problem.ByteSize() > SMALL.ByteSize()
    first, *_ = client.watch_solve(client.start_solve(problem, **QUICK), include_problem=True)
    assert first.problem.ByteSize() == SMALL.ByteSize()
