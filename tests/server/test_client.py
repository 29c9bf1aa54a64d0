import asyncio
import math
import socket

import pytest

import owlgrid
from owlgrid.v1 import solve_pb2
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest, FarmOutput
from tests.support.server import wait_for
from tests.support.solves import ENDLESS, QUICK

WIND = BuildWindScenariosRequest(farm_output=FarmOutput(power_mw=[0, 2, 4, 10], rated_mw=10))


def test_callbacks_see_the_solve_and_the_result_is_the_last_incumbent(client, barrow):
    progress, incumbents = [], []
    result = client.solve(
        barrow, on_progress=progress.append, on_incumbent=incumbents.append, **QUICK
    )
    assert result.layout == incumbents[-1].layout
    assert progress[-1].upper_bound == result.cost.total
    evaluation = client.evaluate(barrow, result.layout, monte_carlo_years=50, seed=1)
    assert not evaluation.violations
    assert evaluation.cost.total == pytest.approx(result.cost.total)
    assert evaluation.monte_carlo.years == 50


@pytest.mark.parametrize("method", ["heuristic", "METHOD_HEURISTIC", solve_pb2.METHOD_HEURISTIC])
def test_a_method_is_a_name_or_an_enum(client, small, method):
    assert client.solve(small, **QUICK | {"method": method}).method == solve_pb2.METHOD_HEURISTIC


def test_keywords_that_fit_no_field_are_all_named(client, small):
    with pytest.raises(owlgrid.InvalidInputError) as caught:
        client.solve(small, method="bender", threads=2**40, gap="small", time_limit=3)
    fields = {fault.field for fault in caught.value.faults}
    assert fields == {"options.method", "options.threads", "options.gap", "options.time_limit"}
    assert "auto, heuristic, compact, complete, benders" in str(caught.value)


def test_the_methods_own_refusal_names_its_field(client, small):
    small.rules.allow_curtailment = True
    with pytest.raises(owlgrid.InvalidInputError, match="curtailment"):
        client.solve(small, method="compact")


def test_models_and_wind_scenarios_come_back(client, small):
    assert client.export_model(small, format="lp").rstrip().lower().endswith(b"end")
    assert client.export_model(small, format="mps").rstrip().endswith(b"ENDATA")
    assert client.build_wind_scenarios(WIND).capacity_factor == pytest.approx(0.4)


@pytest.mark.parametrize("timeout_s", [math.inf, 1e300, 1e12, 8e7])
def test_an_endless_timeout_is_none(client, server_address, timeout_s):
    async def ask():
        async with owlgrid.AsyncClient(server_address) as other:
            return await other.build_wind_scenarios(WIND, timeout_s=timeout_s)

    assert client.build_wind_scenarios(WIND, timeout_s=timeout_s).wind.scenarios
    assert asyncio.run(ask()).wind.scenarios


@pytest.mark.parametrize("timeout_s", [math.nan, -1, "5"])
def test_a_senseless_timeout_is_named(client, server_address, small, timeout_s):
    with pytest.raises(owlgrid.InvalidInputError, match="timeout_s: must be 0 or more"):
        client.solve(small, timeout_s=timeout_s)
    with pytest.raises(owlgrid.InvalidInputError, match="timeout_s: must be 0 or more"):
        asyncio.run(owlgrid.AsyncClient(server_address).solve(small, timeout_s=timeout_s))


def test_a_closed_port_is_unavailable(small):
    with socket.create_server(("127.0.0.1", 0)) as own:
        address = f"127.0.0.1:{own.getsockname()[1]}"
    with owlgrid.Client(address) as client, pytest.raises(owlgrid.UnavailableError, match=address):
        client.solve(small)


def test_the_async_client_offers_the_same(server_address, small):
    async def use():
        totals = []

        async def remember(incumbent):
            totals.append(incumbent.cost.total)

        async with owlgrid.AsyncClient(server_address) as client:
            result = await client.solve(small, on_incumbent=remember, **QUICK)
            assert totals[-1] == result.cost.total
            assert not (await client.evaluate(small, result.layout)).violations
            answers = [a async for a in client.sweep(small, [{"topology": "strings"}], **QUICK)]
            assert [answer.name for answer in answers] == ["strings"]
            assert b"ENDATA" in await client.export_model(small, format="mps")
            assert (await client.build_wind_scenarios(WIND)).wind.scenarios
            with pytest.raises(owlgrid.InvalidInputError) as caught:
                await client.solve(small, gap=-1)
            assert [fault.field for fault in caught.value.faults] == ["options.gap"]

    asyncio.run(use())


def test_leaving_a_loop_or_raising_in_a_callback_cancels(server, client, large):
    def cancels():
        return len(server.logged("call ended", outcome="CANCELLED"))

    before = cancels()
    for _ in client.stream(large, **ENDLESS):
        break
    wait_for(lambda: cancels() == before + 1)
    with pytest.raises(ZeroDivisionError):
        client.solve(large, on_progress=lambda _: 1 / 0, **ENDLESS)
    wait_for(lambda: cancels() == before + 2)

    async def leave():
        async with owlgrid.AsyncClient(server.address) as other:
            async for _ in other.stream(large, **ENDLESS):
                break
            await asyncio.to_thread(wait_for, lambda: cancels() == before + 3)

    asyncio.run(leave())
