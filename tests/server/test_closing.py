"""Closing a client ends its calls with an error of owlgrid's own."""

import asyncio

import pytest

import owlgrid
from tests.support.solves import ENDLESS


async def read_all(answers):
    return [answer async for answer in answers]


CALLS = {
    "solve": lambda client, problem: client.solve(problem, **ENDLESS),
    "sweep": lambda client, problem: read_all(client.sweep(problem, [{}], **ENDLESS)),
    "sites": lambda client, problem: client.suggest_sites(problem, time_limit_s=3600, threads=1),
}


@pytest.mark.parametrize("wait_s", [0, 0.2])
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_closing_the_async_client_during_a_call(server_address, large, call, wait_s):
    async def use():
        client = owlgrid.AsyncClient(server_address)
        running = asyncio.create_task(call(client, large))
        await asyncio.sleep(wait_s)
        await client.close()
        for ended in running, client.list_solves():
            with pytest.raises(owlgrid.ServiceError, match="client was closed"):
                await ended

    asyncio.run(use())


def test_a_closed_solve_keeps_its_best_layout(server_address, large):
    async def use():
        client = owlgrid.AsyncClient(server_address)
        await client.solve(large, on_incumbent=lambda _: client.close(), **ENDLESS)

    with pytest.raises(owlgrid.ServiceError, match="client was closed") as caught:
        asyncio.run(use())
    assert caught.value.best.layout.cables

    client = owlgrid.Client(server_address)
    with pytest.raises(owlgrid.ServiceError, match="client was closed") as caught:
        client.solve(large, on_incumbent=lambda _: client.close(), **ENDLESS)
    assert caught.value.best.layout.cables
    for later in client.list_solves, lambda: client.solve(large):
        with pytest.raises(owlgrid.ServiceError, match="client was closed"):
            later()


def test_a_cancelled_task_stays_cancelled_though_its_client_closes(server_address, large):
    async def use():
        async with owlgrid.AsyncClient(server_address) as client:
            began = asyncio.Event()
            solve = client.solve(large, on_progress=lambda _: began.set(), **ENDLESS)
            running = asyncio.create_task(solve)
            await began.wait()
            running.cancel()
        await asyncio.wait([running])
        assert running.cancelled()

    asyncio.run(use())


def test_closing_while_the_private_server_starts(small):
    async def use():
        client = owlgrid.AsyncClient.local()
        running = asyncio.create_task(client.solve(small))
        await asyncio.sleep(0)
        await client.close()
        for ended in running, client.solve(small):
            with pytest.raises(owlgrid.ServiceError, match="client was closed"):
                await ended

    asyncio.run(use())
