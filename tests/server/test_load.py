"""The queue, and the limits on what one request may ask."""

import asyncio
from contextlib import closing

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

import owlgrid
from owlgrid.v1.evaluate_pb2 import EvaluateRequest, EvaluateResponse
from tests.support.server import Server, wait_for
from tests.support.solves import ENDLESS, QUICK, first_layout, result_of


def test_a_call_waits_and_is_told_so_and_the_next_is_turned_away(
    lone_server, lone, barrow, large, as_built
):
    with closing(lone.stream(large, **ENDLESS)) as running:
        first_layout(running)
        waiting = lone.stream(barrow, **QUICK)
        progress = next(waiting).progress
        assert progress.queue_position == 1
        assert not progress.HasField("lower_bound")
        assert not progress.HasField("upper_bound")
        with pytest.raises(owlgrid.BusyError, match="queue") as caught:
            lone.evaluate(barrow, as_built)
        assert caught.value.retry_after_s >= 1
        with grpc.insecure_channel(lone_server.address) as channel:
            request = HealthCheckRequest(service="owlgrid.v1.LayoutService")
            assert HealthStub(channel).Check(request).status == HealthCheckResponse.SERVING
    assert next(waiting).progress.queue_position == 0
    assert result_of(waiting).HasField("layout")


def test_a_call_that_leaves_the_queue_makes_room(lone_server, lone, large, barrow, as_built):
    with (
        closing(lone.stream(large, **ENDLESS)) as running,
        grpc.insecure_channel(lone_server.address) as channel,
    ):
        first_layout(running)
        # Python shows a call's headers before its answer only if it takes the call for a stream.
        evaluate = channel.unary_stream(
            "/owlgrid.v1.LayoutService/Evaluate",
            EvaluateRequest.SerializeToString,
            EvaluateResponse.FromString,
        )
        request = EvaluateRequest(problem=barrow, layout=as_built)
        leaver = evaluate(request, metadata=[("x-request-id", "leaver")])
        assert dict(leaver.initial_metadata())["x-queue-position"] == "1"
        leaver.cancel()
        wait_for(lambda: lone_server.logged("call ended", request_id="leaver"))
        stayer = evaluate(request)
        assert dict(stayer.initial_metadata())["x-queue-position"] == "1"
        running.close()
        assert next(stayer).cost.total == pytest.approx(2_059_528, abs=1)


@pytest.mark.parametrize(
    ("entries", "most", "limit"),
    [
        (lambda problem: problem.farm.turbines, 2000, "max_turbines"),
        (lambda problem: problem.farm.sites, 50, "max_sites"),
        (lambda problem: problem.catalog.cables, 48, "max_catalog_entries"),
        (lambda problem: problem.wind.scenarios, 200, "max_scenarios"),
        (lambda problem: problem.farm.boundary.points, 20_000, "max_points"),
    ],
)
def test_one_past_a_limit_is_refused_before_validation(client, small, entries, most, limit):
    listed = entries(small)
    for _ in range(most - len(listed)):
        listed.add()
    with pytest.raises(owlgrid.InvalidInputError):
        client.solve(small, gap=-1)
    listed.add()
    with pytest.raises(owlgrid.LimitError, match=limit):
        client.solve(small, gap=-1)


def test_the_work_of_a_call_is_limited(client, barrow, as_built):
    with pytest.raises(owlgrid.LimitError, match="max_time_limit_s"):
        client.solve(barrow, time_limit_s=1e6)
    with pytest.raises(owlgrid.LimitError, match="max_threads"):
        client.solve(barrow, threads=1000)
    with pytest.raises(owlgrid.LimitError, match="max_monte_carlo_years"):
        client.evaluate(barrow, as_built, monte_carlo_years=10**9)
    with pytest.raises(owlgrid.LimitError, match="max_variations"):
        list(client.sweep(barrow, [{}] * 201))
    with pytest.raises(owlgrid.LimitError, match="max_routes"):
        client.evaluate(barrow, owlgrid.Layout(cables=[{}] * 100_001))


@pytest.mark.parametrize("mebibytes", [16, 80])
def test_a_message_past_the_limit_names_it_at_any_size(client, server_address, barrow, mebibytes):
    async def solve():
        async with owlgrid.AsyncClient(server_address) as other:
            await other.solve(barrow)

    barrow.farm.name = "x" * mebibytes * 2**20
    for call in (lambda: client.evaluate(barrow, owlgrid.Layout()), lambda: asyncio.run(solve())):
        with pytest.raises(owlgrid.LimitError, match="max_message_mb, set by --max-message-mb"):
            call()


@pytest.mark.parametrize("compression", [None, grpc.Compression.Gzip])
def test_any_grpc_caller_hears_the_name_of_the_message_limit(server_address, compression):
    with grpc.insecure_channel(server_address) as channel, pytest.raises(grpc.RpcError) as caught:
        evaluate = channel.unary_unary("/owlgrid.v1.LayoutService/Evaluate")
        evaluate(bytes(2**24 + 1), compression=compression)
    assert caught.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert "16 MiB (max_message_mb" in caught.value.details()


def test_limits_come_from_flags_before_variables(barrow, as_built, small):
    with (
        Server(
            "--workers=1", "--max-turbines=10", OWLGRID_MAX_TURBINES="99", OWLGRID_MEMORY_MB="20"
        ) as server,
        owlgrid.Client(server.address) as client,
    ):
        with pytest.raises(owlgrid.LimitError, match=r"30 turbines pass .* limit of 10"):
            client.solve(barrow)
        with pytest.raises(owlgrid.LimitError, match="max_turbines"):
            client.power_flow(barrow, as_built)
        assert "memory cap of 20 MB" in client.solve(small, **ENDLESS).message
